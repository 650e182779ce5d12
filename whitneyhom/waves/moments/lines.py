"""The layers as transmission lines along z, one TE and one TM for each harmonic exp(iq·r).

With û = q/|q| and v̂ = ẑ × û, the TE line has the voltage V = e·v̂ and the current I = -h·û, and the TM line
has V = e·û and I = h·v̂. In a layer V′ = zI and I′ = yV, with zy = γ² = q² - ω²εμ. At a node I drops by the
current of the sheet there. Arrays are (batch, harmonics, 2, ...), with TE before TM.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, Medium
from whitneyhom.waves.light import outgoing_root, scalars
from whitneyhom.waves.moments.board import Board

# The conductance that stands for a perfect conductor. It leaves a voltage below rounding at any q and ω.
SHORT = 1e30
# At γ = 0 a TM line has no admittance, so |γ²/ω²| is kept above this.
_LEAST_SQUARE = 1e-9


def _conductance(medium: Medium) -> complex:
    return SHORT if medium.is_conductor else medium.conductance or 0j


@dataclass(frozen=True, eq=False)
class Lines:
    """The layers at a batch of frequencies `omega` (batch,).

    eps, mu: (batch, layers). thickness: (layers,).
    conductances: (batch, regions), that of each region as a sheet.
    whole: as in `Board`. planes: the nodes of the patterned sheets.
    ends: the media below the first node and above the last. Without them the lines repeat along z.
    """

    omega: Array
    eps: Array
    mu: Array
    thickness: Array
    conductances: Array
    whole: dict[int, int]
    planes: list[int]
    ends: tuple[Medium, Medium] | None = None

    @classmethod
    def of(cls, board: Board, omega: Sequence[float] | Array, media: Sequence[Media]) -> "Lines":
        layers = np.array([[scalars(each[region]) for region in board.regions] for each in media], complex)
        sheets = np.array([[_conductance(medium) for medium in each] for each in media], complex)
        eps, mu, planes = layers[..., 0], layers[..., 1], list(board.patterns)
        return cls(np.array(omega), eps, mu, np.diff(board.levels), sheets, board.whole, planes)

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, rows: Array | list[int]) -> "Lines":
        omega, eps, mu, sheets = (each[rows] for each in (self.omega, self.eps, self.mu, self.conductances))
        return Lines(omega, eps, mu, self.thickness, sheets, self.whole, self.planes, self.ends)

    def damped(self) -> "Lines":
        """The repeating lines with positive materials, at the frequency iω. Their impedance is positive."""
        eps, mu, sheets = (np.abs(each) + 0j for each in (self.eps, self.mu, self.conductances))
        return replace(self, omega=1j * self.omega, eps=eps, mu=mu, conductances=sheets)

    def gamma(self, squares: Array) -> Array:
        """(batch, harmonics, layers): γ, for the `squares` q·q (batch, harmonics)."""
        light = self.omega[:, None, None] ** 2
        found = squares[..., None] - light * (self.eps * self.mu)[:, None]
        return np.sqrt(np.where(np.abs(found) < _LEAST_SQUARE * np.abs(light), _LEAST_SQUARE * light, found))

    def admittances(self, gamma: Array) -> tuple[Array, Array]:
        """Each (batch, harmonics, 2, layers). A layer takes in own V - mutual V′ at the end that has V."""
        omega = self.omega[:, None, None]
        wave = np.stack([gamma * (1j / omega / self.mu[:, None]), -1j * omega * self.eps[:, None] / gamma], 2)
        change = np.expm1(-gamma * self.thickness)
        cosech = -2 * (1 + change) / (change * (2 + change))
        return wave * (cosech - change / (2 + change))[:, :, None], wave * cosech[:, :, None]

    def _outside(self, medium: Medium, squares: Array) -> Array:
        """(batch, harmonics, 2): the admittance of a half-space."""
        if medium.is_conductor:
            return np.full((*squares.shape, 2), SHORT)
        (eps, mu), omega = scalars(medium), self.omega[:, None]
        normal = outgoing_root(eps * mu - squares / omega**2, medium)
        return np.stack([normal / mu, eps / normal], -1)

    def nodal(self, own: Array, mutual: Array, factors: Array | None) -> Array:
        """(batch, harmonics, 2, nodes, nodes): Y, with Y V = -J at the nodes.

        With the Bloch `factors` (batch,) the last node is the first one again. Without, nothing lies beyond.
        """
        count = len(self.thickness)
        size = count + (factors is None)
        matrix = np.zeros((*own.shape[:-1], size, size), complex)
        for low in range(count):
            high = (low + 1) % size
            factor = 1 if factors is None or high else factors[:, None, None]
            matrix[..., low, low] += own[..., low]
            matrix[..., high, high] += own[..., low]
            matrix[..., low, high] -= mutual[..., low] * factor
            matrix[..., high, low] -= mutual[..., low] / factor
        for node, region in self.whole.items():
            matrix[..., node, node] += self.conductances[:, region, None, None]
        return matrix

    def closed(self, squares: Array, own: Array, mutual: Array, factors: Array) -> Array:
        """`nodal` with the media at the ends or, if there are none, with the Bloch factors."""
        if self.ends is None:
            return self.nodal(own, mutual, factors)
        matrix = self.nodal(own, mutual, None)
        for node, medium in zip((0, -1), self.ends, strict=True):
            matrix[..., node, node] += self._outside(medium, squares)
        return matrix

    def green(self, squares: Array, factors: Array) -> Array:
        """(batch, harmonics, 2, planes, planes): G, with V = -G J on the patterned planes."""
        matrix = self.closed(squares, *self.admittances(self.gamma(squares)), factors)
        return np.linalg.solve(matrix, np.eye(matrix.shape[-1])[:, self.planes])[..., self.planes, :]

    def driven(self, squares: Array, factors: Array, currents: Array) -> tuple[Array, Array, Array]:
        """γ, and V and I at the ends of the layers, (batch, harmonics, 2, layers, 2, sources), that these
        currents on the patterned planes (batch, harmonics, 2, planes, sources) drive."""
        own, mutual = self.admittances(gamma := self.gamma(squares))
        matrix = self.closed(squares, own, mutual, factors)
        loads = np.zeros((*matrix.shape[:-1], currents.shape[-1]), complex)
        loads[..., self.planes, :] = -currents
        nodes = np.linalg.solve(matrix, loads)
        if self.ends is None:
            nodes = np.concatenate([nodes, nodes[..., :1, :] * factors[:, None, None, None, None]], -2)
        return gamma, *at_ends(own, mutual, nodes)


def at_ends(own: Array, mutual: Array, nodes: Array) -> tuple[Array, Array]:
    """V and I (..., layers, 2, sources) at each layer's lower and upper end, from V (..., nodes, sources)."""
    low, high, own, mutual = nodes[..., :-1, :], nodes[..., 1:, :], own[..., None], mutual[..., None]
    return np.stack([low, high], -2), np.stack([own * low - mutual * high, mutual * low - own * high], -2)


def frames(q: Array) -> tuple[Array, Array]:
    """|q| = √(q·q), and v̂ and û (..., 2, 2) as rows, of complex q (..., 2). At q = 0, û is x̂."""
    size = np.sqrt(q[..., 0] ** 2 + q[..., 1] ** 2 + 0j)
    is_zero = size == 0
    x, y = (q[..., 0] + is_zero) / (size + is_zero), q[..., 1] / (size + is_zero)
    return size, np.stack([-y, x, x, y], -1).reshape(*size.shape, 2, 2)
