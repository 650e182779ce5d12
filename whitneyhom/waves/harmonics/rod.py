"""Recognizing the cells that cylindrical harmonics can solve."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Geometry, Solid
from whitneyhom.cell.media import Medium
from whitneyhom.errors import InputError

# The rounding error of a tensor that has been rotated about z, relative to its largest entry.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Rod:
    """Concentric shells from the inside out: shell i ends at radii[i], and the last region is the host."""

    width: float
    height: float
    radii: tuple[float, ...]
    regions: tuple[int, ...]


def as_rod(geometry: Geometry) -> Rod:
    """The cell as a centred rod. For any other cell, InputError gives the reason."""
    lattice = geometry.lattice
    if lattice.dimension != 2 or not lattice.is_rectangular:
        raise InputError("it needs a square or rectangular 2D lattice")
    width, height = lattice.vectors[0][0], lattice.vectors[1][1]
    radii: list[float] = []
    regions: list[int] = []
    # Solids of the host's own material change nothing, and a cell that is all host may have been shortened.
    for solid in reversed(geometry.solids) if any(solid.region for solid in geometry.solids) else ():
        if solid.is_sheet:
            raise InputError(f"inclusions.{solid.inclusion} is a sheet")
        radius = _centred_radius(solid)
        if radius is None:
            raise InputError(f"inclusions.{solid.inclusion} is not a cylinder at the centre of the cell")
        if radius >= min(width, height) / 2:
            raise InputError(f"inclusions.{solid.inclusion} reaches the cell boundary")
        if not radii or radius > radii[-1]:
            radii.append(radius)
            regions.append(solid.region)
    return Rod(width, height, tuple(radii), (*regions, 0))


def is_circular(medium: Medium) -> bool:
    """Whether the medium is unchanged by rotations about z."""
    if medium.is_isotropic:
        return True
    tensors = medium.tensors
    departures = np.abs([tensors[:, 0, 0] - tensors[:, 1, 1], tensors[:, 0, 1] + tensors[:, 1, 0]])
    is_round = (departures <= _ROUNDING * np.abs(tensors).max(axis=(1, 2))).all()
    return bool(is_round) and not medium.couples_polarizations


def _centred_radius(solid: Solid) -> float | None:
    shape = solid.shape
    if any(solid.center):
        return None
    if isinstance(shape, Ellipsoid) and len(set(shape.semi_axes)) == 1:
        return shape.semi_axes[0]
    return shape.radius if isinstance(shape, Cylinder) else None
