"""The terms of a material that vary with frequency: free carriers, resonances and precessing spins."""

import math
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.geometry import Z_AXIS, Vector
from whitneyhom.cell.materials import Oscillator
from whitneyhom.cell.tensors import MagnetizedCarriers, Polder
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, mistake_at, quoted, read_each
from whitneyhom.reading.numerals import Quantity, quantity
from whitneyhom.reading.schema.core.constants import TESLAS, unit_size
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.placement import DIRECTION
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, POSITIVE, RATE, REAL, array, listed, one_of

_HERTZ_PER_TESLA = 13.996_244_9171e9  # the Bohr magneton over h, CODATA 2022


def _signed_rate(value: Any, context: Context) -> float:
    given = quantity(value)
    return math.copysign(RATE.read(str(given._replace(value=abs(given.value))), context), given.value)


class Drude(Section):
    """Adds -plasma² / (f² + i·damping·f) to ε."""

    example = "drude: {plasma: 2180 THz, damping: 6.5 THz}"
    synonyms = {"gamma": "damping", "collision": "damping", "fp": "plasma", "plasma_frequency": "plasma"} | {
        "cyclotron_frequency": "cyclotron",
        "axis": "direction",
    }

    plasma: Annotated[float, RATE] = Field(description="The plasma frequency: ordinary, not angular.")
    damping: Annotated[float, RATE] = Field(0, description="The collision frequency: ordinary, not angular.")
    cyclotron: Annotated[float, Read(_signed_rate, "frequency", NUMBER)] = Field(
        0, description="eB/2πm in a static field B: positive for electrons, negative for holes."
    )
    direction: Annotated[Vector, DIRECTION] = Field(Z_AXIS, description="That of B, z by default.")

    def term(self) -> Oscillator | MagnetizedCarriers:
        if self.cyclotron and self.plasma:
            return MagnetizedCarriers(self.plasma, self.damping, self.cyclotron, self.direction)
        return Oscillator(self.plasma**2, 0.0, self.damping)


class Lorentz(Section):
    """Adds strength·resonance² / (resonance² - f² - i·damping·f) to ε, or within `mu` to μ."""

    example = "lorentz: [{strength: 1.5, resonance: 2.7 eV, damping: 0.1 eV}]"
    synonyms = {"gamma": "damping", "frequency": "resonance", "sigma": "strength", "delta_eps": "strength"}

    strength: Annotated[float, REAL] = Field(description="What the term adds to the static value.")
    resonance: Annotated[float, RATE] = Field(description="The resonance frequency, above 0.")
    damping: Annotated[float, RATE] = Field(0, description="The full width of the line.")

    def term(self) -> Oscillator:
        if not self.resonance:
            raise mistake_at(
                "resonance", message="a resonance at 0 adds nothing; use `drude` for free carriers"
            )
        return Oscillator(self.strength * self.resonance**2, self.resonance, self.damping)


def terms(model: type[Drude] | type[Lorentz]) -> Read:
    def read(value: Any, context: Context) -> tuple[Oscillator | MagnetizedCarriers, ...]:
        if not isinstance(value, list):
            return (model.read(value, context).term(),)
        return read_each(listed(value, "terms", limits.TERMS), lambda term: model.read(term, context).term())

    title = f"one [term](#{model.__name__.lower()}) or a list"
    return Read(read, title, lambda: one_of(model.model_json_schema(), array(model.model_json_schema())))


_FIELD = Read(lambda value, context: quantity(value), "magnetic field", NUMBER)


class Ferrite(Section):
    """Adds the susceptibility of a saturated ferrite to μ, which gives Polder's tensor.

    Fields are in G, Oe, T (as μ₀H) or A/m, with any prefix, or are given as their precession frequencies.
    """

    example = "ferrite: {saturation: 1780 G, bias: 1600 Oe, linewidth: 20 Oe, direction: z}"
    synonyms = (
        dict.fromkeys(("ms", "4pims", "4πms", "magnetization", "saturation_magnetization"), "saturation")
        | dict.fromkeys(("h0", "h", "field"), "bias")
        | dict.fromkeys(("delta_h", "dh", "δh", "damping"), "linewidth")
        | {"axis": "direction", "g": "g_factor", "lande": "g_factor", "frequency": "measured_at"}
    )

    saturation: Annotated[Any, _FIELD] = Field(description="The saturation magnetization, 4πMs or μ₀Ms.")
    bias: Annotated[Any, _FIELD] = Field(
        description="The static field inside the ferrite, after demagnetization. A negative one is reversed."
    )
    direction: Annotated[Vector, DIRECTION] = Field(Z_AXIS, description="That of the bias, z by default.")
    linewidth: Annotated[Any, _FIELD] = Field(None, description="ΔH, the full width. The default is no loss.")
    measured_at: Annotated[float | None, RATE] = Field(
        None,
        description="The frequency of `linewidth`, which then grows in proportion to the frequency. "
        "Without it, the width is the same at all.",
    )
    g_factor: Annotated[float, POSITIVE] = Field(2, description="Landé's factor: 2 gives 2.80 MHz/Oe.")

    def term(self, context: Context) -> Polder:
        collector, rates = Collector(), {}
        for key in ("saturation", "bias", "linewidth"):
            with collector.at(key):
                rates[key] = self._precession(getattr(self, key) or Quantity(0), context)
                if rates[key] < 0 and key != "bias":
                    raise InputError(
                        "it is negative; give 0 or more, and reverse `bias` to reverse the spins"
                    )
        if self.measured_at == 0:
            collector.add(("measured_at",), "a line has no width at frequency 0; give one such as 9.4 GHz")
        collector.finish()
        x, y, z = (-part if rates["bias"] < 0 else part for part in self.direction)
        return Polder(
            rates["saturation"], abs(rates["bias"]), rates["linewidth"], self.measured_at, (x, y, z)
        )

    def _precession(self, given: Quantity, context: Context) -> float:
        """As a/λ₀."""
        scale = context.known_scale()
        if tesla := unit_size(given.unit, TESLAS):
            hertz = given.value * tesla * self.g_factor * _HERTZ_PER_TESLA
            rate = hertz * scale.metres(quoted(given)) / units.SPEED_OF_LIGHT
        elif units.measure(given.unit) if given.unit else not (scale.physical and given.value):
            rate = scale.frequency(given)
        else:
            raise InputError(f"{quoted(given)} is not in a unit of magnetic field; use G, Oe, mT, T or kA/m")
        if not abs(rate) < limits.HIGHEST_RESONANCE:
            raise InputError(f"{quoted(given)} is of no possible size; check its unit and `g_factor`")
        return rate


FERRITE = Read(
    lambda value, context: Ferrite.read(value, context).term(context),
    "[ferrite](#ferrite)",
    Ferrite.model_json_schema,
)
