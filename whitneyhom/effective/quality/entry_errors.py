"""The error of each entry of ζ, from that of the whole matrix."""

import math

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.waves.ladder import Refined

# An entry can stand still by chance from one resolution to the next. So its relative error is never put
# below this share of the largest among the entries, which come from the same waves.
_LEAST_SHARE = 0.25
# The relative rounding error of the waves and the fit, which two resolutions may have in common.
_ROUNDING = 1e-12


def entry_errors(part: Refined[Solution]) -> Array:
    """(components, components): the absolute error of each entry, which is 0 if symmetry forbids the entry.

    The entry that moved most in either of the last two refinements has the whole error, and the others have
    it in proportion.
    """
    solution, zeta = part.solution, part.solution.average.zeta
    allowed = solution.invariants.sign.reshape(zeta.shape) != 0
    matrices = [each.average.zeta for each in (*solution.earlier[-2:], solution)]
    changes = np.abs(np.diff(matrices, axis=0)) * solution.average.determined
    if not (changes.size and math.isfinite(changes.sum() + part.error)):
        return np.where(allowed, part.error, 0.0)
    largest = changes.max(axis=(1, 2), keepdims=True)
    errors = part.error * (changes / np.where(largest > 0, largest, 1)).max(axis=0)
    sizes = np.maximum(1, np.abs(zeta.diagonal()))
    scales = np.maximum(np.sqrt(np.outer(sizes, sizes)), np.abs(zeta))
    errors = np.maximum(errors, _LEAST_SHARE * (errors / scales).max() * scales) + solution.average.error
    if solution.solver.error_floor(solution.frequency)[0]:
        floors = np.array([solution.solver.error_floor(solution.frequency, size)[0] for size in sizes])
        errors = np.maximum(errors, np.sqrt(np.outer(floors, floors)))
    least = np.maximum(_ROUNDING, solution.average.leaks) * scales
    return np.where(allowed, np.maximum(np.minimum(errors, part.error), least), 0.0)


def imaginary_errors(part: Refined[Solution], errors: Array) -> Array:
    """(components, components): the error of each entry's imaginary part, for the `errors` of the entries.

    A small loss is known as a share of itself, and so far better than its entry. Its error is its own change
    in the last refinements, and no smaller a share of the largest loss than the entries' errors are of them.
    """
    solution, zeta = part.solution, part.solution.average.zeta
    matrices = [each.average.zeta for each in (*solution.earlier[-2:], solution)]
    changes = np.diff(matrices, axis=0) * solution.average.determined
    if not (changes.size and math.isfinite(np.abs(changes).sum() + part.error)):
        return errors
    largest = np.abs(changes).max(axis=(1, 2), keepdims=True)
    own = part.error * (np.abs(changes.imag) / np.where(largest > 0, largest, 1)).max(axis=0)
    scales = np.maximum(1, np.abs(zeta))
    own = np.maximum(
        np.maximum(own, np.abs(changes[-1].imag)), (errors / scales).max() * np.abs(zeta.imag).max()
    )
    # No refinement shows the error of a metal's model, of the quadrature or of rounding.
    floor = solution.solver.error_floor(solution.frequency, solution.size)[0] + solution.average.error
    return np.minimum(errors, own + floor + np.maximum(_ROUNDING, solution.average.leaks) * scales)
