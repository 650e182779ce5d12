"""How the Bloch factor of one direction enters the operator of a cell with or without mirrors.

Along a direction p, Qₜ(λ) = Qₜ(1) + Σₙ (λⁿ - 1) Aₜₙ for each term t.
"""

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction
from whitneyhom.waves.fem.mirrors.parity import submasks
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding
from whitneyhom.waves.fem.space.operator import WaveOperator

# The powers are evened out over at most so many layers of elements.
_EVENING_LAYERS = 8


class Gluing:
    """The couplings between opposite faces of the cell, for Bloch waves along one direction.

    The mirrors that contain the direction are `kept`, since the waves are even or odd in them, and the others
    are `crossed`; both are bit masks. A wave must be followed through the copies that the crossed mirrors
    make, which `images` lists. Its values there are numbered unknown·len(images) + image, so that an unknown
    on a plane where two images meet appears in both.

    powers: (elements, copies, n), the power of λ in each local coefficient.
    near: the values in elements that touch a glued face, which alone feel the Bloch factor.
    couplings: for every n ≠ 0, the matrix Aₜₙ of each term, on the values `near`.
    """

    def __init__(self, operator: WaveOperator, unfolding: Unfolding, direction: Direction) -> None:
        self.operator, self.unfolding, self.direction = operator, unfolding, direction
        self.kept = sum(
            1 << bit for bit, mirror in enumerate(unfolding.mirrors) if not direction[mirror.axis]
        )
        self.crossed = unfolding.copies - 1 - self.kept
        self.images = submasks(self.crossed)
        self.powers = unfolding.shifts @ np.array(direction, np.int8)
        if np.abs(direction).sum() > 1:
            self.powers = _evened(self.powers, unfolding.dofs)
        powers, dofs = self.powers[:, self.images], operator.dofs[:, None]
        places = np.where(dofs >= 0, dofs * len(self.images) + np.arange(len(self.images))[:, None], -1)
        touching = np.ptp(powers, axis=-1) > 0
        self.near = np.setdiff1d(places[touching], -1)
        shape = (len(self.near),) * 2
        self.couplings: dict[int, list[csr_array]] = {}
        for number, term in enumerate(operator.terms):
            chosen, image = np.nonzero(touching[term.elements])
            own, place = powers[term.elements[chosen], image], places[term.elements[chosen], image]
            steps = (own[:, None, :] - own[:, :, None]) * ((place >= 0)[:, None] & (place >= 0)[..., None])
            place = np.searchsorted(self.near, place)
            for n in range(1, steps.max(initial=0) + 1):
                e, i, j = np.nonzero(steps == n)
                if len(e):
                    matrix = csr_array((term.blocks[chosen[e], i, j], (place[e, i], place[e, j])), shape)
                    for power, each in ((n, matrix), (-n, operator.signs[number] * matrix.T)):
                        by_term = self.couplings.setdefault(power, [csr_array(shape)] * len(operator.terms))
                        by_term[number] = each


def _evened(powers: Array, dofs: Array) -> Array:
    """Equivalent powers of λ that differ by at most 1 within an element, so that Q(λ) is quadratic.

    They differ by more where faces of the cell meet. But an unknown may be rescaled by any power of λ.
    """
    evened = powers
    for _ in range(_EVENING_LAYERS):
        excess = evened - evened.min(axis=-1, keepdims=True) - 1
        if not (too_high := excess > 0).any():
            return evened
        lowering = np.zeros(dofs.max() + 1, powers.dtype)
        np.maximum.at(lowering, dofs[too_high], excess[too_high])
        evened = evened - lowering[dofs]
    return powers
