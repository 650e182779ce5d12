"""Plain sentences on what a user should know about a slab."""

from collections.abc import Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import uniform_axes
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import Point
from whitneyhom.slab.cascade.chain import Scattering
from whitneyhom.slab.oblique import ObliqueMedium
from whitneyhom.slab.real import Solved
from whitneyhom.waves.floquet import INCIDENT, Floquet
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.light import Light

# An order counts as grazing within this kx/ω, which is a part in 20,000 of the frequency.
_GRAZING = 0.01
# A model that gives out less than this share more power than it receives is not remarked on.
_NOTABLE_GAIN = 1e-3
# An error of an amplitude that shows in any plot of R or T.
_LARGE_ERROR = 0.1
# A wave that keeps this share of its amplitude over a row crosses ten of them with a third.
_UNDAMPED = 0.9
# Waves whose decay over a row differs by fewer nepers than this are equally slow.
_TIE = 1e-3

SINGULAR_NONLOCAL = "The nonlocal slab is NaN, since its equations are singular; move the frequency slightly."


def about_solution(what: str, solved: Solved, tolerance: float) -> Iterator[str]:
    if solved.failed:
        yield sentence(f"{what} could not be solved: {solved.obstacle}")
    elif solved.error > tolerance:
        error = (
            f"its error is about {solved.error:.0e}" if np.isfinite(solved.error) else "its error is unknown"
        )
        yield sentence(f"{what} missed the tolerance, and {error}: {solved.obstacle}")


def about_adapted(bulk: Array, adapted: Array) -> Iterator[str]:
    if np.nan_to_num(np.abs(adapted - bulk)).max() > np.nan_to_num(np.abs(bulk)).max():
        yield (
            "The adapted ζ differs from the bulk one by more than that one's size: "
            "it is a mere fit, and says little about the material."
        )


def about_local(
    cell: Cell, frequency: float, light: Light, real: Scattering, model: Scattering
) -> Iterator[str]:
    incident = INCIDENT[cell.polarizations[0]]
    power = light.powers(model.amplitudes)[:, incident].sum(axis=0).max()
    if not model.is_known(light, incident):
        yield "The effective slab is NaN where it needs entries of ζ that are undetermined or singular."
    if all(m.is_passive for m in cell.media(frequency)) and power > 1 + max(
        _NOTABLE_GAIN, 3 * cell.tolerance
    ):
        yield "The effective slab gives out more power than it receives, since its ζ is not passive."
    if np.abs(model.amplitudes - real.amplitudes)[:, incident].max() > max(_LARGE_ERROR, 3 * cell.tolerance):
        yield (
            f"The local ζ misses this slab by more than {_LARGE_ERROR:g}. `whom slab --nonlocal` uses ζ at "
            "each angle, and a matrix for each surface."
        )


def about_unused_local(point: Point, is_known: bool) -> Iterator[str]:
    """Notes on the local ζ where it is shown only for comparison, beside the nonlocal slab."""
    if point.status in ("failed", "unconverged"):
        yield from (f"Of the local ζ alone: {note}" for note in point.notes)
    if point.status != "failed" and not is_known:
        yield "The slab of the local ζ, shown for comparison, is NaN: it needs entries that are undetermined."


def about_medium(outcome: Refined[ObliqueMedium] | SolverError, cut: Cut, tolerance: float) -> Iterator[str]:
    if isinstance(outcome, SolverError):
        yield sentence(f"there is no ζ(k_t): {outcome}")
        return
    if outcome.relative_error > tolerance:
        yield sentence(f"the 4×4 and surface matrices missed the tolerance: {outcome.obstacle}")
    medium = outcome.solution
    if (kept := medium.next_wave(cut.spacing)) > _UNDAMPED:
        yield (
            f"A second Bloch wave propagates, or nearly: it keeps {kept:.0%} of its amplitude over a row. "
            "No single medium describes the crystal at this angle."
        )
    elif kept and np.abs(np.abs(medium.phases.imag) + np.log(medium.next_factor)).min() < _TIE:
        yield "A second Bloch wave decays as slowly as the first, so the choice between them is arbitrary."
    elif medium.has_stronger_wave:
        yield (
            "A second Bloch wave decays faster than the first, but carries more of a plane wave across one "
            "row. The medium describes thick slabs only."
        )


def about_branch(medium: ObliqueMedium) -> Iterator[str]:
    if medium.in_gap.any():
        yield (
            "The waves lie in a Bragg gap at the zone edge, where the sign of Re k across the rows is "
            "arbitrary. It changes ζ(k_t), and not what a whole number of rows does."
        )
    if medium.at_zone_edge:
        yield (
            "At this band edge two waves merge at the zone's boundary, and with opposite k they have no "
            "finite ζ. Both were given the same k, which shows as a magnetoelectric term and predicts the "
            "same slabs."
        )


def about_normal_entries(bulk: Point, is_known: bool) -> Iterator[str]:
    if bulk.status in ("failed", "unconverged"):
        yield from (f"Of the `face` ζ, which gives the normal entries: {note}" for note in bulk.notes)
    if not is_known:
        yield (
            "ζ(k_t) is NaN where it needs normal entries that the `face` ζ leaves undetermined. "
            "The 4×4 and surface matrices do not need them."
        )


def about_sheets(cut: Cut) -> Iterator[str]:
    if len(cut.sheet_faces) > 1:
        yield (
            "Sheets lie on both faces of the cell, which in the crystal are one plane, so each surface of "
            "the slab has all of them, at half their conductance. To keep them apart make the cell longer; "
            "for a ground plane use `incidence: {back: pec}`."
        )


def about_surface(cell: Cell, cut: Cut, light: Light) -> Iterator[str]:
    yield from about_sheets(cut)
    try:
        modes = Floquet.of(cut, light, "Ez", _GRAZING * light.omega)
    except SolverError:
        return
    # Along a direction in which the cell is uniform, nothing is diffracted.
    uniform = cut.lattice.matrix[[axis for axis in uniform_axes(cell.geometry) if axis != cut.axis], 1:]
    excited = (np.abs((modes.kt[1:] - modes.kt[0]) @ uniform.T) < np.pi).all(axis=1)
    kx = np.concatenate([modes.inside(medium).kx[1:][excited] for medium in light.outside]) / light.omega
    if (np.abs(kx.real) > kx.imag).any():
        yield (
            "Other diffraction orders propagate, which no homogeneous slab has. "
            "R and T include their power; r and t are the zeroth order alone."
        )
    if (np.abs(kx) < _GRAZING).any():
        yield (
            "A diffraction order grazes the surface (a Wood anomaly), "
            "so r and t change abruptly with frequency and angle here."
        )
