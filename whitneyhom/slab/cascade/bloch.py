"""All the Bloch waves across the rows at one tangential wave vector, from the scattering matrix of a row.

A wave's state holds the forward and backward amplitudes at one interface between rows. At the next interface
it is the Bloch factor λ times that.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.slab.cascade.ports import ClosedRow
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.rows import LitRow
from whitneyhom.waves.selection import LAUNCHED, Rule, cheapest, jones_vectors

# The eigenproblem is shifted to this value of λ, which is arbitrary and so unlikely to be an eigenvalue.
_SHIFT = 0.37 + 0.59j
# Waves that decay by more nepers than this across a row are lost in rounding.
_STEEPEST_DECAY = 28.0
# So many of the slowest waves each way are looked at. Even a dense cell has fewer that symmetry uncouples.
_CANDIDATES = 24
# Eigenvalues that differ by less than this are one, to rounding.
_DEGENERATE = 1e-11
# Of two tied waves that couple equally, this bias takes the one of larger phase, at every resolution.
_TIE_BREAK = 1e-4


@dataclass(frozen=True)
class Candidate:
    """A slowly decaying wave.

    place: its index among the eigenvalues.
    sense: +1 if it decays, or carries its power, toward +x; else -1.
    factor, state: λ, and the amplitudes (2n,) at an interface.
    zeroth, share: its mean (Ey, Ez, Hy, Hz) on the interface, and the share of the field there that this is.
    """

    place: int
    sense: int
    factor: complex
    share: float
    state: Array
    zeroth: Array

    @property
    def kept(self) -> float:
        """The part of its amplitude that is left after a row."""
        return abs(self.factor) ** self.sense

    @property
    def carried(self) -> float:
        """How much of a plane wave it carries across one row."""
        return self.share * self.kept

    def outweighs(self, main: list["Candidate"]) -> bool:
        """Whether it carries more than the main wave of its sense that is closest to it in polarization."""
        rivals = [wave for wave in main if wave.sense == self.sense]
        own, *jones = jones_vectors(np.array([wave.zeroth for wave in (self, *rivals)]), self.sense)
        rival = rivals[np.abs(jones @ own.conj()).argmax()]
        return self.carried > rival.carried


class RowWaves:
    """The Bloch waves of a row, from a Schur form.

    That keeps the rapidly decaying waves together as a subspace, where their eigenvectors would be noise.
    """

    def __init__(self, closed: ClosedRow, lit: LitRow) -> None:
        from scipy.linalg import schur

        row, n = closed.scattering, len(closed.scattering.r)
        if not n:
            raise SolverError("a conductor covers the cell's face, so no wave enters it")
        unit, zero = np.eye(n), np.zeros((n, n))
        left, right = (
            np.block([[row.t, zero], [-row.r, unit]]),
            np.block([[unit, -row.r_back], [zero, row.t_back]]),
        )
        inverted = np.linalg.solve(left - _SHIFT * right, right)
        if not np.isfinite(inverted).all():
            raise np.linalg.LinAlgError
        self._triangle, self._vectors = schur(inverted, "complex", check_finite=False)
        values = self._triangle.diagonal()
        factors = _SHIFT + 1 / np.where(values == 0, np.finfo(float).tiny, values)
        decay = -np.log(np.abs(factors) + np.finfo(float).tiny)
        slow = np.argsort(np.abs(decay))[: 2 * _CANDIDATES]
        slow = slow[np.abs(decay[slow]) < _STEEPEST_DECAY]
        states = self._vectors @ _eigenvectors(self._triangle, slow)
        states /= np.linalg.norm(states, axis=0)
        # In a passive row the power has the sign of the decay, and at least one of them is not 0.
        decay[slow] += np.repeat([1, -1], n) @ np.abs(states) ** 2
        self._senses = np.where(decay.argsort().argsort() >= n, 1, -1)
        self._lit, self._closed, self._slow = lit, closed, (slow, factors[slow], states)

    def candidates(self) -> list[Candidate]:
        places, factors, states = self._slow
        if not len(places):
            return []
        a, b = np.split(states, 2)
        zeroth, totals = self._lit.on_face(self._closed.states @ np.vstack([a, factors * b]), factors)
        shares = (np.abs(zeroth) ** 2).sum(axis=0) / totals
        numbers = (values.tolist() for values in (places, self._senses[places], factors, shares))
        columns = *numbers, states.T, zeroth.T
        return [Candidate(*values) for values in zip(*columns, strict=True)]

    def subspace(self, sense: int, without: list[Candidate]) -> Array:
        """An orthonormal basis (2n, waves) of the waves of this sense, except those in `without`."""
        from scipy.linalg.lapack import ztrsen

        wanted = self._senses == sense
        wanted[[wave.place for wave in without]] = False
        return ztrsen(wanted, self._triangle, self._vectors, "N")[1][:, : wanted.sum()]

    def half_space(self) -> ScatteringMatrix:
        """The reflection of a half-space of rows, seen from an interface between two rows."""
        places, factors, states = self._slow
        forward = self._senses[places] > 0
        # At a band edge the two waves merge, and either will do. Where bands cross they can be mixed at will.
        alike = np.abs(factors[forward, None] - factors[~forward]) < np.sqrt(_DEGENERATE) / 100
        if (alike & (np.abs(states[:, forward].conj().T @ states[:, ~forward]) < 0.99)).any():
            raise SolverError("a forward and a backward band cross exactly here; move the frequency slightly")
        return ScatteringMatrix.of_half_space(self.subspace(1, []), len(self._lit.modes.incident))


def _eigenvectors(triangle: Array, places: Array) -> Array:
    """Eigenvectors (n, places) of a triangular matrix. Those of a repeated eigenvalue are orthogonal."""
    vectors, values = np.eye(len(triangle), dtype=complex)[:, places], triangle.diagonal()[places]
    gaps, above = values - triangle.diagonal()[:, None], np.arange(len(triangle))[:, None] < places
    floors = _DEGENERATE * np.abs(values)
    repeats, weights = above & (np.abs(gaps) < floors), above / np.where(gaps == 0, np.finfo(float).eps, gaps)
    for row, is_repeated in reversed(list(enumerate(repeats.any(axis=1).tolist()))):
        sums = triangle[row, row + 1 :] @ vectors[row + 1 :]
        if is_repeated:
            sums[repeats[row] & (np.abs(sums) < floors)] = 0
        vectors[row] += sums * weights[row]
    return vectors


def main_waves(candidates: list[Candidate], sense: int, count: int, rule: Rule = LAUNCHED) -> list[Candidate]:
    """The `count` waves of this sense that the rule takes. Of tied waves, the best coupled one is taken."""
    if waves := [wave for wave in candidates if wave.sense == sense]:
        phases = -1j * sense * np.log([[wave.factor for wave in waves]])
        shares = np.array([[wave.share for wave in waves]])
        jones = jones_vectors(np.array([[wave.zeroth for wave in waves]]), sense)
        costs = rule.costs(phases, np.ones(phases.shape, bool), shares)
        (chosen,), (found,) = cheapest(costs, jones, count, shares * (1 + _TIE_BREAK * phases.real))
        if found:
            return [waves[i] for i in chosen]
    raise SolverError(
        "too few Bloch waves along the normal couple to a plane wave: the cell may be opaque that way"
    )
