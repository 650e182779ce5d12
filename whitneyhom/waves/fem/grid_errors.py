"""The error in ζ from the details of the shapes that a cut grid misses. Two levels may miss the same."""

import numpy as np

from whitneyhom.cell.model import Cell
from whitneyhom.waves.fem.space.discretization import Discretization

# Stands for an error without a bound, where infinity would mean that there is no estimate yet.
UNBOUNDED = 1e3
# On a conducting ball the mean of E² is three times that of the applied field. No dielectric's is more.
_SURFACE_FIELD = 3
# A grid of more elements that still misses a shape's details is not refined: the next would take minutes.
_FINE_GRID = 12_000


def _sensitivities(cell: Cell, frequency: float, size: float, is_sheet: bool) -> tuple[float, float, float]:
    """The error in a ζ of this size for a unit of a misfit's roughness, of its excess, and of its lost part.

    A misplaced volume V changes ε by up to V Δε, and by the ratio of the two ε more if it is a gap. A
    corrugation of height d and wave number k changes it by about ½ ∫ k d² (Δε)²/Σε E² dA, in which ∫ k d² dA
    is the roughness. The same holds for μ.
    """
    bulk = {0, *(solid.region for solid in cell.geometry.solids if not solid.is_sheet)}
    media = [cell.materials[region].medium(frequency) for region in bulk]
    values = np.array([np.linalg.eigvals(medium.tensors) for medium in media if not medium.is_conductor])
    if is_sheet or len(values) < len(media) or (values.real <= 0).any():
        # A wire or a crack of any thickness may make or break a circuit.
        return _SURFACE_FIELD * size, _SURFACE_FIELD * size, np.inf
    values = values.swapaxes(0, 1).reshape(2, -1)
    spread = np.abs(values[:, None] - values[:, :, None]).max(axis=(1, 2))
    least, most = np.abs(values).min(axis=1), np.abs(values).max(axis=1)
    rough = (spread / (least + most)) ** 2 * np.minimum((least + most) / 2, _SURFACE_FIELD * size)
    return rough.max(), spread.max(), (spread * most / least).max()


def misfit_error(cell: Cell, mesh: Discretization, frequency: float, size: float) -> tuple[float, str]:
    """The error in a ζ of this size, and its cause, unless finer grids are to reduce it."""
    sheets = {solid.inclusion for solid in cell.geometry.solids if solid.is_sheet} if mesh.misfits else set()
    smoothed, missing = np.zeros((2, len(mesh.misfits)))
    for number, each in enumerate(mesh.misfits):
        rough, shifted, lost = _sensitivities(cell, frequency, size, each.inclusion in sheets)
        smoothed[number] = rough * each.roughness + shifted * each.excess
        missing[number] = each.lost and lost * each.lost
    cause = ""
    if missing.sum() > cell.tolerance * size:
        cause = (
            f"a wall, strut or gap of inclusions.{mesh.misfits[missing.argmax()].inclusion} is thinner than "
            "the grid resolves, and a part of it is missing; thicken it, or set a smaller mesh.size"
        )
    elif smoothed.sum() > cell.tolerance * size and len(mesh.regions) > _FINE_GRID:
        cause = (
            f"the grid smooths steps or details of inclusions.{mesh.misfits[smoothed.argmax()].inclusion}"
            ", which changes ζ by more than the tolerance; smooth the shape, or raise the tolerance"
        )
    return float(min(smoothed.sum() + missing.sum(), UNBOUNDED)), cause
