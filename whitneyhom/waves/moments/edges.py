"""The circulations of e and h on the three edges that leave the cell's low corner.

Their sums over the harmonics converge slowly, or not at all, on an edge that meets a sheet's plane or runs
near it. So the lines' response at large |q| is fitted with Gaussians, and each Gaussian's part is taken in
real space, where it is a blurred current at the corner or along an edge.
"""

from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.moments.amplitudes import Amplitudes
from whitneyhom.waves.moments.currents import Currents, Laurent, blurred
from whitneyhom.waves.moments.lines import Lines
from whitneyhom.waves.moments.reduction import Basis

# The Gaussians exp(-q²/4E²) have E from this share of the last |G| up to this value, growing by this factor.
_WIDEST, _NARROWEST, _STEP = 0.25, 3000.0, 1.5
# The fit starts at this share of the last |G|, since k shifts the harmonics.
_FIRST_SAMPLE = 0.7
# The power of 1/|q| by which each of the six kernels of `Edges._tails` falls.
_POWERS = np.array([1, 1, 1, 0, 2, 2])


@lru_cache(maxsize=8)
def _blurred(currents: Currents, sharpness: tuple[float, ...]) -> Laurent:
    return blurred(currents, -currents.lattice.sum(axis=0) / 2, np.array(sharpness))


class Edges:
    def __init__(self, basis: Basis) -> None:
        self._board, cut = basis.impedance.board, basis.impedance.kernel.cut
        count = 2 + int(np.log(_NARROWEST / (_WIDEST * cut)) / np.log(_STEP))
        self._sharpness = _WIDEST * cut * _STEP ** np.arange(count)
        self._q = np.geomspace(_FIRST_SAMPLE * cut, 2 * self._sharpness[-2], 2 * count)
        # Each kernel is fitted relative to its power of |q|.
        rows, columns = (values ** _POWERS[:, None] for values in (self._q, self._sharpness))
        shapes = rows[:, :, None] * self._gaussians(self._q) / columns[:, None]
        self._fit = np.linalg.pinv(shapes, rcond=1e-7) * rows[:, None] / columns[:, :, None]
        self._blurred = [
            _blurred(plane.currents, tuple(self._sharpness)) @ (plane.change @ basis.vectors[plane.rows])
            for plane in basis.impedance.planes
        ]

    def _gaussians(self, sizes: Array) -> Array:
        return np.exp(sizes[..., None] ** 2 * (-0.25 / self._sharpness**2))

    def _tails(self, lines: Lines, factors: Array) -> Array:
        """(waves, planes, 6, samples): the kernels a₁ to a₆ of these fields, for a current J on one plane.

        On the face e = a₁J + a₂ grad div J and h = a₄ ẑ × J + a₅ grad curl J. Across the period e_z has the
        integral a₃ div J, and h_z has a₆ curl J.
        """
        q, planes = self._q[:, None], len(lines.planes)
        units = np.broadcast_to(np.eye(planes), (len(lines), len(q), 2, planes, planes))
        gamma, voltages, currents = lines.driven(np.tile(self._q**2, (len(lines), 1)), factors, units)
        e = voltages[..., 0, 0, :]
        h = (currents[..., 0, 0, :] + currents[..., -1, 1, :] / factors[:, None, None, None]) / 2
        weights = np.tanh(gamma * lines.thickness / 2) / gamma / lines.omega[:, None, None]
        kernels = [
            e[:, :, 0],
            (e[:, :, 0] - e[:, :, 1]) / q**2,
            1j * np.einsum("wql,wqlep->wqp", weights / lines.eps[:, None], currents[:, :, 1]),
            h[:, :, 1],
            (h[:, :, 0] - h[:, :, 1]) / q**2,
            -1j * np.einsum("wql,wqlep->wqp", weights / lines.mu[:, None], voltages[:, :, 0]),
        ]
        return np.array(kernels).transpose(1, 3, 0, 2)

    def circulations(self, waves: Amplitudes, factors: Array, currents: Array, spectra: Array) -> Array:
        """(waves, 2, 3), by the cell's lattice vectors, for the reduced `currents` and their transforms."""
        board, lattice, q = self._board, self._board.lattice, waves.k[:, None] + waves.vectors
        corner = np.exp(-0.5j * q @ lattice.sum(axis=0))
        steps = q @ lattice.T
        means = corner[..., None] * np.exp(0.5j * steps) * np.sinc(steps / (2 * np.pi))
        face = waves.on_face(factors).reshape(*corner.shape, 2, 3)[..., :2] @ lattice.T
        along = (face * means[:, :, None]).sum(axis=1)
        across = (waves.across()[..., 2::3] * corner[..., None]).sum(axis=1)
        if self._blurred:
            weights = np.einsum("kes,wpks->wpke", self._fit, self._tails(waves.lines, factors))
            gaussians = self._gaussians(waves.sizes).mT / board.area
        for plane, matrix in enumerate(self._blurred):
            x, y = spectra[..., 2 * plane], spectra[..., 2 * plane + 1]
            divergence, curl = (
                1j * corner * (q[..., 0] * x + q[..., 1] * y),
                1j * corner * (q[..., 0] * y - q[..., 1] * x),
            )
            summed = np.stack([divergence, curl, *(means[..., i] * j for i in (0, 1) for j in (x, y))], -1)
            whole = (
                real_product(np.array(matrix.terms), currents.T) * matrix.phases(waves.k).T[:, None]
            ).sum(0)
            # (waves, kernels, 6): what the harmonics have left out of each blurred quantity.
            missed = weights[:, plane] @ (whole.T.reshape(len(currents), -1, 6) - gaussians @ summed)
            rises, lines = np.expm1(1j * waves.k @ lattice.T), missed[..., 2:].reshape(-1, 6, 2, 2)
            along[:, 0] += (lines[:, 0] * lattice).sum(axis=-1) + rises * missed[:, 1, :1]
            along[:, 1] += (lines[:, 3] * lattice[:, ::-1] * [1, -1]).sum(axis=-1) + rises * missed[:, 4, 1:2]
            across += missed[:, [2, 5], [0, 1]]
        found = np.empty((len(currents), 2, 3), complex)
        found[..., board.lateral], found[..., board.axis] = along, across
        return found
