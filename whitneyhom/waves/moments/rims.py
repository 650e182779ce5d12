"""The part of a good conductor's impedance that lies closer to its rim than any mesh reaches.

Along a rim the current grows as 1/√d, down to d = |ℓ| with ℓ = iZ/ωμ for a sheet of impedance Z. So its loss
holds the logarithm of ℓ, which for copper is 1e-4 of a cell or less. A mesh whose last patch has the width h
cuts that logarithm off at h instead: the loss is a third too small, and hardly converges. A straight strip
shows how much is missing for each h/ℓ, and the patches along the rim are given that much more impedance.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import eigh

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents import Currents

# The steps of the model strip crowd toward both rims with this power, as those of the meshes do.
_POWER = 4
# Its exact current is taken on steps that grow by this factor, from this share of its width on.
_GROWTH, _FINEST = 1.15, 1e-13
# Around this h/|ℓ| the correction fades out, since the mesh then resolves the current.
_RESOLVED = 0.3
# Patches share one correction if their widths are within this factor.
_ALIKE = 4.0


@dataclass(frozen=True, eq=False)
class Rim:
    """A mask of patches that lie along a free edge, and have about this width."""

    patches: Array
    width: float


def rims_of(currents: Currents, region: int) -> list[Rim]:
    mesh = currents.mesh
    lengths = np.linalg.norm(np.roll(mesh.quads, -1, axis=1) - mesh.quads, axis=2) * (mesh.sides >= 0)
    lengths.flat[currents.halves.ravel()] = 0
    free = lengths.max(axis=1) * (mesh.region == region)
    if not len(own := np.flatnonzero(free)):
        return []
    logarithms, found = np.log(mesh.areas[own] / free[own]), []
    classes = np.rint((logarithms - np.median(logarithms)) / np.log(_ALIKE))
    for is_alike in classes == np.unique(classes)[:, None]:
        width = np.exp(np.average(logarithms[is_alike], weights=free[own[is_alike]]))
        found.append(Rim(np.isin(range(len(free)), own[is_alike]), float(width)))
    return found


def _modes(nodes: Array) -> tuple[Array, Array, Array]:
    """The even modes of a strip of width 1, whose `nodes` run from its rim to its middle.

    Returns their inductances, their total currents, and their densities on the rim's patch times the root of
    its width. The square of each has the integral 1.
    """
    widths = np.diff(nodes)
    points, weights = np.polynomial.legendre.leggauss(24)
    x = nodes[:-1, None] + widths[:, None] * (points + 1) / 2

    def mean_logarithm(start: Array) -> Array:
        """The mean of ln|d| over d from `start` on, across each patch, without the loss of digits."""
        stop = start + widths
        with np.errstate(divide="ignore", invalid="ignore"):
            beside = np.log(np.abs(stop)) + start / widths * np.log1p(widths / start)
        within = (stop * np.log(np.abs(stop)) - start * np.log(np.abs(start))) / widths
        return np.where(start * stop > 0, beside, within) - 1

    kernel = sum(mean_logarithm(nodes[:-1] - at[..., None]) for at in (x, 1 - x))
    means = np.tensordot(weights / 2, kernel, (0, 1))
    # The quadrature is the better over the smaller patch of two.
    means = np.triu(means) + np.triu(means, 1).T
    roots = np.sqrt(widths)
    values, vectors = eigh(np.diag(1 / widths), -means / (2 * np.pi) + 1)
    vectors = vectors / np.sqrt(values)
    return 1 / values, vectors.sum(axis=0), vectors[0] / roots[0]


@cache
def _exact_strip() -> tuple[Array, Array, Array]:
    return _modes(np.append(0, np.geomspace(_FINEST, 0.5, int(np.log(0.5 / _FINEST) / np.log(_GROWTH)))))


@cache
def _meshed_strip(steps: int) -> tuple[float, tuple[Array, Array, Array]]:
    """h, and the modes."""
    places = np.linspace(0, 1, 1000) ** _POWER / 2
    counts = 1 + places ** (1 / _POWER) - (1 - places) ** (1 / _POWER)
    nodes = np.interp(np.linspace(0, 1, steps // 2 + 1), counts, places)
    return nodes[1], _modes(nodes)


def added_share(ratios: Array, steps: int) -> Array:
    """The share by which a rim's impedance is raised, for h/ℓ on a mesh with `steps` across a trace.

    A capacitive sheet is taken by the modulus of its impedance.
    """
    (width, (values, totals, last)), (fine, sums, _) = _meshed_strip(steps), _exact_strip()
    ratios = np.where(ratios.real < 0, np.abs(ratios), ratios)
    sizes = np.abs(ratios)
    lengths = (width * sizes / ratios / np.clip(sizes, _RESOLVED / 10, width / _FINEST / 1e3))[..., None]

    def change(values: Array, totals: Array) -> Array:
        """That of the strip's impedance from ℓ = 0."""
        without, within = (totals**2 / values).sum(), (totals**2 / (values + lengths)).sum(axis=-1)
        return (totals**2 * lengths / (values * (values + lengths))).sum(axis=-1) / (without * within)

    whole, mixed, own = (
        (a * b / (values + lengths)).sum(axis=-1) for a, b in ((totals, totals), (totals, last), (last, last))
    )
    # The impedance in the last patch that makes up the difference, by Sherman and Morrison's formula.
    missing = change(fine, sums) - change(values, totals)
    lowered = missing * whole**2 / (1 + missing * whole)
    return lowered / (mixed**2 - lowered * own) / lengths[..., 0] * sizes**2 / (sizes**2 + _RESOLVED**2)
