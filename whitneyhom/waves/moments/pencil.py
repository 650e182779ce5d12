"""The equations T(θ) x = 0 of the Bloch waves along one direction, reduced and cheap at any ω and θ.

The harmonics are of three kinds.

- The far ones are smooth in θ and in the frequency. Their part of Z is kept at a ring of θ, for a few
  frequencies whose Green's functions span those of the others.
- The near ones have poles close to the θ that are searched, and are summed each time.
- Those that carry the waves of the bare layers are kept apart, with their V and I as further unknowns. So T
  has no pole there, and a wave that drives no current, such as one with E across the sheets, is not lost.

The unknowns are the reduced currents, and then V and I at the foot of each layer, for each such harmonic and
for TE and TM.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction
from whitneyhom.waves.moments.board import Board
from whitneyhom.waves.moments.impedance import dyadic, spectral_sum
from whitneyhom.waves.moments.kernel import Harmonics
from whitneyhom.waves.moments.lines import Lines, frames
from whitneyhom.waves.moments.reduction import Basis

# The poles of the far harmonics lie at least this many times farther out than any θ that is searched.
_FAR = 2.2
# The ring of θ has this share of the largest |θ|, which spreads the error evenly.
_RING = 0.85
# The far Green's function is compared between frequencies at about this many of its harmonics and θ.
_SAMPLES = 40
# A wave of the bare layers is taken to be folded from this |θ| on.
_FOLDED = 0.9 * np.pi


@dataclass(frozen=True, eq=False)
class Course:
    """A direction, along which waves are sought with |Im θ| up to `depth`.

    gradient: (3,), k/θ in the board's axes. turns: the power of exp(iθ) that is the factor along z.
    apart: a mask of the harmonics that carry the waves of the bare layers.
    axes: (2, 2), their v̂ and û, which stay the same at all θ.
    """

    direction: Direction
    depth: float
    wave_number: float
    gradient: Array
    turns: int
    apart: Array
    axes: Array

    @classmethod
    def of(
        cls, board: Board, harmonics: Harmonics, direction: Direction, depth: float, wave_number: float
    ) -> "Course":
        """`wave_number` is the largest in any layer."""
        gradient, lateral = board.gradient(direction), np.array(direction)[board.lateral]
        size, axes = frames(gradient[:2])
        apart = ~harmonics.indices.any(axis=1)
        if size:
            most = int((wave_number / size.real - _FOLDED) // (2 * np.pi) + 1)
            multiples = np.arange(-most, most + 1)[:, None] * lateral
            apart = (harmonics.indices[:, None] == multiples).all(axis=2).any(axis=1)
        return cls(direction, depth, wave_number, gradient, direction[board.axis], apart, axes.real)

    @property
    def radius(self) -> float:
        """The largest |θ| that is searched."""
        return float(np.hypot(np.pi, self.depth))

    def k(self, phases: Array) -> Array:
        """(batch, 2): the wave vectors in the plane."""
        return phases[:, None] * self.gradient[:2]

    def factors(self, phases: Array) -> Array:
        """(batch,): the Bloch factors along z."""
        return np.exp(1j * self.turns * phases)

    def frames(self, q: Array) -> tuple[Array, Array]:
        """As `lines.frames` for all harmonics. Those kept apart have a signed |q|, which is analytic in θ."""
        sizes, axes = frames(q)
        sizes[:, self.apart], axes[:, self.apart] = q[:, self.apart] @ self.axes[1], self.axes
        return sizes, axes


@dataclass(frozen=True, eq=False)
class Tuning:
    """What T needs of a batch of frequencies: the kernel's weights, c, and the shares of the far parts."""

    lines: Lines
    weights: Array
    coefficients: Array
    shares: Array

    def __getitem__(self, rows: Array) -> "Tuning":
        return Tuning(self.lines[rows], self.weights[rows], self.coefficients[rows], self.shares[rows])


class Pencil:
    """T along a course. The far harmonics are interpolated to the relative `accuracy`."""

    def __init__(self, basis: Basis, course: Course, accuracy: float) -> None:
        self.basis, self.course, self._accuracy = basis, course, accuracy
        self.kernel, self.board = basis.impedance.kernel, basis.impedance.board
        vectors, n = self.kernel.harmonics.vectors, basis.count
        horizon = course.wave_number + _FAR * course.radius * np.linalg.norm(course.gradient)
        self._near = course.apart | (np.linalg.norm(vectors, axis=1) < horizon)
        self._nodes = _ring(course, accuracy * min(1.0, basis.metric.omega**2))
        count = len(self._nodes)
        self._cardinal = (self._nodes / abs(self._nodes[0])) ** -np.arange(count)[:, None] / count
        forward = basis.transforms.at(course.k(self._nodes))
        backward = np.roll(forward, count // 2, 0)[:, ::-1]
        self._near_transforms = [np.ascontiguousarray(each[:, self._near]) for each in (forward, backward)]
        # Reciprocity gives the other half of the ring.
        self._far_transforms = [each[: count // 2, ~self._near] for each in (backward, forward)]
        self._far_frames = frames(course.k(self._nodes[: count // 2])[:, None] + vectors[~self._near])
        self._places, self._powers, local = basis.grouped(course.gradient[:2])
        self._table = local.reshape(len(local), n * n).astype(complex)
        order = np.argsort(np.abs(self._far_frames[0]), axis=None)
        picked = (
            order[np.unique(np.geomspace(1, len(order), _SAMPLES).astype(int)) - 1] if len(order) else order
        )
        self._sampled = np.unravel_index(picked, self._far_frames[0].shape)
        self._spanning = np.zeros((len(picked), 2, *[len(self.board.patterns)] * 2, 0), complex)
        self.layers, self.apart = len(self.board.regions), int(course.apart.sum())
        self.size = n + 4 * self.apart * self.layers

    def _far(self, lines: Lines, weights: Array, nodes: Array, sizes: Array) -> Array:
        """The far Green's function of one frequency a row, at these `nodes` and |q| (rows, harmonics)."""
        factors = self.course.factors(self._nodes[nodes])
        return self.kernel.rest(lines, weights, sizes, factors, np.zeros(sizes.shape[1], bool))

    def tuned(self, lines: Lines) -> Tuning:
        """Frequencies whose far Green's function the kept ones do not span are added to those."""
        weights, (nodes, _) = self.kernel.weights(lines), self._sampled
        coefficients = self.basis.impedance.coefficients(lines, weights)
        if not (self._spanning.shape[0] and self.basis.count):
            return Tuning(lines, weights, coefficients, np.zeros((len(lines), 0)))
        rows, sizes = np.arange(len(lines)).repeat(len(nodes)), self._far_frames[0][self._sampled]
        far = self._far(
            lines[rows], weights[rows], np.tile(nodes, len(lines)), np.tile(sizes, len(lines))[:, None]
        )
        far = far.reshape(len(lines), *self._spanning.shape[:-1])
        # The errors are taken relative to the static part of each polarization.
        static = np.abs(weights[:, None, :, 0]) * np.abs(sizes)[:, None] ** [-1, 1] / 2
        scale = 1 / np.exp(np.log(static).mean(axis=0))[..., None, None]
        wanted, share = (far * scale).reshape(len(lines), -1).T, (static * scale[..., 0, 0]).min(axis=(1, 2))
        while True:
            known = (self._spanning * scale[..., None]).reshape(len(wanted), -1)
            shares = np.linalg.lstsq(known, wanted, rcond=1e-14)[0]
            errors = np.abs(known @ shares - wanted).max(axis=0) / share
            if errors.max() <= self._accuracy or known.shape[1] >= len(wanted):
                return Tuning(lines, weights, coefficients, shares.T)
            worst = int(errors.argmax())
            self._keep(lines[[worst]], weights[worst], far[worst])

    def _keep(self, lines: Lines, weights: Array, sampled: Array) -> None:
        (sizes, axes), (backward, forward) = self._far_frames, self._far_transforms
        rows = np.zeros(len(sizes), int)
        far = self._far(lines[rows], weights[None][rows], np.arange(len(sizes)), sizes)
        half = spectral_sum(backward, dyadic(far, axes) / self.board.area, forward)
        self._table = np.vstack([self._table, np.vstack([half, half.mT]).reshape(len(self._nodes), -1)])
        self._spanning = np.concatenate([self._spanning, sampled[..., None]], -1)

    def at(self, tuning: Tuning, phases: Array, signs: tuple[int, ...] = (1,)) -> Array:
        """T, (signs, batch, size, size), for one frequency and one θ a row, times each of the `signs`."""
        n, count, course = self.basis.count, len(phases), self.course
        matrices = np.zeros((len(signs), count, self.size, self.size), complex)
        blocks, apart = np.arange(n, self.size).reshape(-1, 2 * self.layers), course.apart[self._near]
        vectors = self.kernel.harmonics.vectors[self._near]
        for matrix, sign in zip(matrices, signs, strict=True):
            sizes = (course.k(sign * phases)[:, None] + vectors[apart]) @ course.axes[1]
            lines = _layer_equations(tuning.lines, sizes, course.factors(sign * phases))
            matrix[:, blocks[:, :, None], blocks[:, None]] = lines.reshape(count, -1, *lines.shape[-2:])
        if not n:
            return matrices
        ring = (phases[:, None] / abs(self._nodes[0])) ** np.arange(len(self._nodes)) @ self._cardinal
        local = tuning.coefficients[:, self._places] * np.exp(1j * phases[:, None] * self._powers)
        shares = np.hstack([local, (tuning.shares[:, :, None] * ring[:, None]).reshape(count, -1)])
        forward, backward = (np.tensordot(ring, each, 1) for each in self._near_transforms)
        sizes, axes = frames(course.k(phases)[:, None] + vectors)
        rest = dyadic(
            self.kernel.rest(tuning.lines, tuning.weights, sizes, course.factors(phases), apart), axes
        )
        sheets = spectral_sum(backward, rest / self.board.area, forward)
        sheets += (shares @ self._table[: shares.shape[1]]).reshape(count, n, n)
        # (batch, apart, planes, TE and TM, n)
        ahead, behind = (
            course.axes @ each[:, apart].reshape(count, self.apart, -1, 2, n) for each in (forward, backward)
        )
        for matrix, sign in zip(matrices, signs, strict=True):
            # By reciprocity Z(-θ) is the transpose of Z(θ).
            matrix[:, :n, :n] = sheets if sign > 0 else sheets.mT
            driving, tested = (each[:, ::sign] for each in (ahead, behind)[::sign])
            for plane, node in enumerate(tuning.lines.planes):
                matrix[:, blocks[:, 2 * node + 1], :n] = (
                    driving[:, :, plane].reshape(count, -1, n) / self.board.area
                )
                matrix[:, :n, blocks[:, 2 * node]] = -tested[:, :, plane].reshape(count, -1, n).mT
        return matrices


def _ring(course: Course, accuracy: float) -> Array:
    """An even number of θ, from which a polynomial gives exp(iθ) of each step to the next cell."""
    rate, count = course.radius * sum(map(abs, course.direction)), 8
    while rate**count / factorial(count) > accuracy or _FAR**-count > 10 * accuracy:
        count += 2
    return _RING * course.radius * np.exp(2j * np.pi * np.arange(count) / count)


def transfers(lines: Lines, sizes: Array) -> Array:
    """(batch, harmonics, 2, layers, 2, 2): takes (V, I) from the foot of each layer to its top."""
    omega = lines.omega[:, None, None]
    electric, magnetic = 1j * omega * lines.eps[:, None], 1j * omega * lines.mu[:, None]
    squares = sizes[..., None] ** 2 + electric * magnetic
    angles = np.sqrt(-squares) * lines.thickness
    sines = np.sinc(angles / np.pi) * lines.thickness
    found = np.empty((*sizes.shape, 2, len(lines.thickness), 2, 2), complex)
    found[..., 0, 0] = found[..., 1, 1] = np.cos(angles)[:, :, None]
    found[:, :, 0, :, 0, 1], found[:, :, 0, :, 1, 0] = magnetic * sines, squares / magnetic * sines
    found[:, :, 1, :, 0, 1], found[:, :, 1, :, 1, 0] = squares / electric * sines, electric * sines
    return found


def _layer_equations(lines: Lines, sizes: Array, factors: Array) -> Array:
    """(batch, harmonics, 2, 2 layers, 2 layers): at each node V is continuous, and I drops by σV."""
    steps, layers = transfers(lines, sizes), len(lines.thickness)
    steps[:, :, :, -1] /= factors[:, None, None, None, None]
    found = np.tile(np.eye(2 * layers, dtype=complex), (*steps.shape[:3], 1, 1))
    for node in range(layers):
        below = (node - 1) % layers
        found[..., 2 * node : 2 * node + 2, 2 * below : 2 * below + 2] -= steps[:, :, :, below]
    for node, region in lines.whole.items():
        conductance = lines.conductances[:, region, None, None]
        found[..., 2 * node + 1, 2 * node] += conductance
        found[..., 2 * node + 1, :] /= np.maximum(1, np.abs(conductance))[..., None]
    return found
