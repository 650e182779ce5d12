"""A study in plain lines of text, for a last look before it is run."""

import math

from whitneyhom.cell.materials import PEC, Material
from whitneyhom.reading.study import Study

_FREQUENCIES_SHOWN = 5


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _number(value: float | complex | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value.real:.8g}{value.imag:+.8g}j" if value.imag else f"{value.real:.8g}"


def _permittivities(material: Material, frequencies: list[float]) -> list[str]:
    if material == PEC:
        return ["pec"]
    values = [_number(material.permittivity(frequency)) for frequency in frequencies]
    if len(set(values)) == 1:
        return [f"ε = {values[0]}"]
    return [f"ε = {value} at a/λ₀ = {f:.6g}" for value, f in zip(values, frequencies, strict=True)]


def describe(study: Study) -> list[str]:
    """The scale, the frequencies and each material's ε, in the first cell; then the sweep and the sources."""
    cell, frequencies = study.cell(), study.frequencies
    scale = f", a = {cell.lattice_constant:.8g} m" if cell.lattice_constant else ", without units"
    ends = " to ".join(dict.fromkeys(map(_number, (min(frequencies), max(frequencies)))))
    lines = [f"Cell: {cell.lattice.dimension}D{scale}", f"Frequency: a/λ₀ = {ends}"]
    lines.append(f"Materials{' of the first cell' if study.axes else ''}, with loss as Im ε > 0:")
    picks = (round(i * (len(frequencies) - 1) / (_FREQUENCIES_SHOWN - 1)) for i in range(_FREQUENCIES_SHOWN))
    shown = [frequencies[i] for i in dict.fromkeys(picks)]
    for region, material in enumerate(cell.materials):
        users = [f"inclusions.{i}" for i, solid in enumerate(cell.geometry.solids) if solid.region == region]
        users = (["host"] if region == 0 else []) + users
        name = ", ".join(users[:3]) + (f" and {len(users) - 3} more" if len(users) > 3 else "") + ": "
        first, *others = _permittivities(material, shown)
        lines += [f"  {name}{first}", *(f"  {' ' * len(name)}{other}" for other in others)]
    for axis in study.axes:
        ends = " to ".join(dict.fromkeys(map(_number, (axis.values[0], axis.values[-1]))))
        count = _count(len(axis.values), "value", "values")
        lines.append(f"Sweep: {axis.path}, {count}, {ends} {axis.unit}".strip())
    return lines + [f"Data: {each}" for each in study.references] + [f"Note: {each}" for each in study.notes]


def job_size(study: Study) -> str:
    cell, cells = study.cell(), math.prod(study.shape)
    waves = 2 * len(cell.basis.directions) * (2 if cell.lattice.dimension == 3 else len(cell.polarizations))
    points = _count(cells * len(study.frequencies), "point", "points")
    frequencies = _count(len(study.frequencies), "frequency", "frequencies")
    return f"{points} ({_count(cells, 'cell', 'cells')} × {frequencies}), with {waves} basis waves a point"
