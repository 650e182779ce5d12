"""Optical constants over a range of wavelengths, and the material that they make."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.materials import Material
from whitneyhom.errors import InputError
from whitneyhom.reading.optical.formulas import Formula
from whitneyhom.reading.units import SPEED_OF_LIGHT, measure

# Shares of |n + ik|, or of |ε|. A negative imaginary part up to NOISE is scatter about 0. Where no value
# of the column is positive, the other sign convention is likelier, and only FAINT_NOISE is let through.
NOISE = 0.05
FAINT_NOISE = 0.003
# Repeated wavelengths are averaged, unless their values are further apart than this.
CONFLICT = 0.1
# The ends of a range are met only to rounding after a change of units.
_SLACK = 1e-12
_LENGTHS = {"nm": 1e-9, "um": 1e-6, "mm": 1e-3, "m": 1.0}
_FREQUENCIES = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines between points. `nodes` ascend; they are in µm, or in 1/µm if `by_frequency`."""

    nodes: Array
    values: Array
    spread: Array
    by_frequency: bool

    @classmethod
    def through(cls, nodes: Array, values: Array, by_frequency: bool = False) -> "Curve":
        """From points in any order. `spread` is the range of the values that share a node."""
        order = np.argsort(nodes, kind="stable")
        unique, starts, counts = np.unique(nodes[order], return_index=True, return_counts=True)
        values = values[order]
        spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        return cls(unique, np.add.reduceat(values, starts) / counts, spread, by_frequency)

    @property
    def span(self) -> tuple[float, float]:
        low, high = float(self.nodes[0]), float(self.nodes[-1])
        return (reciprocal(high), reciprocal(low)) if self.by_frequency else (low, high)

    def at(self, wavelength: float) -> float:
        return self._interpolate(self.values, wavelength)

    def spread_at(self, wavelength: float) -> float:
        return self._interpolate(self.spread, wavelength)

    def _interpolate(self, values: Array, wavelength: float) -> float:
        node = reciprocal(wavelength) if self.by_frequency else wavelength
        return float(np.interp(node, self.nodes, values))


def reciprocal(value: float) -> float:
    return 1 / value if value else math.inf


@dataclass(frozen=True)
class OpticalData:
    """n and k if `is_index`, else the parts of ε. Equal if they were read alike from the same bytes.

    unit: that of the table's own axis, in which messages describe it.
    """

    real: Curve | Formula = field(compare=False, repr=False)
    imaginary: Curve | None = field(compare=False, repr=False)
    is_index: bool = field(compare=False, repr=False)
    reference: str = field(default="", compare=False, repr=False)
    remarks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    unit: str = field(default="um", compare=False, repr=False)
    digest: str = ""

    @property
    def span(self) -> tuple[float, float]:
        """The wavelengths, in µm, at which both parts are known."""
        spans = [part.span for part in (self.real, self.imaginary) if part]
        return max(low for low, _ in spans), min(high for _, high in spans)

    @property
    def has_positive_loss(self) -> bool:
        return bool(self.imaginary and self.imaginary.values.max() > 0)

    def describe(self, *wavelengths: float) -> str:
        """One wavelength in µm, or a range: on the table's own axis, and in brackets on the other."""
        # The library's unit is known without pint, which is slow to import.
        kind, size = ("length", 1e-6) if self.unit == "um" else measure(self.unit) or ("", 1)
        metres = [wavelength / 1e6 for wavelength in wavelengths]
        hertz = [SPEED_OF_LIGHT * reciprocal(length) for length in metres]
        scales = [(metres, _LENGTHS), (hertz, _FREQUENCIES)]
        (own, prefixed), (other, other_prefixed) = scales if kind == "length" else scales[::-1]
        order = sorted(range(len(own)), key=own.__getitem__)
        first = _with_unit([own[i] for i in order], prefixed if size == 1 else {self.unit: size}, 7)
        if 0 in own:
            return first
        return f"{first} ({_with_unit([other[i] for i in order], other_prefixed, 6)})"

    def conjugated(self) -> "OpticalData":
        flipped = self.imaginary and replace(self.imaginary, values=-self.imaginary.values)
        return replace(self, imaginary=flipped, digest=self.digest + "*")

    def tabulated(self, wavelength: float) -> complex:
        """n + ik or ε at a wavelength in µm, as the data have it."""
        low, high = self.span
        if not low * (1 - _SLACK) <= wavelength <= high * (1 + _SLACK):
            wanted = "frequency 0" if math.isinf(wavelength) else self.describe(wavelength)
            raise InputError(
                f"{wanted} is outside the range of its data, {self.describe(low, high)}, and data are never "
                "extrapolated; stay within it, or use other data"
            )
        value = complex(self.real.at(wavelength), self.imaginary.at(wavelength) if self.imaginary else 0)
        curves = [part for part in (self.real, self.imaginary) if isinstance(part, Curve)]
        if any(curve.spread_at(wavelength) > CONFLICT * abs(value) for curve in curves):
            raise InputError(
                f"near {self.describe(wavelength)} a row is repeated with conflicting values; keep one"
            )
        return value

    def permittivity(self, wavelength: float, gain: bool = False) -> complex:
        value = self.tabulated(wavelength)
        if self.is_index and value.real < 0:
            raise InputError(
                f"n is negative at {self.describe(wavelength)}, which needs μ < 0; use other data there"
            )
        if value.imag < 0 and not gain:
            if -value.imag > (NOISE if self.has_positive_loss else FAINT_NOISE) * abs(value):
                raise InputError(
                    f"{'k' if self.is_index else 'Im ε'} is {value.imag:.3g} at {self.describe(wavelength)}, "
                    "which means gain; if the table writes loss as negative add `convention: engineering`, "
                    "and for real gain add `gain: true`"
                )
            value = complex(value.real)
        return value * value if self.is_index else value


def _with_unit(values: list[float], sizes: dict[str, float], digits: int) -> str:
    """Values in the SI, in the largest of these units that the greatest of them reaches."""
    unit = max(
        (name for name in sizes if sizes[name] <= max(values)), key=sizes.__getitem__, default=[*sizes][0]
    )
    numbers = dict.fromkeys(f"{value / sizes[unit]:.{digits}g}" for value in values)
    return f"{' to '.join(numbers)} {unit.replace('um', 'µm')}"


@dataclass(frozen=True)
class Measured(Material):
    """Optical data in a cell whose lattice constant is `a` µm."""

    name: str = field(compare=False)
    data: OpticalData
    a: float
    gain: bool = False

    def permittivity(self, frequency: float) -> complex:
        try:
            return self.data.permittivity(self.a * reciprocal(float(frequency)), self.gain)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def remarks(self, frequencies: tuple[float, ...]) -> list[str]:
        """How the data were read, where that bears on these frequencies."""
        remarks = list(self.data.remarks)
        wavelengths = [self.a * reciprocal(frequency) for frequency in frequencies]
        curves = [part for part in (self.data.real, self.data.imaginary) if isinstance(part, Curve)]
        if any(curve.spread.any() and any(map(curve.spread_at, wavelengths)) for curve in curves):
            remarks.append("values at repeated wavelengths are averaged")
        loss = self.data.imaginary
        if loss and not self.gain and loss.values.min() < 0 and min(map(loss.at, wavelengths), default=0) < 0:
            remarks.append(f"slightly negative {'k' if self.data.is_index else 'Im ε'} is taken as 0")
        return [f"{self.name}: {remark}." for remark in remarks]
