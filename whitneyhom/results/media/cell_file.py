"""A medium as the `materials` of a cell file."""

from collections.abc import Iterator

import numpy as np
import yaml

from whitneyhom.arrays import Array
from whitneyhom.cell.media import least_loss
from whitneyhom.cell.tensors import FixedTensor
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.numerals import number_text
from whitneyhom.results.columns import ZETA_BLOCKS
from whitneyhom.results.fits.lorentz import BLOCKS, Block, LorentzModel
from whitneyhom.results.media.header import Header
from whitneyhom.results.media.medium import DIAGONALS, CellMedium
from whitneyhom.results.media.tables import HERTZ, Export, numeral, usual_unit

_KEYS = {"epsilon": "eps", "mu": "mu"}
# The share of a cell file's limit that a material may take, so that the cell itself still has room.
_ROOM = 0.9


def _rate(medium: CellMedium, frequency: float) -> str:
    unit = usual_unit(medium)
    return f"{numeral(frequency * medium.hertz / HERTZ[unit])} {unit}" if medium.a else numeral(frequency)


def _numbers(values: Array) -> str:
    """An array in YAML's brackets, with all digits: rounding could turn a tensor's zero loss into gain."""
    if values.ndim:
        return f"[{', '.join(map(_numbers, values))}]"
    return number_text(complex(values))


def _principal_values(medium: CellMedium, model: LorentzModel, block: Block) -> Iterator[str]:
    """The three scalar materials of a diagonal ε or μ, each with its own terms."""
    yield f"{_KEYS[block]}:"
    for axis, constant in enumerate(getattr(model, f"{block}_infinity").diagonal()):
        terms: dict[str, list[str]] = {}
        for term in model.terms:
            if term.block == block and (sigma := term.sigma[axis, axis]) > 0:
                keys = f"strength: {numeral(sigma)}, resonance: {_rate(medium, term.frequency)}"
                if term.is_drude:
                    keys = f"plasma: {_rate(medium, term.frequency * np.sqrt(sigma))}"
                line = f"      - {{{keys}, damping: {_rate(medium, term.damping)}}}"
                terms.setdefault("drude" if term.is_drude else "lorentz", []).append(line)
        yield f"  - {_KEYS[block]}: {numeral(constant)}"
        for form, lines in terms.items():
            yield from (f"    {form}:", *lines)


def _samples(medium: CellMedium, frequencies: Array, zeta: Array, is_diagonal: bool) -> Iterator[str]:
    """Constant tensors for one frequency, and `samples` for several."""
    tensors = {_KEYS[block]: zeta[ZETA_BLOCKS[block]] for block in BLOCKS}
    if any(least_loss(FixedTensor.of(each).entries) < 0 for values in tensors.values() for each in values):
        yield "gain: true"
    if is_diagonal:
        tensors = {key: values.diagonal(axis1=1, axis2=2) for key, values in tensors.items()}
    rows = [
        [f"{key}: {_numbers(values[row])}" for key, values in tensors.items()] for row in range(len(zeta))
    ]
    if len(rows) == 1:
        yield from rows[0]
        return
    yield "samples:"
    for frequency, row in zip(frequencies, rows, strict=True):
        yield f"  - {{frequency: {_rate(medium, frequency)}, {', '.join(row)}}}"


def cell_file(medium: CellMedium, header: Header, unit: str | None) -> Export:
    if unit:
        raise InputError("A cell file names the unit beside each number. Leave out --unit.")
    is_diagonal, model = not (medium.nonzero & ~DIAGONALS).any(), medium.lorentz
    warnings: list[str] = []
    if model and is_diagonal:
        lines = [line for block in BLOCKS for line in _principal_values(medium, model, block)]
    else:
        frequencies, zeta, warnings = medium.sampled()
        lines = [*_samples(medium, frequencies, zeta, is_diagonal)]
    name = "fitted" if medium.fit else "bulk"
    body = f"materials:\n  {name}:\n" + "".join(f"    {line}\n" for line in lines)
    most = _ROOM * limits.NODES
    if len(lines) > most or sum(isinstance(event, yaml.NodeEvent) for event in yaml.parse(body)) > most:
        raise InputError(
            f"The {len(lines):,} rows of this medium are more than a cell file holds. Use fewer frequencies."
        )
    instructions = [
        "Sign: exp(-iωt), so loss is positive. The cell file must not have `convention: engineering`.",
        f"Add these lines to a cell file, and write `material: {name}` there."
        + " The frequencies are a/λ₀, so they hold for a cell with the same a." * (not medium.a),
    ]
    return Export(header.comments("#", "a cell file", instructions + warnings) + body, warnings=(*warnings,))
