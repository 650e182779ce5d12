"""The job of `whom fields`: the fields of one cell at one frequency, on a grid."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.effective.basis import WaveBasis
from whitneyhom.effective.fit import grid as grid_points
from whitneyhom.effective.homogenizer import Homogenizer, wave_count
from whitneyhom.errors import SolverError
from whitneyhom.fields.grids import cell_grid, permittivity_at, slab_grid
from whitneyhom.fields.rebuilding import rebuild
from whitneyhom.jobs.checks import checked_angles, checked_cut, checked_layers
from whitneyhom.reading.study import Study
from whitneyhom.results.fields import FieldResult
from whitneyhom.results.point import Status
from whitneyhom.results.stored import StoredInput
from whitneyhom.slab.comparison import INCIDENT, Compared, SlabComparison, SlabRequest
from whitneyhom.slab.homogeneous import completed, slab_field
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.waves.selection import direction_name
from whitneyhom.whitney.interpolants import coarse_eh

_UNKNOWN = complex(np.nan, np.nan)


def sample_waves(study: Study, grid: int | None) -> FieldResult:
    cell = _only_cell(study)
    nodes = cell_grid(cell, grid, wave_count(cell))
    u = grid_points(nodes).reshape(-1, 3)
    vectors = cell.lattice.matrix
    with worker_limits(cell.lattice.dimension, 1):
        solved = Homogenizer(replace(cell, basis=replace(cell.basis, probes=()))).solve(cell.frequencies[0])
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
        layers=0,
        labels=tuple(label for basis in bases for label in _wave_labels(basis, point.frequency)),
        polarizations=point.polarizations,
        angles=np.full(len(point.k), np.nan),
        k=point.k,
        status=point.status,
        notes=point.notes,
    )


def sample_slab(
    study: Study, layers: int, angles: Iterable[float] | float, adapt: bool, grid: int | None
) -> FieldResult:
    cell, request = (
        _only_cell(study),
        SlabRequest(checked_layers(layers), checked_angles(angles), adapt, with_fields=True),
    )
    cut, frequency = checked_cut(study, cell), cell.frequencies[0]
    cases = [("sp"[i], a) for p in cell.polarizations for a in request.angles.tolist() for i in INCIDENT[p]]
    nodes = slab_grid(cut, request.layers, frequency, grid, len(cases))
    points = grid_points(nodes).reshape(-1, 3)
    parts: list[dict[str, Array]] = []
    statuses: list[Status] = []
    notes: list[str] = []
    with worker_limits(cell.lattice.dimension, 1):
        for polarization in cell.polarizations:
            comparison = SlabComparison(cell, cut, polarization, request)
            compared = comparison.at(frequency)
            parts += [
                _at_angle(comparison, compared, number, points) for number in range(len(request.angles))
            ]
            statuses += compared.statuses
            notes += [note for of_angle in compared.notes for note in of_angle]
    rows = cut.row_of(points, request.layers)
    inside = permittivity_at(cell, frequency, points - cut.step / 2)
    directions = np.radians([angle for _, angle in cases])
    return _result(
        study,
        cell,
        nodes,
        {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]},
        np.where((rows >= 0) & (rows < layers), inside, 1),
        layers=request.layers,
        adapted=bool(adapt),
        labels=tuple(f"{name} {angle:.12g}°" for name, angle in cases),
        polarizations=tuple(name for name, _ in cases),
        angles=np.array([angle for _, angle in cases]),
        k=frequency * np.column_stack([np.cos(directions), np.sin(directions), 0j * directions]),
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
    """As in "Hz +x" or "Ez -[1, 1]". Waves that would share a name are numbered."""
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
    """Each field (n, 6, incident polarizations). Those of the model are NaN where its amplitudes are."""
    cut, layers, incident = comparison.cut, comparison.request.layers, INCIDENT[comparison.polarization]
    angle, omega = comparison.request.angles[number], 2 * np.pi * compared.point.frequency
    if (real := compared.real[number].fields) is None:
        raise SolverError(compared.notes[number][0])
    found = {"lattice": real(points)}
    known = np.isfinite(compared.models["effective"][number].amplitudes[:, incident]).all(axis=0)
    if compared.homogenization is None or not known.any():
        return found | dict.fromkeys(("effective", "rebuilt"), np.full_like(found["lattice"], _UNKNOWN))
    coarse = partial(slab_field, completed(compared.zeta), angle, omega, layers * cut.spacing)
    rebuilt = rebuild(
        compared.homogenization.solutions[0], cut, layers, coarse, omega * np.sin(np.radians(angle)), points
    )
    models = {"effective": coarse(points), "rebuilt": rebuilt}
    return found | {name: np.where(known, values[..., incident], _UNKNOWN) for name, values in models.items()}


def _result(
    study: Study,
    cell: Cell,
    nodes: tuple[Array, ...],
    fields: dict[str, Array],
    permittivity: Array,
    **rest: Any,
) -> FieldResult:
    """`fields` are (nodes, 6, cases)."""
    shape = tuple(map(len, nodes))
    return FieldResult(
        input=StoredInput.of(study),
        frequency=cell.frequencies[0],
        dimension=cell.lattice.dimension,
        vectors=cell.lattice.matrix,
        lattice_constant=cell.lattice_constant or np.nan,
        grid=nodes,
        fields={name: np.moveaxis(values, -1, 0).reshape(-1, *shape, 6) for name, values in fields.items()},
        permittivity=permittivity.reshape(shape),
        **rest,
    )
