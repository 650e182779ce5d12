"""One material's ε over a range, as a table."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.file_bytes import read_limited
from whitneyhom.reading.mistakes import causes, quoted
from whitneyhom.reading.numerals import Quantity, quantity
from whitneyhom.reading.optical import library
from whitneyhom.reading.optical.data import Measured, reciprocal
from whitneyhom.reading.optical.formats import read_data

WIDE = 20  # a range wider than this ratio is sampled and drawn logarithmically


@dataclass(frozen=True)
class Spectrum:
    """`axis` is in `unit`; `permittivity` is complex, and NaN where the data cannot be used."""

    name: str
    reference: str
    unit: str
    axis: Array
    permittivity: Array
    notes: tuple[str, ...]

    @property
    def axis_label(self) -> str:
        kind = "energy" if self.unit.endswith("eV") else "frequency"
        kind = "wavelength" if _is_length(self.unit) else kind
        return f"{kind} ({self.unit.replace('um', 'µm')})"


def is_source(name: str) -> bool:
    """Whether a name is that of one entry or file, and not words to search for."""
    suffixes = ".csv", ".txt", ".tsv", ".dat", ".mat", ".nk", ".tab", ".yml", ".yaml"
    is_file = bool(Path(name).suffix) and os.path.isfile(name)
    return is_file or name.lower().endswith(suffixes) or library.lookup(name) is not None


def _is_length(unit: str) -> bool:
    found = units.measure(unit) if unit != "um" else ("length", 1e-6)
    return bool(found and found[0] == "length")


def _micrometres(given: Quantity) -> float:
    if not given.unit or given.value < 0:
        raise InputError(
            f"{quoted(given)} needs a unit and must be positive; write it as in 600nm, 2eV or 300THz"
        )
    if _is_length(given.unit):
        return given.value if given.unit == "um" else units.in_si(given, "length") * 1e6
    return units.SPEED_OF_LIGHT * 1e6 * reciprocal(units.in_si(given, "frequency"))


def _in_unit(micrometres: float, unit: str) -> float:
    one = _micrometres(Quantity(1, unit))
    return micrometres / one if _is_length(unit) else one * reciprocal(micrometres)


def load(name: str, unit: str | None, columns: tuple[str, ...] | None) -> Measured:
    """With a = 1 µm, so that its frequencies are in 1/µm."""
    entry = None if os.path.isfile(name) else library.lookup(name)
    try:
        data = read_data(read_limited(entry.path if entry else Path(name), limits.DATA_BYTES), unit, columns)
    except InputError as error:
        text = "\n".join(f"{name}: {cause}" for cause in causes(error))
        hint = "\nHere, `columns` and `unit` are given as in --columns wavelength,n,k --unit nm."
        raise InputError(text + hint * ("columns" in text or "unit: " in text)) from None
    return Measured(entry.name if entry else name, data, 1.0)


def sample(
    material: Measured, start: str | None, stop: str | None, at: tuple[str, ...], points: int
) -> Spectrum:
    """At the values `at`, or else over a range whose missing ends are those of the data."""
    typed = [quantity(text) for text in (start, stop, *at) if text]
    wavelengths = [_micrometres(each) for each in typed]
    unit = units.spelling(typed[0].unit) if typed else material.data.unit
    for wavelength in wavelengths:
        material.permittivity(reciprocal(wavelength))
    axis = np.array([_in_unit(wavelength, unit) for wavelength in wavelengths])
    if not at:
        low, high = sorted(_in_unit(end, unit) for end in material.data.span)
        low, high = axis[0] if start else low, axis[-1] if stop else high
        if math.isinf(high):
            raise InputError("the data reach frequency 0; give both --from and --to")
        is_wide = not typed and low > 0 and high > WIDE * low
        axis = (np.geomspace if is_wide else np.linspace)(low, high, points if low != high else 1)
    values, usable, refusals = np.full(len(axis), complex(np.nan, np.nan)), [], []
    for i, position in enumerate(axis):
        frequency = reciprocal(_micrometres(Quantity(float(position), unit)))
        try:
            values[i] = material.permittivity(frequency)
            usable.append(frequency)
        except InputError as error:
            refusals.append(str(error))
    if not usable:
        raise InputError(refusals[0])
    notes = (*material.remarks(tuple(usable)), *refusals[:1])
    return Spectrum(material.name, material.data.reference, unit, axis, values, notes)


def tabulate(spectrum: Spectrum) -> list[str]:
    """A table that `{file: ...}` reads back."""
    lines = [f"# {text}" for text in (spectrum.name, spectrum.reference) if text]
    headings = spectrum.axis_label, "n", "k", "Re(eps)", "Im(eps)"
    lines.append("".join(f"  {heading:>16}" for heading in headings))
    for position, eps in zip(spectrum.axis, spectrum.permittivity, strict=True):
        index = np.sqrt(eps)
        lines.append("".join(f"{x:18.8g}" for x in (position, index.real, index.imag, eps.real, eps.imag)))
    return lines
