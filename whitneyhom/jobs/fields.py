"""The job of `whom fields`: the fields of one cell at one frequency, on a grid."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Cell
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.effective.solve.homogenizer import Homogenizer, wave_count
from whitneyhom.errors import SolverError
from whitneyhom.fields.grids import cell_grid, permittivity_at, slab_grid
from whitneyhom.fields.rebuilding import rebuild
from whitneyhom.jobs.checks import checked_cut, checked_layers, with_angles
from whitneyhom.machine import Share
from whitneyhom.reading.study import Study
from whitneyhom.results.fields import FieldResult
from whitneyhom.results.point import Status
from whitneyhom.results.stored import StoredInput
from whitneyhom.slab.berreman import turned_zeta
from whitneyhom.slab.comparison import Compared, SlabComparison, SlabRequest
from whitneyhom.slab.homogeneous import UniformSlab, completed
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.light import Light
from whitneyhom.waves.selection import direction_name
from whitneyhom.whitney.interpolants import coarse_eh
from whitneyhom.whitney.quadrature import grid as grid_points

# So many rows of a half-space are sampled: the surface's own field dies out in the first few.
_HALF_SPACE_ROWS = 6
_ON_FACE = 1e-9
_NOT_AT_AN_ANGLE = (
    "These are the basis waves of the bulk. For the field at the angle of incidence give --layers."
)


def _shown_rows(layers: float) -> int:
    return _HALF_SPACE_ROWS if layers == np.inf else int(layers)


def sample_waves(study: Study, grid: int | None) -> FieldResult:
    cell = _only_cell(study)
    nodes = cell_grid(cell, grid, wave_count(cell))
    u = grid_points(nodes).reshape(-1, 3)
    vectors = cell.lattice.matrix
    with worker_limits(cell.lattice.dimension, Share()):
        solved = Homogenizer(cell.changed(basis=replace(cell.basis, probes=()))).solve(cell.frequencies[0])
        bases = [solution.basis for solution in solved.solutions]
        fine = np.concatenate([basis.fields(u @ vectors) for basis in bases], axis=-1)
    point = solved.point()
    coarse = coarse_eh(vectors, point.circulations, u)
    return _result(
        study,
        cell,
        nodes,
        {"fine": fine, "coarse": coarse, "remainder": fine - coarse},
        permittivity_at(cell, point.frequency, u @ vectors),
        vectors=vectors,
        layers=0,
        labels=tuple(label for basis in bases for label in _wave_labels(basis, point.frequency)),
        polarizations=point.polarizations,
        angles=np.full(len(point.k), np.nan),
        k=point.k,
        status=point.status,
        notes=point.notes + (_NOT_AT_AN_ANGLE,) * (cell.incidence.angle is not None),
    )


def sample_slab(
    study: Study, layers: float, angles: Iterable[float] | float | None, adapt: bool, grid: int | None
) -> FieldResult:
    study, angles = with_angles(study, angles)
    cell, request = _only_cell(study), SlabRequest(checked_layers(layers), angles, adapt, with_fields=True)
    cut, frequency = checked_cut(study, cell), cell.frequencies[0]
    cases = [("sp"[i], a) for p in cell.polarizations for a in request.angles.tolist() for i in INCIDENT[p]]
    depth = _shown_rows(layers)
    x, y, z = slab_grid(cut, depth, frequency, grid, len(cases))
    nodes = x[x <= (depth + _ON_FACE) * cut.spacing] if layers == np.inf else x, y, z
    points = grid_points(nodes).reshape(-1, 3)
    parts: list[dict[str, Array]] = []
    statuses: list[Status] = []
    notes: list[str] = []
    with worker_limits(cell.lattice.dimension, Share()):
        for polarization in cell.polarizations:
            comparison = SlabComparison(cell, cut, polarization, request)
            compared = comparison.at(frequency)
            parts += [
                _at_angle(comparison, compared, number, points) for number in range(len(request.angles))
            ]
            statuses += compared.statuses
            notes += [note for of_angle in compared.notes for note in of_angle]
    rows, incidence = cut.row_of(points, request.layers), cell.incidence
    front, back = (material.permittivity(frequency) for material in (incidence.front, incidence.back))
    inside = permittivity_at(cell, frequency, (points - cut.step / 2) @ cut.frame)
    lights = [Light.of(incidence, frequency, angle) for _, angle in cases]
    return _result(
        study,
        cell,
        nodes,
        {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]},
        np.where(rows < 0, front, np.where(rows < layers, inside, back)),
        vectors=cut.lattice.matrix[[cut.axis, *np.delete(range(3), cut.axis)]],
        layers=request.layers,
        adapted=bool(adapt),
        labels=tuple(f"{name} {angle:.12g}°" for name, angle in cases),
        polarizations=tuple(name for name, _ in cases),
        angles=np.array([angle for _, angle in cases]),
        k=np.array([[light.kx(light.front), light.ky, 0] for light in lights]) / (2 * np.pi),
        status=max(statuses, key=get_args(Status).index),
        notes=tuple(dict.fromkeys(notes)),
    )


def _only_cell(study: Study) -> Cell:
    if np.prod(study.shape) > 1:
        raise study.refusal(
            "sweep", "fields belong to one cell; remove the sweep, or fix each value with --set"
        )
    cell = study.cell()
    if len(cell.frequencies) > 1:
        key = "frequency" if "frequency" in study.template.tree else "wavelength"
        raise study.refusal(key, f"fields belong to one {key}; choose one with --set {key}=VALUE")
    return cell


def _wave_labels(basis: WaveBasis, frequency: float) -> list[str]:
    """A label for each wave, as in "Hz +x" or "Ez -[1, 1]". Waves with the same name are numbered."""
    names = []
    for direction, circulations in zip(basis.directions, basis.circulations, strict=True):
        sense = int(np.sign(direction[np.flatnonzero(direction)[0]]))
        along = direction_name(tuple((sense * direction).tolist()))
        name = (
            f"{'-' if sense < 0 else '+'}{along}"
            if frequency
            else f"static {'EH'[int(circulations[1].any())]}{along}"
        )
        names.append(name if basis.polarization == "3D" else f"{basis.polarization} {name}")
    return [
        f"{name} #{names[: i + 1].count(name)}" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def _at_angle(comparison: SlabComparison, compared: Compared, number: int, points: Array) -> dict[str, Array]:
    """The slab's fields (n, 6, incident polarizations) by name. A model without amplitudes has NaN."""
    cut, light, incident = comparison.cut, compared.lights[number], INCIDENT[comparison.polarization]
    if (real := compared.real[number].fields) is None:
        raise SolverError(compared.notes[number][0])
    found = {"lattice": real(points)}
    known = np.isfinite(compared.models["effective"][number].amplitudes[:, incident]).all(axis=0)
    if compared.homogenization is None or not known.any():
        return found | dict.fromkeys(("effective", "rebuilt"), np.full_like(found["lattice"], UNKNOWN))
    slab, rows = UniformSlab([light], comparison.thickness), _shown_rows(comparison.request.layers)
    coarse = partial(slab.field, completed(turned_zeta(compared.zeta, cut.frame)))
    rebuilt = rebuild(compared.homogenization.solutions[0], cut, rows, coarse, light.ky, points)
    models = {"effective": coarse(points), "rebuilt": rebuilt}
    return found | {name: np.where(known, values[..., incident], UNKNOWN) for name, values in models.items()}


def _result(
    study: Study,
    cell: Cell,
    nodes: tuple[Array, ...],
    fields: dict[str, Array],
    permittivity: Array,
    **rest: Any,
) -> FieldResult:
    """The result for `fields` of the shape (nodes, 6, cases)."""
    shape = tuple(map(len, nodes))
    return FieldResult(
        input=StoredInput.of(study),
        frequency=cell.frequencies[0],
        dimension=cell.lattice.dimension,
        lattice_constant=cell.lattice_constant or np.nan,
        grid=nodes,
        fields={name: np.moveaxis(values, -1, 0).reshape(-1, *shape, 6) for name, values in fields.items()},
        permittivity=permittivity.reshape(shape),
        **rest,
    )
