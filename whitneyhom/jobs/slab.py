"""From a cell file to its slabs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import as_study, checked_angles, checked_cut, checked_layers
from whitneyhom.reading.study import Study
from whitneyhom.results.atomic import PathName
from whitneyhom.results.layout import Layout
from whitneyhom.results.slab import Response, SlabResult
from whitneyhom.results.stored import StoredInput
from whitneyhom.slab.chain import Scattering
from whitneyhom.slab.comparison import INCIDENT, Compared, SlabComparison, SlabRequest
from whitneyhom.sweep.plan import Plan
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.waves.interface import COMPONENTS

_MOST_POINTS = 2_000_000
_UNKNOWN = complex(np.nan, np.nan)


def compare_slab(
    study: Study | PathName,
    layers: int,
    angles: Iterable[float] | float = (0,),
    adapt: bool = False,
    *,
    pointwise: bool = False,
    overrides: Mapping[str, object] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SlabResult:
    """A slab of `layers` real cells beside the homogeneous one, at every point of a cell file or study.

    The slab stands in vacuum, with its normal along x. The angles are in degrees, in the xy plane.
    adapt: fit ζ to this slab at these angles, starting from the bulk value.
    pointwise: also solve the slab with ζ(r) left unaveraged; 2D only.
    overrides: values that replace those of the file, as in `{"method": "face"}`.
    progress: called with the number of solves done and the number in all.

    A point that cannot be computed has the status "failed"; bad input raises InputError.
    """
    study = as_study(study, overrides)
    request = SlabRequest(checked_layers(layers), checked_angles(angles), adapt, pointwise)
    layout, polarizations = _planned(study, request)
    result = _empty(study, layout, polarizations, request)
    done = 0
    with worker_limits(layout.dimension, 1):
        for index in np.ndindex(study.shape):
            cell = study.cell(index)
            for polarization in polarizations:
                comparison = SlabComparison(cell, checked_cut(study, cell, index), polarization, request)
                for number, frequency in enumerate(cell.frequencies):
                    if progress:
                        progress(done, layout.size * len(polarizations))
                    _store(result, (*index, number), polarization, comparison.at(frequency))
                    done += 1
    if progress:
        progress(done, done)
    return result


def _planned(study: Study, request: SlabRequest) -> tuple[Layout, tuple[Polarization, ...]]:
    """Visit every cell, so that one which cannot be made into a slab is refused before any is solved."""
    if (points := np.prod(study.shape) * len(study.frequencies) * len(request.angles)) > _MOST_POINTS:
        raise InputError(f"{points:,.0f} slabs are more than the limit of {_MOST_POINTS:,}. Ask for fewer.")
    layout, polarizations = replace(Plan.of(study, 0).layout, waves=0), study.cell().polarizations
    if request.pointwise and layout.dimension == 3:
        raise InputError("The slab with ζ(r) left unaveraged is for 2D cells only. Leave out --pointwise.")
    for index in np.ndindex(study.shape):
        cell = study.cell(index)
        checked_cut(study, cell, index)
        if cell.polarizations != polarizations:
            raise study.refusal("sweep", "a slab has its own axis of polarizations; use polarization: both")
    return layout, polarizations


def _empty(
    study: Study, layout: Layout, polarizations: tuple[Polarization, ...], request: SlabRequest
) -> SlabResult:
    names = tuple("sp"[i] for polarization in polarizations for i in INCIDENT[polarization])
    shape = (*layout.shape, len(request.angles), len(names))
    models = ["lattice", "effective", *["bulk"] * request.adapt, *["pointwise"] * request.pointwise]
    zeta = np.full((*layout.shape, 6, 6), _UNKNOWN)
    solved = np.concatenate([COMPONENTS[polarization] for polarization in polarizations])
    zeta[..., solved[:, None], solved] = 0
    blanks = [_UNKNOWN if f.name[0] in "rt" else np.nan for f in fields(Response)]
    return SlabResult(
        layout=layout,
        input=StoredInput.of(study),
        layers=request.layers,
        angles=request.angles,
        polarizations=names,
        responses={model: Response(*(np.full(shape, blank) for blank in blanks)) for model in models},
        zeta=zeta,
        bulk_zeta=zeta.copy(),
        status=np.empty(shape, object),
        notes=np.empty(shape, object),
        discretization=np.empty(shape),
    )


def _store(
    result: SlabResult, point: tuple[int, ...], polarization: Polarization, compared: Compared
) -> None:
    block = np.ix_(COMPONENTS[polarization], COMPONENTS[polarization])
    result.zeta[point][block], result.bulk_zeta[point][block] = (
        compared.zeta[block],
        compared.point.zeta[block],
    )
    for incident in INCIDENT[polarization]:
        place: tuple[int | slice, ...] = (*point, slice(None), result.polarizations.index("sp"[incident]))
        result.status[place] = compared.statuses
        result.notes[place] = ["\n".join(notes) for notes in compared.notes]
        result.discretization[place] = [np.nan if solved.failed else solved.error for solved in compared.real]
        for model, scatterings in compared.models.items():
            for name, values in _response(scatterings, incident).items():
                getattr(result.responses[model], name)[place] = values


def _response(scatterings: list[Scattering], incident: int) -> dict[str, Array]:
    """The fields of a `Response`, each (angles,), for s (0) or p (1)."""
    # By angle, outgoing side, outgoing polarization and lit side.
    amplitudes = np.array([s.amplitudes for s in scatterings]).reshape(-1, 2, 2, 2, 2)[..., incident]
    diffracted = np.array([s.diffracted[:, incident] for s in scatterings])
    power = (np.abs(amplitudes[..., 0]) ** 2).sum(axis=2) + diffracted
    found = {"R": power[:, 0], "T": power[:, 1], "diffracted": diffracted.sum(axis=1)}
    for lit, side in enumerate(("", "_back")):
        for outgoing, cross in ((incident, ""), (1 - incident, "_cross")):
            found[f"r{side}{cross}"] = amplitudes[:, lit, outgoing, lit]
            found[f"t{side}{cross}"] = amplitudes[:, 1 - lit, outgoing, lit]
    return found
