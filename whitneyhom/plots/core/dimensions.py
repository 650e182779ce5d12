"""The axes of a sweep as a reader sees them: named, in convenient units and in rising order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.style import plain
from whitneyhom.reading import units
from whitneyhom.reading.numerals import as_number, as_quantity
from whitneyhom.results.layout import Value, physical_values, shared_row
from whitneyhom.results.summary import value_text

SPECTRAL = ("frequency", "wavelength", "energy")
# For each stored unit: the quantity, and the units to show it in, with their sizes, the largest first.
_SHOWN = {
    "THz": ("frequency", (("THz", 1.0), ("GHz", 1e-3), ("MHz", 1e-6))),
    "nm": ("wavelength", (("mm", 1e6), ("µm", 1e3), ("nm", 1.0))),
    "eV": ("photon energy", (("eV", 1.0), ("meV", 1e-3))),
}
# An angle is shown in degrees, which is also what a bare one means in a cell file.
_DEGREES_IN = dict.fromkeys(("°", "o", "deg", "degree", "degrees"), 1.0)
_DEGREES_IN |= dict.fromkeys(("rad", "radian", "radians"), 180 / np.pi)
Conversion = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Dimension:
    """One axis. `name` is what --at calls it, and `quantity` what a picture does.

    values: (n,) in the file's order and in `unit`: real, complex or text.
    normalized: (n,) a/λ₀, if `values` is a physical axis that has the same a/λ₀ in every cell.
    """

    name: str
    quantity: str
    values: Array
    unit: str = ""
    normalized: Array | None = None

    @classmethod
    def swept(cls, path: str, values: Sequence[Value], unit: str) -> "Dimension":
        array = np.array(values, object if isinstance(values[0], str) else None)
        if unit.lower() in _DEGREES_IN and array.dtype.kind in "fi":
            return cls(path, path, array * _DEGREES_IN[unit.lower()], "°")
        return cls(path, path, array, unit.replace("um", "µm"))

    @classmethod
    def spectral(cls, frequencies: Array, lattice_constant: Array, unit: str) -> "Dimension":
        """frequencies: (*cells, n) a/λ₀. lattice_constant: (*cells,) in metres, or NaN."""
        normalized = shared_row(frequencies)
        if np.isfinite(lattice_constant).all():
            # A static point has no wavelength.
            unit = unit if unit and frequencies.all() else "THz"
            physical = shared_row(physical_values(frequencies, lattice_constant[..., None], unit))
            if physical.ndim == 1 and physical.any():
                quantity, prefixes = _SHOWN[unit]
                name, size = next((p for p in prefixes if physical.max() >= 2 * p[1]), prefixes[-1])
                twin = normalized if normalized.ndim == 1 else None
                return cls("frequency", quantity, physical / size, name, twin)
        if normalized.ndim == 1:
            return cls("frequency", "a/λ₀", normalized)
        return cls("frequency", "frequency's place in its list", np.arange(frequencies.shape[-1]))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "fi"

    @property
    def order(self) -> Array:
        return np.argsort(self.values) if self.is_numeric else np.arange(len(self))

    @property
    def positions(self) -> Array:
        """(n,) rising: where the values stand on an axis. Names and complex numbers stand at 0, 1, ..."""
        return self.values[self.order] if self.is_numeric else np.arange(len(self))

    @property
    def is_logarithmic(self) -> bool:
        """Whether the values crowd toward the low end of two decades or more."""
        x = self.positions
        return bool(len(x) > 2 and x[0] > 0 and x[-1] >= 100 * x[0] and np.median(x) < 0.15 * x[-1])

    @property
    def label(self) -> str:
        return plain(f"{self.quantity} ({self.unit})" if self.unit else self.quantity)

    def text(self, place: int) -> str:
        text = value_text(self.values[place], self.unit, 6)
        return text.replace(" °", "°") if self.is_numeric else text

    def setting(self, place: int) -> str:
        """As in "wavelength = 600 nm (a/λ₀ = 0.25)"."""
        twin = "" if self.normalized is None else f" (a/λ₀ = {self.normalized[place]:.6g})"
        return f"{self.quantity} = {self.text(place)}{twin}"

    def conversions(self) -> tuple[Conversion, Conversion] | None:
        """To a/λ₀ and back, for a second axis."""
        if self.normalized is None:
            return None
        value, normalized = self.values.max(), self.normalized[self.values.argmax()]
        if self.quantity != "wavelength":
            return lambda x: x * normalized / value, lambda f: f * value / normalized

        def inverse(x: Any) -> Any:
            return value * normalized / np.maximum(x, 1e-12 * min(value, normalized))

        return inverse, inverse

    def find(self, name: str, text: str, remarks: list[str]) -> int:
        """The place of a typed value. Between two numbers it is that of the nearer, with a remark."""
        values = self.values
        wanted: Any = None
        if self.is_numeric:
            values, wanted = self._in_its_terms(name, text)
        elif values.dtype.kind == "c":
            wanted = as_number(text)
        elif text.strip() in values:
            return values.tolist().index(text.strip())
        if wanted is not None:
            place = int(np.abs(values - wanted).argmin())
            if abs(values[place] - wanted) <= 1e-5 * abs(wanted) + 1e-12 * np.abs(values).max():
                return place
            if self.is_numeric and values.min() < wanted < values.max():
                remarks.append(f"{name}={text} is not in the file; the nearest is {self.setting(place)}.")
                return place
        places = self.order.tolist()
        held = ", ".join(map(self.text, places[:12])) + ", …" * (len(places) > 12)
        if self.is_numeric and len(places) > 3:
            held = f"{self.text(places[0])} to {self.text(places[-1])}"
        raise InputError(f"it has no point at {name}={text}; choose from {self.quantity} = {held}")

    def _in_its_terms(self, name: str, text: str) -> tuple[Array, float | None]:
        """The values to search, and the typed one beside them. A bare frequency is a/λ₀."""
        if (given := as_quantity(text)) is None:
            return self.values, None
        if given.unit.lower() in _DEGREES_IN and (self.unit == "°" or _is_angle(self.name)):
            return self.values, given.value * _DEGREES_IN[given.unit.lower()]
        if self.name == "frequency" and self.unit and not given.unit:
            if name != "frequency" or self.normalized is None:
                raise InputError(f"{name}={text} has no unit; write one, as in {self.text(0)}")
            return self.normalized, given.value
        if (given.unit or name in SPECTRAL[1:]) and not self.unit:
            raise InputError(f"its axis {self.quantity} has no unit; write {self.name}={self.text(0)}")
        if self.name == "frequency" and given.unit and given.value:
            is_length = (units.measure(given.unit) or [""])[0] == "length"
            if is_length != (self.quantity == "wavelength"):
                other = units.SPEED_OF_LIGHT / units.in_si(given, "length" if is_length else "frequency")
                given = given._replace(value=other, unit="Hz" if is_length else "m")
        return self.values, units.convert(given, self.unit) if given.unit else given.value


def _is_angle(path: str) -> bool:
    return not {"angle", "azimuth", "rotation"}.isdisjoint(path.split("."))


def named(names: Sequence[str], typed: str) -> int:
    """Which axis is meant. The end of a path will do, if only one ends so."""
    wanted = "frequency" if typed in SPECTRAL else typed
    found = [n for n, name in enumerate(names) if name == wanted]
    found = found or [n for n, name in enumerate(names) if name.endswith(f".{wanted}")]
    if len(found) > 1:
        raise InputError(f"{typed} could be {' or '.join(names[n] for n in found)}; give the whole path")
    if not found:
        remedy = f"choose from {', '.join(names)}" if names else "it sweeps nothing, so leave out --at"
        raise InputError(f"it has no axis called {typed}; {remedy}")
    return found[0]
