"""A study in plain lines of text, for a last look before it is run."""

import math

from whitneyhom.cell.materials import APERTURE, PEC, Material
from whitneyhom.cell.media import Medium, Tensor
from whitneyhom.cell.model import Cell, Incidence
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.study import Study
from whitneyhom.reading.units import VACUUM_IMPEDANCE

_FREQUENCIES_SHOWN = 5


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _number(value: float | complex | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value.real:.8g}{value.imag:+.8g}j" if value.imag else f"{value.real:.8g}"


def _tensor(value: complex | Tensor) -> str:
    """As a cell file would give it."""
    if not isinstance(value, tuple):
        return _number(value)
    is_diagonal = not any(value[i][j] for i in range(3) for j in range(3) if i != j)
    rows = [
        _number(row[i]) if is_diagonal else f"[{', '.join(map(_number, row))}]" for i, row in enumerate(value)
    ]
    return f"[{', '.join(rows)}]"


def _medium(medium: Medium) -> str:
    if medium.conductance:
        siemens = medium.conductance / VACUUM_IMPEDANCE
        return f"a sheet of {_number(siemens)} S, or {_number(1 / siemens)} ohm"
    return f"ε = {_tensor(medium.eps)}" + ("" if medium.mu == 1 else f", μ = {_tensor(medium.mu)}")


def _material(name: str, material: Material, frequencies: list[float]) -> list[str]:
    if material in (PEC, APERTURE):
        return [f"  {name}: {'pec' if material == PEC else 'aperture'}"]
    values = [_medium(material.medium(frequency)) for frequency in frequencies]
    if len(set(values)) == 1:
        return [f"  {name}: {values[0]}"]
    first, *others = (f"{value} at a/λ₀ = {f:.6g}" for value, f in zip(values, frequencies, strict=True))
    return [f"  {name}: {first}", *(f"  {' ' * len(name)}  {other}" for other in others)]


def _users(cell: Cell, region: int, is_stack: bool) -> str:
    numbers = sorted({solid.inclusion for solid in cell.geometry.solids if solid.region == region})
    users = ["host"] * (region == 0 and not is_stack)
    users += [f"{'layers' if is_stack else 'inclusions'}.{number}" for number in numbers]
    return ", ".join(users[:3]) + (f" and {len(users) - 3} more" if len(users) > 3 else "")


def _symmetry(cell: Cell) -> str:
    if not cell.uses_symmetry:
        return "not used"
    symmetry = symmetry_of(cell)
    return f"{symmetry.name}, with {_count(len(symmetry.operations), 'operation', 'operations')}"


def describe(study: Study) -> list[str]:
    """The first cell's scale, symmetry, frequencies and materials; the sweep; the sources."""
    cell, frequencies = study.cell(), study.frequencies
    scale = f", a = {cell.lattice_constant:.8g} m" if cell.lattice_constant else ", without units"
    ends = " to ".join(dict.fromkeys(map(_number, (min(frequencies), max(frequencies)))))
    first = " of the first cell" if study.axes else ""
    lines = [f"Cell: {cell.lattice.dimension}D{scale}", f"Symmetry{first}: {_symmetry(cell)}"]
    if values := Parameters.as_far_as_valid(study.template.tree_at((0,) * len(study.axes))).values:
        named = (f"{name} = {values[name]}" for name in sorted(values))
        lines.append(f"Parameters{first}: {', '.join(named)}")
    lines += [f"Frequency: a/λ₀ = {ends}", f"Materials{first}, with loss as Im ε > 0:"]
    picks = (round(i * (len(frequencies) - 1) / (_FREQUENCIES_SHOWN - 1)) for i in range(_FREQUENCIES_SHOWN))
    shown = [frequencies[i] for i in dict.fromkeys(picks)]
    for region, material in enumerate(cell.materials):
        lines += _material(_users(cell, region, "layers" in study.template.tree), material, shown)
    if cell.incidence != Incidence():
        lines += _material("incidence.front", cell.incidence.front, shown)
        lines += _material("incidence.back", cell.incidence.back, shown)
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
