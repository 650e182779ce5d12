"""A stack's Bloch waves along one direction, with their fields, circulations and entry faces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction
from whitneyhom.waves.interface import Candidates, EntryFace
from whitneyhom.waves.layers.modes import Modes, modes_across, modes_along
from whitneyhom.waves.layers.slices import Slices
from whitneyhom.waves.selection import folded, reciprocal


@dataclass(frozen=True, eq=False)
class StackWaves:
    """The waves of layers stacked along lattice vector `axis`. Coefficients combine the `modes`.

    least_share: a wave with a smaller uniform share need not be found.
    """

    slices: Slices
    lattice: Lattice
    axis: int
    direction: Direction
    points: int
    least_share: float

    @cached_property
    def modes(self) -> Modes:
        if not np.delete(self.direction, self.axis).any():
            found = modes_across(self.slices, self.points)
            return Modes(found.phases * self.direction[self.axis], found.states, found.k)
        gradient = reciprocal(self.lattice) @ self.direction
        return modes_along(self.slices, gradient, self.points, self.least_share)

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        used = np.flatnonzero(coefficients.any(axis=1))
        periodic = self.slices.at(self.modes.states[:, used], points)
        return periodic * np.exp(1j * points @ self.modes.k[used].T)[:, None] @ coefficients[used]

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        number = np.abs(coefficients).argmax(axis=0)
        u, weights = self._line(np.zeros(3))
        points = u @ self.lattice.matrix
        line = np.einsum(
            "p,pw,pcw->wc", weights, np.exp(-1j * points @ k.T), self.at(coefficients, phases, points)
        )
        lateral = (self.modes.k[number] - k) @ np.delete(self.lattice.matrix, self.axis, axis=0).T
        return line * _mean_phase(lateral).prod(axis=1, keepdims=True)

    def _line(self, through: Array) -> tuple[Array, Array]:
        """A quadrature along the stacking vector, in lattice coordinates."""
        x, weights = self.slices.rule(self.points)
        u = np.tile(through, (len(x), 1))
        u[:, self.axis] = x / np.ptp(self.slices.ends)
        return u, weights

    def _on_line(self, u: Array) -> Array:
        """(points, 6, waves): e and h at the points of a `_line`, which are those of the collocation."""
        periodic = self.slices.cartesian(self.slices.nodal(self.modes.states)).reshape(len(u), 6, -1)
        return periodic * np.exp(1j * u @ self.lattice.matrix @ self.modes.k.T)[:, None]

    def _on_low_face(self, u: Array) -> Array:
        """(6, waves): e and h at a point of the low face. ψ gives the tangential ones, better than f does."""
        slices, states, point = self.slices, self.modes.states, u @ self.lattice.matrix
        tangential = slices.cartesian(slices.tangential @ states[: slices.tangential.shape[1]])
        normal = (
            np.kron(np.eye(2), np.outer(slices.axes[0], slices.axes[0])) @ slices.at(states, point[None])[0]
        )
        return (tangential + normal) * np.exp(1j * self.modes.k @ point)

    def _corner(self) -> Array:
        """(waves, 2, 3): the circulations of e and h on the edges that leave the low corner."""
        vectors, low = self.lattice.matrix, -0.5 * (np.arange(3) < self.lattice.dimension)
        steps = self.modes.k @ vectors.T
        along = (vectors @ self._on_low_face(low).reshape(2, 3, -1)).transpose(2, 0, 1)
        corner = along * (_mean_phase(steps) * np.exp(0.5j * steps))[:, None]
        u, weights = self._line(low)
        mean = np.tensordot(weights, self._on_line(u), 1)
        corner[..., self.axis] = (vectors[self.axis] @ mean.reshape(2, 3, -1)).T
        return corner

    def _face(self, axis: int) -> EntryFace:
        centre = -0.5 * np.eye(3)[axis]
        if axis == self.axis:
            return EntryFace(axis, centre[None], np.ones(1), self._on_low_face(centre)[None, None])
        u, weights = self._line(centre)
        return EntryFace(axis, u, weights, self._on_line(u)[None])

    def candidates(self, with_loss: Callable[[], "StackWaves"]) -> Candidates:
        return Candidates(
            self.direction,
            folded(self.modes.phases)[None],
            self._corner()[None],
            tuple(self._face(axis) for axis in np.flatnonzero(self.direction).tolist()),
            np.eye(len(self.modes.phases))[None],
            [self],
            lambda _: with_loss().modes.phases[None],
        )


def _mean_phase(steps: Array) -> Array:
    """The mean of exp(i step u) over -½ < u < ½."""
    return np.sinc(steps / (2 * np.pi))
