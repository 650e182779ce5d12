"""The job of `whom slab`: the real slab and its models at every point of a study."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import checked_cut, checked_layers, with_angles
from whitneyhom.jobs.run import survey
from whitneyhom.reading.study import Study
from whitneyhom.results.columns import Columns
from whitneyhom.results.oblique import MATRICES
from whitneyhom.results.slab import dataset_name, slab_schema
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import Schema
from whitneyhom.slab.cascade.chain import Scattering
from whitneyhom.slab.comparison import Compared, SlabComparison, SlabRequest
from whitneyhom.slab.oblique import whole_matrices
from whitneyhom.sweep.job import CellSolver, Job
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.light import Light

_MOST_SLABS = 2_000_000  # The result is read whole to be printed, and this many take some 2 GB.


def slab_job(
    study: Study,
    layers: float,
    angles: Iterable[float] | float | None,
    adapt: bool,
    pointwise: bool,
    is_nonlocal: bool,
    real_only: bool = False,
) -> Job:
    """The job for a study. A cell that cannot be made into a slab is refused before any is solved."""
    if adapt and is_nonlocal:
        raise InputError("--adapt fits a local ζ to the slab, and --nonlocal fits nothing. Give one of them.")
    if real_only and (adapt or pointwise or is_nonlocal):
        raise InputError("--real-only solves no ζ, which --adapt, --nonlocal and --pointwise need. Give one.")
    study, angles = with_angles(study, angles)
    request = SlabRequest(
        checked_layers(layers), angles, adapt, pointwise, is_nonlocal=is_nonlocal, real_only=real_only
    )
    if (points := np.prod(study.shape) * len(study.frequencies) * len(request.angles)) > _MOST_SLABS:
        raise InputError(f"{points:,.0f} slabs are more than the limit of {_MOST_SLABS:,}. Ask for fewer.")
    layout, cost = survey(study)
    if pointwise and layout.dimension == 3:
        raise InputError("The slab with ζ(r) left unaveraged is for 2D cells only. Leave out --pointwise.")
    names = incident_names(study)
    models = [
        "lattice",
        *["effective"] * (not real_only),
        *["bulk"] * adapt,
        *["bare", "local"] * is_nonlocal,
        *["pointwise"] * pointwise,
    ]
    schema = slab_schema(request.layers, request.angles, names, models)
    cost = replace(cost, later=cost.first)  # The real slab is solved afresh at each frequency.
    solver_of = partial(_solver_of, study, request, schema)
    return Job(
        replace(layout, waves=0, oblique=False),
        schema,
        StoredInput.of(study),
        study.fingerprint,
        cost,
        solver_of,
    )


def incident_names(study: Study) -> tuple[str, ...]:
    """The incident polarizations, "s" or "p". A study with a cell that makes no slab is refused."""
    polarizations = study.cell().polarizations
    for index in np.ndindex(study.shape):
        cell = study.cell(index)
        checked_cut(study, cell, index)
        if cell.polarizations != polarizations:
            raise study.refusal("sweep", "a slab has its own axis of polarizations; use polarization: both")
    return tuple("sp"[i] for polarization in polarizations for i in INCIDENT[polarization])


def _solver_of(study: Study, request: SlabRequest, schema: Schema, index: tuple[int, ...]) -> CellSolver:
    cell = study.cell(index)
    cut = checked_cut(study, cell, index)
    comparisons = {p: SlabComparison(cell, cut, p, request) for p in cell.polarizations}

    def solve(frequencies: list[float]) -> Iterator[tuple[int, Columns]]:
        for number, frequency in enumerate(frequencies):
            yield (
                number,
                _values(schema, cut.spacing, {p: each.at(frequency) for p, each in comparisons.items()}),
            )

    return solve


def _values(schema: Schema, spacing: float, found: dict[Polarization, Compared]) -> Columns:
    """The values of one frequency of one cell, under the names of the schema."""
    values = {name: schema.blanks(name) for name in schema.stored}
    components = np.concatenate([COMPONENTS[polarization] for polarization in found])
    for name in ("zeta", "bulk_zeta") if "effective_r" in values else ():
        values[name][np.ix_(components, components)] = 0
    for polarization, compared in found.items():
        block = np.ix_(COMPONENTS[polarization], COMPONENTS[polarization])
        values["zeta"][block], values["bulk_zeta"][block] = compared.zeta[block], compared.point.zeta[block]
        for incident in INCIDENT[polarization]:
            wave = np.s_[:, schema.scales["polarization"].values.index("sp"[incident])]
            values["status"][wave] = compared.statuses
            values["lattice_status"][wave] = compared.real_statuses
            values["zeta_status"][wave] = compared.zeta_statuses
            values["notes"][wave] = ["\n".join(notes) for notes in compared.notes]
            values["discretization"][wave] = [np.nan if s.failed else s.error for s in compared.real]
            values["admittance"][wave] = [light.admittances[:, incident] for light in compared.lights]
            if compared.media:
                values["next_wave"][wave] = [m.next_wave(spacing) if m else np.nan for m in compared.media]
            for model, scatterings in compared.models.items():
                for name, column in _response(scatterings, compared.lights, incident).items():
                    values[dataset_name(model, name)][wave] = column
    for angle, each in enumerate(zip(*(compared.media for compared in found.values()), strict=True)):
        if media := {
            polarization: medium for polarization, medium in zip(found, each, strict=True) if medium
        }:
            for name, matrix in zip(MATRICES, whole_matrices(media), strict=True):
                values[name][angle] = matrix
    return values


def _response(scatterings: list[Scattering], lights: list[Light], incident: int) -> dict[str, Array]:
    """The fields of a `Response`, each (angles,), for s (0) or p (1)."""
    pairs = list(zip(scatterings, lights, strict=True))
    amplitudes = np.array([np.where(light.defined, s.amplitudes, UNKNOWN) for s, light in pairs])
    diffracted = np.array([s.diffracted[:, incident] for s in scatterings])
    power = (
        np.array([light.powers(a)[:, incident] for a, light in zip(amplitudes, lights, strict=True)])
        + diffracted
    )
    found = {"R": power[:, 0], "T": power[:, 1], "diffracted": diffracted.sum(axis=1)}
    # By angle, outgoing side, outgoing polarization and lit side.
    amplitudes = amplitudes.reshape(-1, 2, 2, 2, 2)[..., incident]
    for lit, side in enumerate(("", "_back")):
        for outgoing, cross in ((incident, ""), (1 - incident, "_cross")):
            found[f"r{side}{cross}"] = amplitudes[:, lit, outgoing, lit]
            found[f"t{side}{cross}"] = amplitudes[:, 1 - lit, outgoing, lit]
    return found
