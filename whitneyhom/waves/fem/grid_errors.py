"""The error in ζ from the details of the shapes that a cut grid misses. Two levels may miss the same."""

import numpy as np

from whitneyhom.cell.model import Cell
from whitneyhom.meshing.grid.sizes import Misfit

# Stands for an error without a bound, where infinity would mean that there is no estimate yet.
UNBOUNDED = 1e3
# On a conducting ball the mean of E² is three times that of the applied field. No dielectric's is more.
_SURFACE_FIELD = 3


def misfit_error(cell: Cell, misfits: tuple[Misfit, ...], frequency: float, size: float) -> tuple[float, str]:
    """The error in a ζ of this size, and its cause if a part is lost. Finer grids reduce the rest.

    A misplaced volume V changes ε by up to V Δε. A corrugation of height d and wave number k changes it by
    about ½ ∫ k d² (Δε)²/Σε E² dA, in which ∫ k d² dA is the roughness. The same holds for μ.
    """
    if not misfits:
        return 0.0, ""
    media = [medium for medium in cell.media(frequency) if medium.conductance is None or medium.is_conductor]
    values = np.array([np.linalg.eigvals(medium.tensors) for medium in media if not medium.is_conductor])
    if len(values) < len(media) or (values.real <= 0).any():
        rough = shifted = _SURFACE_FIELD * size
        lost = np.inf  # A wire or a crack of any thickness may make or break a circuit.
    else:
        moduli = np.abs(values).swapaxes(0, 1).reshape(2, -1)
        spread = np.abs(values[:, None, :, :, None] - values[:, :, None]).max(axis=(0, 1, 3, 4))
        total = moduli.max(axis=1) + moduli.min(axis=1)
        rough = ((spread / total) ** 2 * np.minimum(total / 2, _SURFACE_FIELD * size)).max()
        shifted, lost = spread.max(), (spread * moduli.max(axis=1) / moduli.min(axis=1)).max()
    error = sum(rough * each.roughness + shifted * each.excess for each in misfits)
    missing = sum(lost * each.lost for each in misfits if each.lost)
    if missing <= cell.tolerance * size:
        return float(error + missing), ""
    return float(min(error + missing, UNBOUNDED)), (
        f"a wall, strut or gap of inclusions.{max(misfits, key=lambda each: each.lost).inclusion} is thinner "
        "than the grid resolves, and a part of it is missing; thicken it, or set a smaller mesh.size"
    )
