"""The few waves along many layers that a plane wave can launch, without finding all the others.

Arnoldi's iteration starts from the uniform fields. It brings out a wave the sooner, the more of it is
uniform, and so needs few steps for a stack that is thin against the wavelength or repeats inside its period.
"""

from collections.abc import Callable

import numpy as np

from whitneyhom.arrays import Array

# The sizes of the Krylov space at which its waves are examined. The last holds about 80 that propagate.
SIZES = (16, 32, 64, 104, 160)
# A wave has converged at this relative residual, which is a little above the rounding of a long stack.
_CONVERGED = 1e-10
# A unit vector that keeps less than this outside the space adds nothing to it.
_DEPENDENT = 1e-13


def launched_eigenpairs(
    operator: Callable[[Array], Array], uniform: Array, is_slow: Callable[[Array], Array], least_share: float
) -> tuple[Array, Array] | None:
    """Eigenvalues (waves,) and vectors (size, waves) of `operator`, or None if there are too many to find.

    They include all that have more than `least_share` in the span of the orthonormal columns of `uniform`
    (size, few), and whose eigenvalue `is_slow`: that of a wave that decays slowly enough to be chosen.
    """
    width = uniform.shape[1]
    # The basis is kept as rows, so that only the part in use is ever touched.
    basis = np.empty((SIZES[-1] + 2 * width, len(uniform)), complex)
    projected = np.zeros((len(basis), len(basis)), complex)
    basis[:width], done, size = uniform.T, 0, width
    for wanted in SIZES:
        while done < min(size, wanted):
            images = operator(basis[done:size].T).T
            scale = np.linalg.norm(images, axis=1).max()
            for _ in range(2):  # The second pass removes the rounding of the first.
                overlaps = (images.conj() @ basis[:size].T).conj()
                projected[:size, done:size] += overlaps.T
                images = images - overlaps @ basis[:size]
            new, sizes, mixing = np.linalg.svd(images.T, full_matrices=False)
            count = np.count_nonzero(sizes > _DEPENDENT * scale)
            basis[size : size + count] = new.T[:count]
            projected[size : size + count, done:size] = (sizes[:, None] * mixing)[:count]
            done, size = size, size + count
        values, vectors = np.linalg.eig(projected[:done, :done])
        residuals = np.linalg.norm(projected[done:size, :done] @ vectors, axis=0)
        is_coupled = np.linalg.norm(vectors[:width], axis=0) ** 2 > least_share
        found = is_coupled & (residuals <= _CONVERGED * np.abs(values))
        if not (is_coupled & ~found & is_slow(values)).any():
            # There should be a wave for each polarization and sense, even if it decays fast.
            is_complete = np.count_nonzero(np.linalg.svd(vectors[:width, found])[1] > least_share) == width
            if is_complete or done == size or wanted == SIZES[-1]:
                return values[found], basis[:done].T @ vectors[:, found]
    return None
