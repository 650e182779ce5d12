"""The plane waves exp(ik·r - iωt) of a homogeneous medium, in which (D, B) = ζ (E, H)."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.vector_fields import curl_matrix


def plane_wave_roots(
    zeta: Array,
    gradient: Array,
    frequency: float | Array,
    count: int,
    offset: Array | None = None,
    components: Sequence[int] | None = None,
) -> Array:
    """(..., count): the smallest s for which k = s·gradient + offset is the wave vector of a plane wave.

    They solve det(ωζ - C(k)) = 0, with C the `curl_matrix`. `frequency` (...) is ω, in the unit of k.
    Its shape and those of `zeta` and `gradient` (..., 3) broadcast.
    `zeta` is (..., 6, 6), and the fields whose diagonal entry is NaN are taken to vanish. Or it is the block
    of ζ on the given `components` of (E, H). The roots are NaN if ζ is not finite on the remaining fields.
    """
    if components is None:
        diagonals = zeta.diagonal(axis1=-2, axis2=-1).reshape(-1, 6)
        components = np.flatnonzero(np.isfinite(diagonals).all(axis=0)).tolist()
        zeta = zeta[..., components, :][..., components]
    (rows, columns), omega = np.ix_(components, components), np.asarray(frequency)[..., None, None]
    rest = omega * zeta - (0 if offset is None else curl_matrix(offset)[..., rows, columns])
    rest, curl = np.broadcast_arrays(rest.astype(complex), curl_matrix(gradient)[..., rows, columns])
    roots = np.full((*rest.shape[:-2], count), UNKNOWN)
    if len(components) and np.isfinite(rest).all():
        found = _eigenvalues(rest, curl) if omega.any() else np.zeros(roots.shape)
        # Longitudinal fields have infinite roots.
        found = np.take_along_axis(found, np.argsort(np.abs(found))[..., :count], -1)
        roots[..., : found.shape[-1]] = np.where(np.isfinite(found), found, UNKNOWN)
    return roots


def _eigenvalues(matrices: Array, curls: Array) -> Array:
    """(..., n): the s with det(matrix - s·curl) = 0, for each pair of matrices (..., n, n)."""
    try:
        inverses = np.linalg.eigvals(np.linalg.solve(matrices, curls))
    except np.linalg.LinAlgError:  # s = 0 is a root, which only the slower QZ algorithm can find.
        from scipy.linalg import eigvals

        roots = [eigvals(matrices[at], curls[at]) for at in np.ndindex(matrices.shape[:-2])]
        return np.reshape(roots, matrices.shape[:-1])
    return np.divide(1, inverses, out=np.full(inverses.shape, np.inf, complex), where=inverses != 0)
