"""The material `{samples: [...]}`: tensors at several frequencies, with straight lines between them."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import Rotation
from whitneyhom.cell.tensors import FixedTensor, Tabulated, TensorMaterial
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, Mistakes, mistake_at, read_each
from whitneyhom.reading.schema.core.constants import typed_complex
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, RATE, array, listed, one_of
from whitneyhom.reading.schema.materials.tensor_keys import diagonal, passive, three

_ROUNDING = 1e-9  # relative, of a frequency after a change of units


def _constant(value: Any, context: Context) -> FixedTensor:
    def number(entry: Any) -> complex:
        return typed_complex(entry, context)

    if not isinstance(value, list):
        return diagonal([number(value)] * 3)
    if any(isinstance(row, list) for row in value):
        return FixedTensor.of(np.array(three(value, lambda row: three(row, number))))
    return diagonal(three(value, number))


_TRIPLE = array(NUMBER, 3, 3)
_CONSTANT = Read(_constant, "number, three, or a 3×3 matrix", one_of(NUMBER, _TRIPLE, array(_TRIPLE, 3, 3)))
_VACUUM = diagonal([1] * 3)


class Sample(Section):
    """ε and μ at one frequency."""

    example = "{frequency: 10 GHz, eps: [2.1, 2.1, 3+0.1j], mu: 1.2}"
    synonyms = {"epsilon": "eps", "f": "frequency"}

    frequency: Annotated[float, RATE] = Field(description="A bare number is a/λ₀.")
    eps: Annotated[Any, _CONSTANT] = Field(description="The permittivity.")
    mu: Annotated[Any, _CONSTANT] = Field(None, description="The permeability. The default is 1.")


def _read(value: Any, context: Context) -> tuple[Sample, ...]:
    if not (rows := listed(value, "samples", limits.FREQUENCIES)):
        raise InputError(f"the list is empty; give rows such as {Sample.example}")
    return read_each(rows, lambda row: Sample.read(row, context))


SAMPLES = Read(_read, "list of [samples](#sample)", lambda: array(Sample.model_json_schema()))


def sampled_material(
    samples: tuple[Sample, ...], rotation: Rotation, gain: bool, context: Context
) -> TensorMaterial:
    """The samples may come in any order. They must span the cell's frequencies."""
    collector, rows = Collector(), dict[float, tuple[FixedTensor, FixedTensor]]()
    for number, sample in enumerate(samples):
        with collector.at("samples", number):
            if sample.frequency in rows:
                raise InputError("its frequency is repeated; give each once")
            rows[sample.frequency] = sample.eps, sample.mu or _VACUUM
            for key, tensor in zip(("eps", "mu"), rows[sample.frequency], strict=True):
                passive(tensor.entries, key, gain, context)
        if collector.is_full:
            break
    collector.finish()
    if not context.frequencies:
        raise Mistakes
    frequencies = tuple(sorted(rows))
    low, high = frequencies[0], frequencies[-1]
    for wanted in (min(context.frequencies), max(context.frequencies)):
        if not low * (1 - _ROUNDING) <= wanted <= high * (1 + _ROUNDING):
            raise mistake_at(
                "samples",
                message=f"the cell's a/λ₀ = {wanted:.6g} lies outside their range of {low:.6g} to "
                f"{high:.6g}, and they are never extrapolated; stay within it, or add samples",
            )
    eps, mu = (Tabulated(frequencies, tuple(rows[f][part] for f in frequencies)) for part in (0, 1))
    return TensorMaterial((eps,), (mu,), rotation)
