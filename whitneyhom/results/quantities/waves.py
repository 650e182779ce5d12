"""The index and the impedance of the Bloch waves along a direction, told apart by their polarization.

All come from what a result stores: k, the circulations on the cell's edges, and ζ for a static point.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array, pseudoinverse
from whitneyhom.cell.vector_fields import curl_matrix
from whitneyhom.results.columns import Columns, zeta_scale
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.names import CIRCULAR, FIELDS_OF, lattice_indices

# Two waves are told apart by a polarization if their shares of it differ by this much.
_LEAST_CONTRAST = 0.1
# A component under this share of its vector is rounding.
_NEGLIGIBLE = 1e-9
# These stand in for undetermined diagonal entries of ζ. They are large, as along a conductor, and unlike each
# other and any true entry, so that a wave that depends on one mixes with no other wave.
_STAND_INS = 1e5 * np.sqrt([2, 3, 5, 7, 11, 13])
# A number is nearly real if its imaginary part is under this share of it.
_LOW_LOSS = 0.1
_TRANSVERSE, _LONGITUDINAL = np.array([1, 2, 4, 5]), np.array([0, 3])


@dataclass(frozen=True, eq=False)
class Points:
    """Some points of a run, along one leading axis. `rows` has their columns, and `vectors` is (n, 3, 3)."""

    frequencies: Array
    vectors: Array
    dimension: int
    rows: Columns

    @cached_property
    def zeta(self) -> Estimate:
        """(points, 6, 6). A file from before entries had errors of their own gives each that of the whole."""
        zeta, errors = self.rows["zeta"], self.rows["zeta_error"]
        is_old = np.isnan(errors).all(axis=(1, 2), keepdims=True) & np.isfinite(zeta)
        if is_old.any():
            whole = self.rows["indicators/discretization"] * zeta_scale(zeta)
            errors = np.where(is_old, whole[:, None, None], errors)
        return replace(Estimate.of(zeta, errors), imag_error=self.rows["zeta_imag_error"])

    @cached_property
    def relative_errors(self) -> Array:
        """(points, 2): the largest relative error among the entries of ζ that each wave of a pair depends on.

        At a pole of ζ it is the estimate for the waves themselves.
        """
        worst = self._worst(self.zeta.error)
        return np.where(np.isnan(worst), self.rows["indicators/discretization"][:, None], worst)

    @cached_property
    def loss_shares(self) -> Array:
        """(points, 2): the share of those errors that the imaginary parts have; NaN if no loss shows."""
        error, loss = self._worst(self.zeta.loss_error), self._worst(np.abs(self.zeta.value.imag))
        with np.errstate(all="ignore"):
            return np.where(loss > 3 * error, error / self.relative_errors, np.nan)

    def _worst(self, errors: Array) -> Array:
        errors = (errors / np.fmax(1, np.abs(self.zeta.value))).diagonal(axis1=1, axis2=2)
        labels = ("Hz", "Ez") if self.dimension == 2 else ("3D", "3D")
        return np.stack([np.fmax.reduce(errors[:, FIELDS_OF[label]], axis=1) for label in labels], axis=1)

    @cached_property
    def wave_directions(self) -> Array:
        """(points, waves): the name of the direction of each stored wave; empty if it is static or absent."""
        indices = self.rows["waves/direction"]
        gradients = indices @ np.linalg.inv(self.vectors).mT
        along = np.abs(gradients) > _NEGLIGIBLE * np.abs(gradients).max(axis=-1, keepdims=True)
        axis = np.where(along.sum(axis=-1) == 1, (np.sign(gradients) * along) @ [1, 2, 3], 0)
        moving = (self.rows["waves/polarization"] != "") & (self.frequencies[:, None] > 0)
        keys = np.concatenate([axis[..., None].astype(int), indices], axis=-1)[moving]
        distinct, inverse = np.unique(keys, axis=0, return_inverse=True)
        spelled = [
            "m" * (axis < 0) + "xyz"[abs(axis) - 1] if axis else "".join(map(str, p)).replace("-", "m")
            for axis, *p in distinct.tolist()
        ]
        names = np.full(moving.shape, "", object)
        names[moving] = np.array(spelled, object)[inverse.ravel()]
        return names

    @property
    def directions(self) -> list[str]:
        """The directions that have waves. A static ζ has waves along any, and lists the Cartesian axes."""
        stored = list(dict.fromkeys(filter(None, self.wave_directions.ravel().tolist())))
        return stored or list("xyz"[: self.dimension] if (self.frequencies == 0).any() else "")


@cache
def bezout(direction: tuple[int, ...]) -> tuple[int, ...]:
    """Integers q with q·p = 1, so that the Bloch factor along Σ qᵢaᵢ is λ itself."""
    reach = max(map(abs, direction))
    steps = sorted(product(range(-reach, reach + 1), repeat=3), key=lambda q: sum(map(abs, q)))
    return next(q for q in steps if np.dot(q, direction) == 1)


def gradient_of(direction: str, vectors: Array) -> Array:
    """(..., 3): a vector along a named direction, for lattice vectors (..., 3, 3)."""
    if indices := lattice_indices(direction):
        return np.linalg.inv(vectors) @ indices
    axis = np.eye(3)["xyz".index(direction[-1])] * (-1 if direction[0] == "m" else 1)
    return np.broadcast_to(axis, vectors.shape[:-1])


def _frames(gradients: Array) -> tuple[Array, Array]:
    """Right-handed or left-handed unit axes (points, 3, 3) as rows, the first along the wave.

    The other two are nearest to the Cartesian axes that are left without the one (points,) most along it.
    """
    normals = gradients / np.linalg.norm(gradients, axis=-1, keepdims=True)
    dropped = np.abs(normals).round(9).argmax(axis=-1)
    kept = np.eye(3)[np.array([[1, 2], [0, 2], [0, 1]])[dropped]]
    axes, upper = np.linalg.qr(np.concatenate([normals[:, None], kept], axis=1).mT)
    return axes.mT * np.sign(upper.diagonal(axis1=1, axis2=2))[..., None], dropped


@dataclass(frozen=True, eq=False)
class WavePair:
    """The two waves that run one way, at each point. In 2D they are the Hz and the Ez wave.

    index: (points, 2), NaN for a wave that is absent. period: (points,), the distance over which its
        Bloch factor is taken; NaN at a static point.
    e, h: (points, 2, 2), each wave's E and H × n on the two axes across n. For a plane wave, e = Z h.
    jones: (points, 2, 2), each wave's unit polarization vector.
    dropped: (points,), the Cartesian axis most along n. handedness: (points,), ±1, that of n and those axes.
    """

    points: Points
    index: Array
    period: Array
    e: Array
    h: Array
    jones: Array
    dropped: Array
    handedness: Array

    @cached_property
    def errors(self) -> Array:
        """(points, 2). Since n² = εμ, near n = 0 the error of n grows to the root of that of ε and μ."""
        size, relative = np.abs(self.index), self.points.relative_errors
        with np.errstate(all="ignore"):
            near_zero = np.where(relative > 0, 1 / np.maximum(2 * size, np.sqrt(relative)), 0)
        return relative * np.maximum(np.maximum(1, size), near_zero)

    @cached_property
    def splitting(self) -> Array:
        return np.abs(self.index[:, 0] - self.index[:, 1])

    @cached_property
    def is_degenerate(self) -> Array:
        """(points,): where the indices agree within their errors, so that any mixture is a wave too."""
        errors = np.where(np.isfinite(self.errors), self.errors, 0).sum(axis=1)
        return self.splitting <= np.maximum(errors, _NEGLIGIBLE)

    def families(self, dropped: int) -> list[tuple[str, str]]:
        """The pairs of orthogonal polarizations that may name the waves, the usual one first."""
        first, second = (name for axis, name in enumerate("xyz") if axis != dropped)
        every = [(first, second), CIRCULAR, (first + second, f"{first}m{second}")]
        return every if self.points.dimension == 3 else every[:1]

    def _state(self, polarization: str) -> Array:
        """(points, 2): the polarization on the two axes across n, or NaN where it is not across n."""
        states = np.full((len(self.index), 2), UNKNOWN)
        for dropped in np.unique(self.dropped).tolist():
            vectors = np.array([[1, 0], [0, 1], [1, 1j], [1, -1j], [1, 1], [1, -1]])
            for name, vector in zip(sum(self.families(dropped), ()), vectors, strict=False):
                if name == polarization:
                    states[self.dropped == dropped] = vector / np.linalg.norm(vector)
        return np.where(self.handedness[:, None] > 0, states, states.conj())

    def contrast(self, polarization: str) -> Array:
        """(points,): by how much the first wave's share of a polarization exceeds the second's."""
        shares = np.abs(np.einsum("pwi,pi->pw", self.jones, self._state(polarization).conj())) ** 2
        return shares[:, 0] - shares[:, 1]

    def is_named_by(self, polarization: str) -> Array:
        contrast = np.abs(self.contrast(polarization))
        return (contrast > _LEAST_CONTRAST) | (self.is_degenerate & np.isfinite(contrast))

    def quantities(self, polarization: str) -> dict[str, Estimate]:
        """n and Z, each (points,), of the wave that has more of a polarization. NaN if neither has."""
        contrast, state = self.contrast(polarization), self._state(polarization).conj()
        wave = np.arange(len(contrast)), (contrast < 0).astype(int)
        index = np.where(self.is_named_by(polarization), self.index[wave], UNKNOWN)
        doubt = np.where(np.abs(contrast) > _LEAST_CONTRAST, 0, self.splitting)
        e, h = ((field[wave] * state).sum(axis=1) for field in (self.e, self.h))
        with np.errstate(all="ignore"):
            # On an edge inside a conductor a field vanishes, and says nothing of the wave.
            is_seen = np.minimum(abs(e), abs(h)) > _NEGLIGIBLE * np.maximum(abs(e), abs(h))
            impedance = np.where(is_seen & np.isfinite(index), e / h, UNKNOWN)
            # Z² = μ/ε, with ε = n/Z and μ = nZ. The error of either is relative to no less than 1.
            inverses = (np.maximum(1, 1 / abs(entry)) for entry in (index / impedance, index * impedance))
            error = abs(impedance) * self.points.relative_errors[wave] * sum(inverses) / 2
        # Only while n and Z are nearly real does Im n follow the losses of ε and μ alone. Im Z never does:
        # an unsymmetric error gives opposite waves opposite phases, which cancel in ζ.
        is_clear = np.all([abs(each.imag) < _LOW_LOSS * abs(each) for each in (index, impedance)], axis=0)
        shares = np.where(is_clear, 2 * self.points.loss_shares[wave], np.nan)
        found = Estimate.of(index, self.errors[wave] + doubt)
        with np.errstate(invalid="ignore"):
            return {"n": replace(found, imag_error=found.error * shares), "Z": Estimate.of(impedance, error)}


def wave_pair(points: Points, direction: str) -> WavePair:
    """The waves that decay, or else carry their power, toward a named direction."""
    frames, dropped = _frames(gradient_of(direction, points.vectors))
    index, period, fields = _bloch_waves(points, direction, frames)
    is_static = points.frequencies == 0
    # A conductor over all edges of the cell leaves only ζ to tell the polarizations of two Bloch waves.
    is_hidden = np.isfinite(index).all(axis=1) & ~(np.abs(fields).max(axis=2) > 0).all(axis=1)
    if (rows := np.flatnonzero(is_static | (is_hidden & (points.dimension == 3)))).size:
        roots, plane = _plane_waves(points.zeta.value[rows], frames[rows])
        if points.dimension == 2:
            is_crossed = _is_ez_first(plane)
        else:
            straight, crossed = (np.abs(index[rows] - each).sum(axis=1) for each in (roots, roots[:, ::-1]))
            is_crossed = crossed < straight
        fields[rows] = np.where(is_crossed[:, None, None], plane[:, ::-1], plane)
        roots = np.where(is_crossed[:, None], roots[:, ::-1], roots)
        index[rows] = np.where(is_static[rows, None], roots, index[rows])
    handedness = np.sign(np.linalg.det(frames))
    e, h = fields[..., :2], fields[..., :1:-1] * [1, -1] * handedness[:, None, None]
    jones = _unit(np.where(_length(e) > np.sqrt(_NEGLIGIBLE) * _length(h), e, h))
    if points.dimension == 2:
        jones = np.broadcast_to(np.eye(2), jones.shape)
        index[dropped == 2] = UNKNOWN
    return WavePair(points, index, period, e, h, jones, dropped, handedness)


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def _unit(vectors: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return vectors / _length(vectors)


def _is_ez_first(fields: Array) -> Array:
    """Whether the first of two plane waves (points, 2, 4) of a 2D cell is the one with E along z."""
    shares = np.abs(_unit(fields[..., :2])[..., 1])
    return shares[:, 0] > shares[:, 1]


def _bloch_waves(points: Points, direction: str, frames: Array) -> tuple[Array, Array, Array]:
    """The stored waves' indices (points, 2), their period, and their transverse (E, H), (points, 2, 4)."""
    rows, count = points.rows, len(frames)
    index, fields = np.full((count, 2), UNKNOWN), np.full((count, 2, 4), UNKNOWN)
    period = np.full(count, np.nan)
    if indices := lattice_indices(direction):
        chosen = (rows["waves/direction"] == indices).all(axis=-1) & (points.wave_directions != "")
    else:
        chosen = points.wave_directions == direction
    point, wave = np.nonzero(chosen)
    is_second = rows["waves/polarization"] == "Ez" if points.dimension == 2 else chosen.cumsum(axis=1) > 1
    slot = is_second[point, wave].astype(int)
    steps, vectors = rows["waves/direction"][point, wave], points.vectors[point]
    turns = _turns(np.einsum("pij,pj->pi", vectors, rows["waves/k"][point, wave]), steps)
    reciprocal = np.linalg.inv(vectors)
    period[point] = 1 / np.linalg.norm(np.einsum("pij,pj->pi", reciprocal, steps), axis=1)
    index[point, slot] = turns / (period[point] * points.frequencies[point])
    # The plane wave with the circulations of the edges that leave the low corner, up to a common factor.
    phases = turns[:, None] * steps * (np.count_nonzero(steps, axis=1) > 1)[:, None]
    corner = np.stack([rows[f"waves/{f}_circulations"][point, wave, ::4] for f in "eh"], axis=1)
    with np.errstate(all="ignore"):
        corner = corner / (np.sinc(phases) * np.exp(1j * np.pi * phases))[:, None]
        fields[point, slot] = (corner @ reciprocal.mT @ frames[point, 1:].mT).reshape(-1, 4)
    return index, period, fields


def _turns(phases: Array, steps: Array) -> Array:
    """(n,): θ/2π of waves with the phases θ·steps on the lattice vectors, from those of the stored k.

    Folding into the first zone can take k off its direction, and its projection is then not the index.
    """
    turns = (phases * steps).sum(axis=1) / (steps * steps).sum(axis=1)
    for wave in np.flatnonzero(np.abs(phases - turns[:, None] * steps).max(axis=1, initial=0) > 1e-6):
        whole = phases[wave] @ bezout(tuple(steps[wave].tolist()))
        turns[wave] = whole - np.ceil(whole.real - 0.5 - _NEGLIGIBLE)
    return turns


def _plane_waves(zeta: Array, frames: Array) -> tuple[Array, Array]:
    """The forward plane waves in ζ: their indices (points, 2) and transverse (E, H), (points, 2, 4).

    The index is NaN for a wave that depends on an undetermined entry.
    """
    is_unknown = ~np.isfinite(zeta.diagonal(axis1=1, axis2=2))
    known = np.where(np.isfinite(zeta) & ~is_unknown[:, :, None], zeta, 0)
    known = known + np.eye(6) * (is_unknown * _STAND_INS)[:, None]
    turn = np.zeros(zeta.shape)
    turn[:, :3, :3] = turn[:, 3:, 3:] = frames
    local = turn @ known @ turn.mT
    across, along = local[:, _TRANSVERSE], local[:, _LONGITUDINAL]
    # D and B have no part along the wave, which gives the longitudinal E and H.
    longitudinal = -pseudoinverse(along[..., _LONGITUDINAL]) @ along[..., _TRANSVERSE]
    reduced = across[..., _TRANSVERSE] + across[..., _LONGITUDINAL] @ longitudinal
    handedness = np.sign(np.linalg.det(frames))[:, None, None]
    curl = curl_matrix(np.eye(3)[0])[np.ix_(_TRANSVERSE, _TRANSVERSE)] * handedness
    roots, fields = np.linalg.eig(curl @ reduced)  # this curl is its own inverse
    power = (fields.conj() * (curl @ fields)).sum(axis=1).real
    forward = np.argsort(-(power + roots.imag / np.maximum(np.abs(roots), _NEGLIGIBLE)), axis=1)[:, :2]
    roots, fields = np.take_along_axis(roots, forward, 1), np.take_along_axis(fields, forward[:, None], 2)
    cartesian = turn[:, _TRANSVERSE].mT @ fields + turn[:, _LONGITUDINAL].mT @ longitudinal @ fields
    is_open = (np.abs(cartesian) * is_unknown[..., None]).max(axis=1) > 1e-6
    return np.where(is_open, UNKNOWN, roots), fields.mT
