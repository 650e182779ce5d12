"""Tables of ε and μ for CST, HFSS and COMSOL, which all have the time factor exp(+jωt)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from whitneyhom.results.media.header import Header
from whitneyhom.results.media.medium import DIAGONALS, STRAIGHTNESS, TENSORS, CellMedium
from whitneyhom.results.summary import prefixed_unit
from whitneyhom.results.touchstone import NO_UNITS

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12, "PHz": 1e15}
_VACUUM_PERMITTIVITY = 1 / (VACUUM_IMPEDANCE * SPEED_OF_LIGHT)  # F/m
_AXES = [f"{block}_{axis}" for block in ("eps", "mu") for axis in "xyz"]


@dataclass(frozen=True)
class Export:
    """The text of the file that was asked for, and those of further files by the endings of their names."""

    text: str
    beside: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def numeral(value: float) -> str:
    """A number to 12 digits, which is far below any error and hides the rounding of a change of units."""
    return f"{value + 0.0:.12g}"


def usual_unit(medium: CellMedium) -> str:
    """The unit of frequency that suits the top of the band."""
    return (
        prefixed_unit(medium.frequencies[-1] * medium.hertz / HERTZ["THz"], "THz")[0] if medium.a else "GHz"
    )


def _frequency_unit(unit: str) -> str:
    for name in HERTZ:
        if name.lower() == unit.lower() and unit != "mHz":
            return name
    raise InputError(f"The --unit of a table is that of its frequencies. Give one of {', '.join(HERTZ)}.")


def _rows(columns: Sequence[Array], separator: str) -> str:
    return "".join(separator.join(map(numeral, row)) + "\n" for row in np.column_stack(columns).tolist())


def _parts(values: Array) -> Array:
    """(m, n) complex → (m, 2n): each column's real part, then its imaginary part."""
    return np.stack([values.real, values.imag], axis=-1).reshape(len(values), -1)


def _export(
    medium: CellMedium,
    header: Header,
    program: str,
    instructions: list[str],
    columns: dict[str, Array],
    beside: dict[str, str],
    warnings: Sequence[str],
) -> Export:
    """The header and all columns, with the comment mark and the separator of COMSOL."""
    if not medium.a:
        warnings = [*warnings, NO_UNITS]
    comments = header.comments("%", program, [*instructions, *warnings, ""])
    return Export(f"{comments}% {' '.join(columns)}\n{_rows([*columns.values()], ' ')}", beside, (*warnings,))


def _gain(zeta: Array) -> list[str]:
    """A warning, if a diagonal entry has more gain than a table resolves."""
    diagonals = zeta[:, DIAGONALS]
    if (diagonals.imag > -STRAIGHTNESS * np.maximum(1, np.abs(diagonals))).all():
        return []
    return [
        f"An entry has gain, with a loss of {diagonals.imag.min():.2g}, which a fit that enforces passivity "
        "will not follow. `whom fit --model lorentz` gives a passive medium."
    ]


def cst(medium: CellMedium, header: Header, unit: str | None) -> Export:
    unit, (frequencies, zeta, warnings) = _frequency_unit(unit or usual_unit(medium)), medium.sampled()
    axis, parts = frequencies * medium.hertz / HERTZ[unit], _parts(zeta[:, DIAGONALS])
    lists = {"-eps.txt": parts[:, :6], "-mu.txt": parts[:, 6:]}
    instructions = [
        "Sign: ε = eps' - j eps'' and μ = mu' - j mu'' with exp(+jωt), so loss is positive.",
        f"Set the project's unit of frequency to {unit}. Load the files beside this one, whose names end in "
        "-eps.txt and -mu.txt, as the dispersion lists of an anisotropic material. Their columns are "
        "frequency, x', x'', y', y'', z', z'' and weight.",
        "CST fits a model of its own to the lists, whose error adds to the one above.",
    ]
    names = [name + mark for name in _AXES for mark in ("'", "''")]
    columns = {f"frequency[{unit}]": axis} | dict(zip(names, parts.T, strict=True))
    beside = {ending: _rows([axis, values, np.ones(len(axis))], "\t") for ending, values in lists.items()}
    return _export(medium, header, "CST", instructions, columns, beside, warnings + _gain(zeta))


def hfss(medium: CellMedium, header: Header, unit: str | None) -> Export:
    """The electric loss is a conductivity, which unlike a loss tangent stays finite where ε′ crosses 0."""

    def siemens(frequencies: Array) -> Array:
        """(m, 1): the conductivity, in S/m, that gives ε″ = 1."""
        return math.tau * medium.hertz * _VACUUM_PERMITTIVITY * frequencies[:, None]

    def written(frequencies: Array, zeta: Array) -> Array:
        eps, mu = np.split(zeta[:, DIAGONALS], 2, axis=1)
        tangent = np.where(mu.imag == 0, 0, mu.imag / mu.real)
        return np.hstack([eps.real, mu.real, eps.imag * siemens(frequencies), tangent])

    def read(frequencies: Array, values: Array) -> Array:
        eps, mu, conductivity, tangent = np.split(values, 4, axis=1)
        diagonals = np.hstack([eps + 1j * conductivity / siemens(frequencies), mu * (1 + 1j * tangent)])
        return diagonals[:, None] * DIAGONALS

    unit, (frequencies, values, warnings) = _frequency_unit(unit or "Hz"), medium.sampled(written, read)
    axis = frequencies * medium.hertz / HERTZ[unit]
    names = [*_AXES, *(f"{name}_{direction}" for name in ("sigma", "tan_mu") for direction in "xyz")]
    datasets = dict(zip(names, values.T, strict=True))
    instructions = [
        "Sign: ε = eps - j sigma/(ωε₀) and μ = mu (1 - j tan_mu) with exp(+jωt). sigma is in S/m. Where mu "
        "is negative, a negative tan_mu is loss. Where it crosses 0, tan_mu has a pole.",
        "Each column is also a file beside this one, whose name ends in -eps_x.tab and so on. Import them as "
        "project datasets, and give each axis of an anisotropic material its own, as in pwl($eps_x, Freq): "
        "eps is the relative permittivity, mu the relative permeability, sigma the bulk conductivity, and "
        "tan_mu the magnetic loss tangent. The dielectric loss tangent is 0.",
    ]
    beside = {
        f"-{name}.tab": f'"Frequency [{unit}]"\t"{name}"\n' + _rows([axis, column], "\t")
        for name, column in datasets.items()
    }
    return _export(
        medium, header, "HFSS", instructions, {f"frequency[{unit}]": axis} | datasets, beside, warnings
    )


def comsol(medium: CellMedium, header: Header, unit: str | None) -> Export:
    unit, (frequencies, zeta, warnings) = _frequency_unit(unit or "Hz"), medium.sampled()
    entries = TENSORS if (medium.nonzero & ~DIAGONALS).any() else DIAGONALS
    names = [
        f"{_AXES[row]}{'xyz'[column % 3]}_{part}"
        for row, column in np.argwhere(entries).tolist()
        for part in ("re", "im")
    ]
    instructions = [
        "Sign: exp(+jωt), so loss is a negative imaginary part.",
        f"Load this file into an interpolation function, as a spreadsheet with one argument, in {unit}. Name "
        "its functions after the columns, with these positions in the file: "
        + ", ".join(f"{name} {position}" for position, name in enumerate(names, 1))
        + ". An entry of the relative permittivity is then eps_xx_re(freq) + i*eps_xx_im(freq). Its first "
        "index is the row. Set the electric conductivity to 0.",
    ]
    columns = {f"frequency[{unit}]": frequencies * medium.hertz / HERTZ[unit]}
    columns |= dict(zip(names, _parts(zeta[:, entries].conj()).T, strict=True))
    return _export(medium, header, "COMSOL", instructions, columns, {}, warnings)
