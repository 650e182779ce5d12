"""A material that is written as a mapping."""

import math
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.materials import Constant, Dispersive, Material, Oscillator
from whitneyhom.errors import InputError
from whitneyhom.reading import units
from whitneyhom.reading.mistakes import Collector, Mistakes, mistake_at, read_each
from whitneyhom.reading.numerals import complex_number, number_text, quantity
from whitneyhom.reading.schema.context import Context
from whitneyhom.reading.schema.section import MAGNETIC, Read, Section
from whitneyhom.reading.schema.values import FLAG, NAME, NUMBER, RATE, REAL, TEXT, array, listed, one_of, text

TENSOR = (
    "a list would be a tensor, and anisotropic materials are not supported; give one scalar, "
    "and write a complex one as in 2.25+0.3j"
)
_MOST = 100  # terms or columns, far more than any model or table has


class Drude(Section):
    """Adds -plasma² / (f² + i·damping·f) to ε."""

    example = "drude: {plasma: 2180 THz, damping: 6.5 THz}"
    synonyms = {"gamma": "damping", "collision": "damping", "fp": "plasma", "plasma_frequency": "plasma"}

    plasma: Annotated[float, RATE] = Field(description="The plasma frequency: ordinary, not angular.")
    damping: Annotated[float, RATE] = Field(0, description="The collision frequency: ordinary, not angular.")

    def oscillator(self) -> Oscillator:
        return Oscillator(self.plasma**2, 0.0, self.damping)


class Lorentz(Section):
    """Adds strength·resonance² / (resonance² - f² - i·damping·f) to ε."""

    example = "lorentz: [{strength: 1.5, resonance: 2.7 eV, damping: 0.1 eV}]"
    synonyms = {"gamma": "damping", "frequency": "resonance", "sigma": "strength", "delta_eps": "strength"}

    strength: Annotated[float, REAL] = Field(description="What the term adds to the static ε.")
    resonance: Annotated[float, RATE] = Field(description="The resonance frequency, above 0.")
    damping: Annotated[float, RATE] = Field(0, description="The full width of the line.")

    def oscillator(self) -> Oscillator:
        if not self.resonance:
            raise mistake_at(
                "resonance", message="a resonance at 0 adds nothing; use `drude` for free carriers"
            )
        return Oscillator(self.strength * self.resonance**2, self.resonance, self.damping)


def _terms(model: type[Drude] | type[Lorentz]) -> Read:
    def read(value: Any, context: Context) -> tuple[Oscillator, ...]:
        if not isinstance(value, list):
            return (model.read(value, context).oscillator(),)
        return read_each(listed(value, "terms", _MOST), lambda term: model.read(term, context).oscillator())

    title = f"one [term](#{model.__name__.lower()}) or a list"
    return Read(read, title, lambda: one_of(model.model_json_schema(), array(model.model_json_schema())))


def typed_complex(value: Any, context: Context) -> complex:
    if isinstance(value, list | dict):
        raise InputError(
            TENSOR if isinstance(value, list) else "expected one number; write it as in 2.25+0.3j"
        )
    number = complex_number(value)
    if number.imag and context.engineering is None:
        raise Mistakes
    return number.conjugate() if context.engineering and number.imag else number


def _conduction(value: Any, context: Context) -> float:
    given = quantity(value)
    siemens = units.in_si(given, "conductivity") if given.unit else given.value
    return (
        siemens
        and siemens * units.VACUUM_IMPEDANCE * context.known_scale().metres("a conductivity") / math.tau
    )


def _columns(value: Any, context: Context) -> tuple[str, ...]:
    return read_each(listed(value, "columns", _MOST), text)


_COMPLEX = Read(typed_complex, "complex number", NUMBER)
# Each form is named by its leading key, and takes these beside it.
_FORMS = {
    "library": (),
    "file": ("unit", "columns"),
    "n": ("k",),
    "eps": ("loss_tangent", "conductivity", "drude", "lorentz"),
}


class MaterialKeys(Section):
    """One of four forms, led by `eps`, `n`, `library` or `file`. Keys of different forms do not mix."""

    example = "{eps: 4.4, loss_tangent: 0.02}"
    synonyms = (
        dict.fromkeys(("epsilon", "permittivity", "eps_r", "epsilon_r", "er", "eps_inf", "ε"), "eps")
        | dict.fromkeys(("index", "refractive_index"), "n")
        | dict.fromkeys(("tan_delta", "tand", "tan_d", "tandelta"), "loss_tangent")
        | {"kappa": "k", "sigma": "conductivity", "path": "file"}
    )
    refusals = dict.fromkeys(
        ("mu", "mu_r", "mur", "μ", "µ", "permeability", "mu_diag"),
        MAGNETIC,
    ) | dict.fromkeys(
        ("eps_xx", "eps_yy", "eps_zz", "eps_xy", "epsilon_diag", "tensor", "xi", "eta", "chirality"),
        "tensor (anisotropic or chiral) materials are not supported; give one scalar `eps`",
    )

    eps: Annotated[complex, _COMPLEX] = Field(1, description="The permittivity, or its constant part.")
    loss_tangent: Annotated[float, REAL] = Field(
        0, description="Multiplies a real `eps` by 1 + i·loss_tangent."
    )
    conductivity: Annotated[float, Read(_conduction, "conductivity", NUMBER)] = Field(
        0, description="Adds iσ/ωε₀. A bare number is in S/m. The cell needs units."
    )
    drude: Annotated[Any, _terms(Drude)] = Field(None, description="Free carriers.")
    lorentz: Annotated[Any, _terms(Lorentz)] = Field(None, description="Resonances.")
    n: Annotated[complex | None, _COMPLEX] = Field(None, description="The refractive index: ε = (n + ik)².")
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
    gain: Annotated[bool, FLAG] = Field(False, description="Allows Im ε < 0.")

    def build(self, context: Context) -> Material:
        given = self.model_fields_set - {"gain"}
        if not given:
            raise InputError(
                f"the material is empty; give `eps`, `n`, `library` or `file`, as in {self.example}"
            )
        form = next((key for key in _FORMS if key in given), "eps")
        collector = Collector()
        for key in sorted(given - {form, *_FORMS[form]}):
            owner = next(lead for lead, others in _FORMS.items() if key in (lead, *others))
            remedy = "keep one of the two" if owner == key else f"it goes with `{owner}`"
            collector.add((key,), f"it cannot be combined with `{form}`, and would be ignored; {remedy}")
        collector.finish()
        if form in ("library", "file"):
            from whitneyhom.reading.schema.measured import read_measured

            return read_measured(
                form, self.library or self.file or "", self.unit, self.columns, self.gain, context
            )
        return self._from_index(context) if form == "n" else self._from_permittivity(context)

    def _from_index(self, context: Context) -> Material:
        index = complex(self.n or 0)
        if index.real < 0:
            raise mistake_at(
                "n",
                message="a negative index needs μ < 0, and magnetic materials are not supported; give `eps`",
            )
        if index.imag and self.k:
            raise mistake_at("k", message="`n` is complex already; give the loss in one of the two")
        if self.k < 0 and not self.gain:
            raise mistake_at("k", message=_gain_message("k"))
        index += 1j * self.k
        return Constant(passive(index * index, self.gain, context))

    def _from_permittivity(self, context: Context) -> Material:
        oscillators = tuple(term for term in (*(self.drude or ()), *(self.lorentz or ())) if term.amplitude)
        signs = {"loss_tangent": self.loss_tangent, "conductivity": self.conductivity}
        for key, sign in (
            signs | {"lorentz": min((term.amplitude for term in oscillators), default=0)}
        ).items():
            if sign < 0 and not self.gain:
                raise mistake_at(key, message=_gain_message("strength" if key == "lorentz" else key))
        eps = passive(complex(self.eps), self.gain, context)
        if self.loss_tangent:
            if eps.imag or eps.real < 0 or "eps" not in self.model_fields_set:
                cause = "a loss tangent needs a real, positive `eps`"
                raise mistake_at("loss_tangent", message=f"{cause}; give that, or a complex `eps` alone")
            eps *= complex(1, self.loss_tangent)
        return (
            Dispersive(eps, self.conductivity, oscillators)
            if oscillators or self.conductivity
            else Constant(eps)
        )


def _gain_message(key: str) -> str:
    return f"a negative {key} means gain in either sign convention; make it positive, or add `gain: true`"


def passive(eps: complex, gain: bool, context: Context) -> complex:
    if eps.imag < 0 and not gain:
        now, other = ("engineering", "physics") if context.engineering else ("physics", "engineering")
        typed = eps.conjugate() if context.engineering else eps
        raise InputError(
            f"ε = {typed:.6g} has gain in the {now} convention, which is most often a sign mistake; for loss "
            f"flip the sign or add `convention: {other}`, and for real gain write "
            f"{{eps: {number_text(typed)}, gain: true}}"
        )
    return eps
