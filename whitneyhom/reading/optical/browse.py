"""One material's ε over a range, as a table or a picture."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import causes, quoted
from whitneyhom.reading.numerals import Quantity, quantity
from whitneyhom.reading.optical import library
from whitneyhom.reading.optical.data import Measured, reciprocal
from whitneyhom.reading.optical.reading import read_data
from whitneyhom.reading.sources import read_limited

_WIDE = 20  # a range wider than this ratio is sampled and drawn logarithmically
_FEW_POINTS = 20  # fewer make no smooth curve, and get markers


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
    suffixes = ".csv", ".txt", ".tsv", ".dat", ".yml", ".yaml"
    return name.lower().endswith(suffixes) or library.lookup(name) is not None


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


def _material(name: str) -> Measured:
    """With a = 1 µm, so that its frequencies are in 1/µm."""
    entry = None if os.path.isfile(name) else library.lookup(name)
    try:
        data = read_data(read_limited(entry.path if entry else Path(name), limits.DATA_BYTES))
    except InputError as error:
        raise InputError("\n".join(f"{name}: {cause}" for cause in causes(error))) from None
    return Measured(entry.name if entry else name, data, 1.0)


def sample(name: str, start: str | None, stop: str | None, at: tuple[str, ...], points: int) -> Spectrum:
    """At the values `at`, or else over a range whose missing ends are those of the data."""
    material = _material(name)
    typed = [quantity(text) for text in (start, stop, *at) if text]
    wavelengths = [_micrometres(each) for each in typed]
    unit = units.spelling(typed[0].unit) if typed else "GHz" if math.isinf(material.data.span[1]) else "um"
    for wavelength in wavelengths:
        material.permittivity(reciprocal(wavelength))
    axis = np.array([_in_unit(wavelength, unit) for wavelength in wavelengths])
    if not at:
        low, high = sorted(_in_unit(end, unit) for end in material.data.span)
        low, high = axis[0] if start else low, axis[-1] if stop else high
        if math.isinf(high):
            raise InputError("the data reach frequency 0; give both --from and --to")
        is_wide = not typed and low > 0 and high > _WIDE * low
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
    lines.append("".join(f"{heading:>18}" for heading in headings))
    for position, eps in zip(spectrum.axis, spectrum.permittivity, strict=True):
        index = np.sqrt(eps)
        lines.append("".join(f"{x:18.8g}" for x in (position, index.real, index.imag, eps.real, eps.imag)))
    return lines


def draw(spectrum: Spectrum, path: str) -> str:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{quoted(path)} is not the name of a picture; end it with .png, .pdf or .svg")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    order = np.argsort(spectrum.axis)
    axis, eps = spectrum.axis[order], spectrum.permittivity[order]
    marker = "o" if len(axis) < _FEW_POINTS else ""
    contents = (eps, ("Re ε", "Im ε"), "permittivity"), (np.sqrt(eps), ("n", "k"), "refractive index")
    for panel, (values, names, title) in zip(panels, contents, strict=True):
        panel.plot(axis, values.real, marker=marker, label=names[0])
        panel.plot(axis, values.imag, "--", marker=marker, label=names[1])
        panel.set(ylabel=title, xscale="log" if 0 < _WIDE * axis[0] < axis[-1] else "linear")
        panel.grid(alpha=0.3)
        panel.legend()
    panels[0].set_title(spectrum.name, parse_math=False)
    panels[1].set_xlabel(spectrum.axis_label, parse_math=False)
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); choose another place") from None
    return path
