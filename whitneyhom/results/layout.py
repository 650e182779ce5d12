"""Where the points of a result lie: the swept axes, the frequencies and the cells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError

Value = float | complex | str

SPEED_OF_LIGHT = 299_792_458.0  # m/s
PLANCK = 6.62607015e-34 / 1.602176634e-19  # eV s
SPECTRAL_NAMES = {"THz": "frequency_THz", "nm": "wavelength_nm", "eV": "energy_eV"}
# A block of plain points is a few megabytes. Such a point takes the room of about 8 nodes of ζ(r) or 8 rows.
_BLOCK_POINTS = 512
_PARTS_PER_POINT = 8


def physical_values(frequency: Array, lattice_constant: Array | float, unit: str) -> Array:
    """a/λ₀ as a frequency in "THz", a vacuum wavelength in "nm" or an energy in "eV"; a is in metres."""
    if unit not in SPECTRAL_NAMES:
        raise InputError(f"A physical axis is in THz, nm or eV, not in {unit!r}.")
    wavenumber = np.asarray(frequency, float) / lattice_constant
    with np.errstate(all="ignore"):
        hertz = wavenumber * SPEED_OF_LIGHT
        values = 1e9 / wavenumber if unit == "nm" else hertz * (PLANCK if unit == "eV" else 1e-12)
        # Rounded to 12 digits, so that a wavelength typed as 600 nm can be looked up as 600.
        shift = 10.0 ** (11 - np.floor(np.log10(values)))
        return np.where(np.isfinite(values) & (values > 0), np.round(values * shift) / shift, values)


def shared_row(values: Array) -> Array:
    """(..., n) → (n,) if every cell has the same row, to rounding; otherwise the array as it is."""
    first = values[(0,) * (values.ndim - 1)]
    return first if np.allclose(values, first, rtol=2e-11, atol=0) else values


@dataclass(frozen=True)
class SweptAxis:
    """A swept value of the cell file. If any value is a name, such as `pec`, all are text."""

    path: str
    values: tuple[Value, ...]
    unit: str = ""

    def array(self) -> Array:
        """(n,) float, complex or text."""
        return np.array(self.values, object if isinstance(self.values[0], str) else None)


@dataclass(frozen=True)
class Span:
    """The points start ≤ p < stop in row-major order, which are `array[index]`, of shape `shape`."""

    index: tuple[int | slice, ...]
    shape: tuple[int, ...]
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def flat(self, values: Array) -> Array:
        """(*shape, ...) → (points, ...)."""
        return values.reshape(self.size, *values.shape[len(self.shape) :])


@dataclass(frozen=True, eq=False)
class Layout:
    """`cells` below stands for the lengths of the swept axes; it is () without a sweep.

    frequencies: (*cells, n) a/λ₀.
    vectors: (*cells, 3, 3) lattice vectors as rows, in units of a; the third is along z in 2D.
    lattice_constant: (*cells,) a in metres; NaN for a cell without units.
    tolerance: (*cells,) the target error of ζ.
    spectral_unit: the physical axis that suits the cell file: "THz", "nm", "eV", or "" for none.
    waves: the length of the wave axis.
    grid: points along each lattice vector at which ζ(r) is kept; 0 for none.
    oblique: whether ζ is that at an angle of incidence.
    """

    axes: tuple[SweptAxis, ...]
    frequencies: Array
    vectors: Array
    lattice_constant: Array
    tolerance: Array
    dimension: int
    spectral_unit: str
    waves: int
    grid: int
    oblique: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.frequencies.shape

    @property
    def size(self) -> int:
        return self.frequencies.size

    @property
    def grid_shape(self) -> tuple[int, int, int]:
        return self.grid, self.grid, self.grid if self.dimension == 3 else 1

    @property
    def has_units(self) -> bool:
        return bool(np.isfinite(self.lattice_constant).all())

    def physical(self, unit: str) -> Array:
        """(*cells, n) in "THz", "nm" or "eV"; NaN for a cell without units."""
        return physical_values(self.frequencies, self.lattice_constant[..., None], unit)

    def spectra(self) -> dict[str, Array]:
        """a/λ₀ and, for a cell with units, each physical axis, all (*cells, n) and under their names."""
        units = SPECTRAL_NAMES if self.has_units else {}
        return {"frequency": self.frequencies} | {name: self.physical(unit) for unit, name in units.items()}

    def frequency_scale(self) -> tuple[Array, str]:
        """Labels (n,) of the frequency axis, and their unit: whichever quantity all the cells share."""
        choices = [(shared_row(self.frequencies), "a/lambda0"), (shared_row(self.physical("THz")), "THz")]
        return next(((v, unit) for v, unit in choices if v.ndim == 1), (np.arange(self.shape[-1]), "index"))

    def parameters_at(self, point: int) -> dict[str, Value]:
        """The swept values at a point, counted in row-major order."""
        cell, values = point // self.shape[-1], []
        for axis in reversed(self.axes):
            cell, place = divmod(cell, len(axis.values))
            values.append((axis.path, axis.values[place]))
        return dict(reversed(values))

    def blocks(self, rows_per_point: int = 1) -> Iterator[Span]:
        """Cover the points, in order, with rectangular blocks of a few megabytes."""
        limit = max(
            1, _BLOCK_POINTS // (1 + max(math.prod(self.grid_shape), rows_per_point) // _PARTS_PER_POINT)
        )
        shape = self.shape
        cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= limit)
        inner = math.prod(shape[cut + 1 :])
        start = 0
        for outer in np.ndindex(shape[:cut]):
            for low in range(0, shape[cut], limit // inner):
                count = min(limit // inner, shape[cut] - low)
                index = (*outer, slice(low, low + count))
                yield Span(index, (count, *shape[cut + 1 :]), start, start + count * inner)
                start += count * inner
