"""The roots of T as Bloch waves: their fields, circulations and entry faces, ready for `selection`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.interface import Candidates, EntryFace
from whitneyhom.waves.moments.amplitudes import Amplitudes, Details, depth_rule, sheet_currents
from whitneyhom.waves.moments.edges import Edges
from whitneyhom.waves.moments.impedance import Transforms
from whitneyhom.waves.moments.lines import Lines
from whitneyhom.waves.moments.pencil import Course, transfers
from whitneyhom.waves.moments.reduction import Basis
from whitneyhom.waves.moments.search import EDGE_SLOPE, Roots
from whitneyhom.waves.selection import folded

# Gauss's points in each layer: to choose among the waves, for a mean over the cell, and for `method: face`.
_FEW_POINTS, _MEAN_POINTS, _FACE_POINTS = 3, 10, 32
# The orders of the harmonics from which a side face tells whether a wave couples to a plane wave.
_SIDE_ORDERS = 2


@dataclass(frozen=True, eq=False)
class Reduced:
    """A course with its reduced basis, and what the fields need of that."""

    basis: Basis
    course: Course

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.basis)

    @cached_property
    def details(self) -> Details:
        return Details(self.basis)


@dataclass(frozen=True, eq=False)
class Waves:
    """Bloch waves with their θ (waves,) and x (waves, size), and a row of `lines` each.

    As `Fields`, its coefficients combine these waves.
    """

    reduced: Reduced
    lines: Lines
    phases: Array
    vectors: Array

    def __getitem__(self, waves: Array) -> "Waves":
        return Waves(self.reduced, self.lines[waves], self.phases[waves], self.vectors[waves])

    @property
    def k(self) -> Array:
        return self.reduced.course.k(self.phases)

    @property
    def factors(self) -> Array:
        return self.reduced.course.factors(self.phases)

    @property
    def currents(self) -> Array:
        return self.vectors[:, : self.reduced.basis.count]

    @cached_property
    def spectra(self) -> Array:
        return self.reduced.basis.transforms.of(self.k, self.currents)

    @cached_property
    def amplitudes(self) -> Amplitudes:
        return self._amplitudes(self.reduced.basis.impedance.harmonics.indices, self.spectra)

    def _amplitudes(self, indices: Array, spectra: Array) -> Amplitudes:
        """For the harmonics of these orders (harmonics, 2), at which the currents have these transforms."""
        basis, course, lines = self.reduced.basis, self.reduced.course, self.lines
        board, orders = basis.impedance.board, basis.impedance.harmonics.indices[course.apart]
        vectors, apart = indices @ board.reciprocal, (indices[:, None] == orders).all(axis=2).any(axis=1)
        sizes, axes = replace(course, apart=apart).frames(self.k[:, None] + vectors)
        # The lines of the harmonics kept apart may resonate. Their V and I are known, so any q stands in.
        squares = np.where(apart, basis.impedance.kernel.cut**2, sizes**2)
        gamma, voltages, currents = lines.driven(
            squares, self.factors, sheet_currents(board, spectra, axes)[..., None]
        )
        feet = self.vectors[:, basis.count :].reshape(len(sizes), len(orders), 2, -1, 2, 1)
        ends = np.concatenate([feet, transfers(lines, sizes[:, apart]) @ feet], -1)
        gamma[:, apart] = lines.gamma(sizes[:, apart] ** 2)
        voltages[:, apart], currents[:, apart] = ends[..., 0, :, None], ends[..., 1, :, None]
        return Amplitudes(
            board, lines, self.k, vectors, sizes, axes, gamma, voltages[..., 0], currents[..., 0]
        )

    def _finer(self, transforms: Transforms, window: Array) -> Amplitudes:
        return self._amplitudes(
            transforms.harmonics.indices, transforms.of(self.k, self.currents) * window[:, None]
        )

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        used = np.flatnonzero(coefficients.any(axis=1))
        return self.reduced.details.at(points, self[used]._finer) @ coefficients[used]

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        used = np.flatnonzero(coefficients.any(axis=1))
        own = self[used].amplitudes
        local, (heights, weights) = k @ own.board.axes.T, depth_rule(own.board, _MEAN_POINTS)
        # For each wave and each k, the harmonic that has that k.
        nearest = np.abs((own.k[:, None] - local[:, :2])[:, :, None] + own.vectors).sum(axis=3).argmin(axis=2)
        profiles = own.profile(heights)[np.arange(len(used))[:, None], nearest]
        means = np.einsum(
            "wkcz,kz,wk->kc", profiles, weights * np.exp(-1j * local[:, 2:] * heights), coefficients[used]
        )
        return means @ own.board.to_cell.T

    def residuals(self) -> Array:
        """(unknowns, waves): what is left of the full equations, whitened, relative to each wave's energy."""
        basis, own, lines = self.reduced.basis, self.amplitudes, self.lines
        impedance, kernel = basis.impedance, basis.impedance.kernel
        weights = kernel.weights(lines)
        # The matrices in real space hold the static part of these harmonics again.
        static = (
            kernel.static(weights, own.sizes)
            * sheet_currents(own.board, self.spectra, own.axes)[..., None, :]
        )
        parts = own.voltages[..., lines.planes, 0] + static.sum(axis=-1)
        fields = (parts[..., None] * own.axes[..., None, :]).sum(axis=2).reshape(self.spectra.shape)
        coefficients = impedance.coefficients(lines, weights)
        in_layers = np.linalg.norm(self.vectors[:, basis.count :], axis=1) * np.sqrt(
            lines.thickness.mean() * own.board.area
        )
        sizes = np.maximum(basis.sizes(coefficients, self.k, self.currents), in_layers / 4)
        return basis.residuals(coefficients, self.k, self.currents, fields) / sizes

    def face(self, axis: int, is_exact: bool) -> tuple[Array, Array, Array]:
        """The points u, the weights and the fields (waves, points, 6) of the low face of a lattice vector.

        Unless it `is_exact`, a side face has only the lowest harmonics.
        """
        impedance = self.reduced.basis.impedance
        board, indices = impedance.board, impedance.harmonics.indices
        if axis == board.axis:
            own, heights, weights = self.amplitudes, board.levels[:1], np.ones(1)
            values = own.on_face(self.factors)[..., None]
        else:
            if is_exact:
                transforms, window = self.reduced.details.transforms(0.0)
                own, indices = self._finer(transforms, window), transforms.harmonics.indices
            else:
                is_low = (np.abs(indices) <= _SIDE_ORDERS).all(axis=1) | self.reduced.course.apart
                own, indices = self.amplitudes.only(is_low), indices[is_low]
            heights, weights = depth_rule(board, _FACE_POINTS if is_exact else _FEW_POINTS)
            values = own.profile(heights)
        counts = 2 * np.abs(indices).max(axis=0) + 1
        nodes = [
            np.arange(1 if i == axis else n) / n - 0.5 for i, n in zip(board.lateral, counts, strict=True)
        ]
        grid = np.stack(np.meshgrid(*nodes, heights / board.period, indexing="ij"), -1).reshape(-1, 3)
        fields = own.summed(values, grid[:: len(heights), :2] @ board.lattice).swapaxes(2, 3)
        weights = np.tile(weights, fields.shape[1]) / fields.shape[1]
        u = grid[:, np.argsort([*board.lateral, board.axis])]
        return u, weights, fields.reshape(len(fields), -1, 6) @ board.to_cell.T


def candidates(
    waves: Waves,
    roots: Roots,
    lossless: Array,
    is_probe: bool,
    is_exact: bool,
    with_loss: Callable[[Array], Array],
) -> Candidates:
    """`waves` are those of the `roots`, and `with_loss` gives the θ of some of them in slightly lossy media.

    Probes get no circulations. With `is_exact` the entry faces are accurate enough to fit ζ to them.
    """
    course, rows = waves.reduced.course, roots.rows
    counts = np.bincount(rows, minlength=len(lossless))
    columns, width = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], counts.max()

    def padded(values: Array, fill: complex = 0) -> Array:
        found = np.full((len(counts), width, *values.shape[1:]), fill, complex)
        found[rows, columns] = values
        return found

    # A lossless gap at the zone edge has Re θ = ±π, but for the harmonics that the sums leave out.
    phases = folded(waves.phases)
    at_edge = lossless[rows] & (np.pi - np.abs(phases.real) < EDGE_SLOPE / 2 * np.abs(phases.imag))
    phases = np.where(at_edge, np.pi * np.sign(phases.imag) + 1j * phases.imag, phases)
    corner = np.zeros((len(rows), 2, 3))
    if not is_probe:
        corner = waves.reduced.edges.circulations(
            waves.amplitudes, waves.factors, waves.currents, waves.spectra
        )
    faces = []
    for axis in np.flatnonzero(course.direction).tolist():
        u, weights, fields = waves.face(axis, is_exact and not is_probe)
        faces.append(EntryFace(axis, u, weights, padded(fields).transpose(0, 2, 3, 1)))

    def phases_with_loss(asked: Array) -> Array:
        own, moved = np.flatnonzero(np.isin(rows, asked)), phases.copy()
        moved[own] += with_loss(own) - waves.phases[own]
        return padded(moved, np.nan)[asked]

    return Candidates(
        course.direction,
        padded(phases, np.nan),
        padded(corner),
        tuple(faces),
        np.broadcast_to(np.eye(width), (len(counts), width, width)),
        [waves[np.flatnonzero(rows == row)] for row in range(len(counts))],
        phases_with_loss,
    )
