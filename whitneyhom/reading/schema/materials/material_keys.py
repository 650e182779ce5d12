"""A material as it is written: a number, a name, or a mapping with the keys of `MaterialKeys`."""

import math
import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import NO_ROTATION, Rotation
from whitneyhom.cell.materials import APERTURE, PEC, VACUUM, Constant, Dispersive, Material, Oscillator
from whitneyhom.cell.tensors import FixedTensor, MagnetizedCarriers, PrincipalValues, TensorMaterial
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Mistakes, closest, mistake_at, quoted, read_each
from whitneyhom.reading.numerals import as_number, not_a_number, plain, quantity
from whitneyhom.reading.schema.core.constants import typed_complex
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.placement import MATERIAL_ROTATION
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import (
    FLAG,
    NAME,
    NUMBER,
    REAL,
    SIZE,
    TEXT,
    array,
    listed,
    one_of,
    text,
)
from whitneyhom.reading.schema.materials.dispersion import FERRITE, Drude, Lorentz, terms
from whitneyhom.reading.schema.materials.samples import SAMPLES, sampled_material
from whitneyhom.reading.schema.materials.sheet_keys import (
    CONDUCTANCE,
    GRAPHENE,
    RESISTANCE,
    GrapheneKeys,
    constant_sheet,
)
from whitneyhom.reading.schema.materials.tensor_keys import (
    Response,
    as_term,
    diagonal,
    passive,
    response,
    three,
)

BUILT_IN = {"vacuum": VACUUM, "air": VACUUM, "pec": PEC, "aperture": APERTURE}


def define(value: Any, context: Context) -> Material:
    """A material from a number, a name or a mapping. The `eps` of a mapping may be a material again."""
    if isinstance(value, dict):
        return MaterialKeys.read(value, context).build(context)
    if isinstance(value, list):
        raise InputError(
            "a list is not a material; write a tensor as in {eps: [4.9, 4.9, 4.6]}, "
            "and a complex number as in 2.25+0.3j"
        )
    if value is None:
        raise InputError("the material is missing; give a permittivity such as 2.25, or pec")
    if as_number(value) is not None:
        passive(eps := typed_complex(value, context), "eps", False, context)
        return Constant(eps)
    known = BUILT_IN | context.named
    matches = [value] if value in known else [name for name in known if name.casefold() == value.casefold()]
    if len(matches) == 1 or matches and matches[0] in BUILT_IN:
        if (material := known[matches[-1]]) is None:
            raise Mistakes
        return material
    if re.fullmatch(r"\.?inf(inity)?", value, re.IGNORECASE):
        raise InputError(f"{quoted(value)} is not finite; write pec for a perfect conductor")
    if re.match(r"[-+(. ]*[0-9]|\.?nan$", plain(value), re.IGNORECASE):
        raise not_a_number(value)
    if match := closest(value, known):
        remedy = f"did you mean {quoted(match)}?"
    elif value.casefold() == "graphene":
        remedy = f"write {{{GrapheneKeys.example}}}"
    elif re.search(r"\.(h5|\w{3,4})$|/", value):
        form = "result" if value.endswith(".h5") else "file" if "." in value[-5:] else "library"
        remedy = f"write {{{form}: {value}}}"
    else:
        remedy = "define it above its use under `materials`, or search the library with `whom materials NAME`"
    raise InputError(f"no material is named {quoted(value)}; {remedy}")


def _conduction(value: Any, context: Context) -> float:
    given = quantity(value)
    siemens = units.in_si(given, "conductivity") if given.unit else given.value
    return (
        siemens
        and siemens * units.VACUUM_IMPEDANCE * context.known_scale().metres("a conductivity") / math.tau
    )


def _columns(value: Any, context: Context) -> tuple[str, ...]:
    return read_each(listed(value, "columns", limits.TERMS), text)


def _index(value: Any, context: Context) -> tuple[complex, ...]:
    if isinstance(value, list):
        return three(value, lambda each: typed_complex(each, context))
    return (typed_complex(value, context),)


_INDEX = Read(_index, "complex number, or three", one_of(NUMBER, array(NUMBER, 3, 3)))
# Each form is named by its leading key, and takes these beside it.
_FORMS = {
    "library": (),
    "file": ("unit", "columns"),
    "result": ("period", "rotation"),
    "samples": ("rotation",),
    "sheet_resistance": (),
    "sheet_conductance": (),
    "graphene": (),
    "n": ("k", "rotation"),
    "eps": ("mu", "rotation", "loss_tangent", "conductivity", "drude", "lorentz", "ferrite"),
}
_CHIRAL = "a constituent has no magnetoelectric coupling; build a chiral cell from shapes such as helix"
_KAPPA = (
    "κ means several things; write `k` for the extinction coefficient beside `n`, `conductivity` for S/m, "
    f"and `ferrite` or a matrix `mu` for Polder's κ. As to chirality, {_CHIRAL}"
)


class MaterialKeys(Section):
    """Its form is led by `eps`, `n`, `library`, `file`, `result`, `samples` or a sheet's key. None mix."""

    example = "{eps: 4.4, loss_tangent: 0.02}"
    synonyms = (
        dict.fromkeys(("epsilon", "permittivity", "eps_r", "epsilon_r", "er", "eps_inf", "ε"), "eps")
        | dict.fromkeys(("index", "refractive_index"), "n")
        | dict.fromkeys(("tan_delta", "tand", "tan_d", "tandelta"), "loss_tangent")
        | dict.fromkeys(("mu_r", "mur", "μ", "permeability", "mu_diag"), "mu")
        | dict.fromkeys(
            ("resistance", "impedance", "sheet_impedance", "surface_impedance"), "sheet_resistance"
        )
        | dict.fromkeys(("conductance", "sheet_conductivity", "surface_conductivity"), "sheet_conductance")
        | {
            "sigma": "conductivity",
            "path": "file",
            "epsilon_diag": "eps",
            "tensor": "eps",
            "polder": "ferrite",
        }
    )
    refusals = (
        {
            f"{key}_{row}{column}": f"a tensor is given whole; write `{key}: [xx, yy, zz]`, or its three rows"
            for key in ("eps", "mu")
            for row in "xyz"
            for column in ("", *"xyz")
        }
        | dict.fromkeys(("xi", "eta", "chirality"), _CHIRAL)
        | dict.fromkeys(("kappa", "κ"), _KAPPA)
    )

    eps: Annotated[Any, response("eps", define)] = Field(
        1, description="The permittivity, or its constant part."
    )
    mu: Annotated[Any, response("mu", define)] = Field(
        1, description="The permeability. With resonances it is written `{mu: 1, lorentz: [...]}`."
    )
    rotation: Annotated[Rotation, MATERIAL_ROTATION] = Field(
        NO_ROTATION, description="Turns the tensors, and any bias. An inclusion's own `rotation` does not."
    )
    loss_tangent: Annotated[float, REAL] = Field(
        0, description="Multiplies a real `eps` by 1 + i·loss_tangent."
    )
    conductivity: Annotated[float, Read(_conduction, "conductivity", NUMBER)] = Field(
        0, description="Adds iσ/ωε₀. A bare number is in S/m. The cell needs units."
    )
    drude: Annotated[Any, terms(Drude)] = Field(None, description="Free carriers.")
    lorentz: Annotated[Any, terms(Lorentz)] = Field(None, description="Resonances.")
    ferrite: Annotated[Any, FERRITE] = Field(None, description="A biased ferrite's spins.")
    n: Annotated[Any, _INDEX] = Field(None, description="The refractive index: ε = (n + ik)².")
    k: Annotated[float, REAL] = Field(0, description="The extinction coefficient. Positive is loss.")
    library: Annotated[str | None, NAME] = Field(
        None, description="A refractiveindex.info entry: shelf/book/page."
    )
    file: Annotated[str | None, NAME] = Field(None, description="A table, relative to the cell file.")
    unit: Annotated[str | None, NAME] = Field(
        None, description="The unit of the table's wavelengths or frequencies, if its header has none."
    )
    columns: Annotated[Any, Read(_columns, "list of names", array(TEXT))] = Field(
        None, description="The table's columns, if it has no usable header, as in `[wavelength, n, k]`."
    )
    result: Annotated[str | None, NAME] = Field(
        None, description="A file of `whom run`, whose ε and μ are taken, relative to the cell file."
    )
    period: Annotated[float | None, SIZE] = Field(
        None, description="The lattice constant of that result's cell, in place of its own."
    )
    samples: Annotated[Any, SAMPLES] = Field(
        None, description="ε and μ at several frequencies, between which they are interpolated linearly."
    )
    sheet_resistance: Annotated[Any, RESISTANCE] = Field(None, description="Of a sheet, per square.")
    sheet_conductance: Annotated[Any, CONDUCTANCE] = Field(None, description="Its reciprocal.")
    graphene: Annotated[Any, GRAPHENE] = Field(None, description="A sheet of graphene.")
    gain: Annotated[bool, FLAG] = Field(False, description="Allows a material that amplifies.")

    def build(self, context: Context) -> Material:
        given = self.model_fields_set - {"gain"}
        if not given:
            raise InputError(
                f"the material is empty; give `eps`, `n`, `library` or `file`, as in {self.example}"
            )
        form = next((key for key in _FORMS if key in given), "eps")
        collector = Collector()
        for key in sorted(given - {form, *_FORMS[form]}):
            owner = next(lead for lead, others in reversed(_FORMS.items()) if key in (lead, *others))
            remedy = "keep one of the two" if owner == key else f"it goes with `{owner}`"
            collector.add((key,), f"it cannot be combined with `{form}`, and would be ignored; {remedy}")
        collector.finish()
        if form in ("library", "file"):
            from whitneyhom.reading.schema.materials.measured import read_measured

            return read_measured(
                form, self.library or self.file or "", self.unit, self.columns, self.gain, context
            )
        if self.result:
            from whitneyhom.reading.schema.materials.result import read_result

            return read_result(self.result, self.period, self.rotation, self.gain, context)
        if form == "samples":
            return sampled_material(self.samples, self.rotation, self.gain, context)
        if form == "graphene":
            return self.graphene
        if form.startswith("sheet"):
            return constant_sheet(getattr(self, form), form == "sheet_resistance", self.gain)
        eps = self._squared_index() if form == "n" else self.eps
        for key, value in (("eps", eps), ("mu", self.mu)):
            if not isinstance(value, Material | PrincipalValues):
                passive(value.entries if isinstance(value, FixedTensor) else value, key, self.gain, context)
        return self._with_terms(self._with_loss_tangent(eps))

    def _squared_index(self) -> Response:
        if any(index.real < 0 for index in self.n):
            raise mistake_at("n", message="a negative index needs ε and μ below 0; give `eps` and `mu`")
        if self.k and any(index.imag for index in self.n):
            raise mistake_at("k", message="`n` is complex already; give the loss in one of the two")
        if self.k < 0 and not self.gain:
            raise mistake_at("k", message=_gain_message("k"))
        values = [index * index for index in (n + 1j * self.k for n in self.n)]
        if not np.isfinite(values).all():
            raise InputError("the index is too large to compute with; use pec for a perfect conductor")
        return diagonal(values) if len(values) == 3 else values[0]

    def _with_loss_tangent(self, eps: Response) -> Response:
        if not self.loss_tangent:
            return eps
        if self.loss_tangent < 0 and not self.gain:
            raise mistake_at("loss_tangent", message=_gain_message("loss_tangent"))
        if isinstance(eps, complex | FixedTensor):
            matrix, factor = as_term(eps).at(0), complex(1, self.loss_tangent)
            if not matrix.imag.any() and np.linalg.eigvalsh(matrix)[0] >= 0:
                return FixedTensor.of(matrix * factor) if isinstance(eps, FixedTensor) else eps * factor
        cause = "a loss tangent needs a real, positive `eps`"
        raise mistake_at("loss_tangent", message=f"{cause}; give that, or a complex `eps` alone")

    def _with_terms(self, eps: Response) -> Material:
        added = (*(self.drude or ()), *(self.lorentz or ()))
        oscillators = tuple(term for term in added if isinstance(term, Oscillator) and term.amplitude)
        carriers = tuple(term for term in added if isinstance(term, MagnetizedCarriers))
        weakest = min((term.amplitude for term in oscillators), default=0)
        for key, sign in (("conductivity", self.conductivity), ("lorentz", weakest)):
            if sign < 0 and not self.gain:
                raise mistake_at(key, message=_gain_message("strength" if key == "lorentz" else key))
        parts: list[Response] = [eps]
        if (oscillators or self.conductivity) and isinstance(eps, complex | int):
            parts = [Dispersive(complex(eps), self.conductivity, oscillators)]
        elif oscillators or self.conductivity:
            parts.append(Dispersive(0j, self.conductivity, oscillators))
        first, *others = parts
        is_plain = self.mu == 1 and not (others or carriers or self.ferrite)
        if is_plain and not isinstance(first, FixedTensor | PrincipalValues):
            return first if isinstance(first, Material) else Constant(complex(first))
        mu = (as_term(self.mu), self.ferrite) if self.ferrite else (as_term(self.mu),)
        return TensorMaterial((*map(as_term, parts), *carriers), mu, self.rotation)


def _gain_message(key: str) -> str:
    return f"a negative {key} means gain in either sign convention; make it positive, or add `gain: true`"
