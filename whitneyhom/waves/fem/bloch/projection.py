"""The Bloch problem of one sector, projected on a few vectors, with its residual in the full problem.

The same projection finishes a direct solve, where the vectors span a Krylov space, and serves as the reduced
basis of a sweep, where they are Bloch waves at other frequencies.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.fem.bloch.ritz import ReducedProblem, RitzWaves
from whitneyhom.waves.fem.mirrors.sector import Sector

# A residual is stored as this many signed sums of its entries (a count sketch), which keeps its norm to
# about 1/√(2·rows) = 5%, at a cost that does not grow with the mesh.
_SKETCH_ROWS = 192
# A unit vector is dependent on the basis if orthogonalizing it leaves less than the first norm, or if
# normalizing that rest and orthogonalizing it again leaves less than the second.
_DEPENDENT = 1e-12, 0.1
# A reduced basis stops growing at this size, which bounds its memory.
_LARGEST_BASIS = 160
# A frequency is solved among the waves of this many neighbours, and one more for each digit of the residual.
# Farther ones add little, and the cost grows as the cube of their number.
_NEIGHBOURS = 4


class Metric:
    """Norms for a sector's vectors and residuals, made independent of the mesh by Jacobi scaling.

    `sketch` takes a residual to a short vector of about the same norm; `near_sketch` does so from
    `Gluing.near`.
    """

    def __init__(self, sector: Sector, coefficients: Array) -> None:
        self.scale = np.repeat(
            np.sqrt(np.abs(coefficients) @ sector.operator.diagonals), len(sector.parities)
        )
        rng, count = np.random.default_rng(0), sector.unknowns
        signs, rows = rng.choice([-1.0, 1.0], count), rng.permutation(count) % _SKETCH_ROWS
        entries = signs * sector.free.ravel() / self.scale
        self.sketch = csc_array((entries, rows, np.arange(count + 1)), (_SKETCH_ROWS, count))
        self.near_sketch = csc_array(self.sketch @ sector.near.T)


def orthonormal_extension(basis: Array, vectors: Array, scale: Array) -> Array:
    """What `vectors` add to the span of `basis`, orthonormal to all of it once the rows are scaled."""
    weights = scale[:, None] ** 2

    def outside(added: Array) -> Array:
        return added - basis @ ((weights * added).conj().T @ basis).conj().T if basis.size else added

    def normalized(added: Array, values: Array, vh: Array, cut: float) -> Array:
        return added @ (vh[values > cut].conj().T / values[values > cut])

    added = outside(outside(vectors / np.maximum(np.linalg.norm(vectors * scale[:, None], axis=0), 1e-300)))
    _, values, vh = np.linalg.svd(np.linalg.qr(added * scale[:, None], mode="r"), full_matrices=False)
    added = outside(normalized(added, values, vh, _DEPENDENT[0]))
    # They are nearly orthonormal now, so the cheaper squares lose no digits.
    _, squares, vh = np.linalg.svd((weights * added).conj().T @ added)
    return normalized(added, np.sqrt(squares), vh, _DEPENDENT[1])


class Projection:
    """An orthonormal basis `vectors` (unknowns, size) of a sector, and the `problem` projected on it.

    The basis only grows, so coefficients in an earlier one stay valid.
    """

    def __init__(self, sector: Sector, metric: Metric) -> None:
        self.sector, self.metric = sector, metric
        self.vectors = np.zeros((sector.unknowns, 0))
        self._near = np.zeros((sector.near.shape[0], 0))
        powers = np.array(list(sector.gluing.couplings), int)
        shape = (len(sector.operator.terms), 1 + len(powers))
        self.problem = ReducedProblem(
            operator=sector.operator,
            powers=powers,
            matrices=np.zeros((*shape, 0, 0)),
            grams=np.zeros((shape[0], 0, 0)),
            sketches=np.zeros((*shape, _SKETCH_ROWS, 0)),
        )
        self._sampled: list[dict[int, Array]] = [{} for _ in sector.sample_sets]

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def coordinates(self, vectors: Array) -> Array:
        """The coefficients (size, m) of vectors (unknowns, m) that lie in the span of the basis."""
        return ((vectors.conj().T * self.metric.scale**2) @ self.vectors).conj().T

    def combine(self, coefficients: Array) -> Array:
        """The vectors (unknowns, m) that have these coefficients in the basis."""
        return real_product(self.vectors[:, : len(coefficients)], coefficients)

    def extend(self, vectors: Array) -> None:
        """Add to the basis what these vectors have outside its span, and update the projected problem."""
        new = orthonormal_extension(self.vectors, vectors, self.metric.scale)
        if not new.shape[1]:
            return
        sector, problem, old = self.sector, self.problem, self.size
        near_new = real_product(sector.near, new)
        self.vectors, self._near = np.hstack([self.vectors, new]), np.hstack([self._near, near_new])
        columns, grams, sketches = [], [], []
        for t, periodic in enumerate(sector.periodic_terms(new)):
            coupled = [real_product(terms[t], near_new) for terms in sector.gluing.couplings.values()]
            grams.append((self.vectors.T @ periodic.conj()).conj())
            is_same = not (problem.operator.is_symmetric and np.iscomplexobj(new))
            own = grams[-1] if is_same else self.vectors.T @ periodic
            columns.append([own, *(problem.adjoint(self._near) @ each for each in coupled)])
            near_sketches = (real_product(self.metric.near_sketch, each) for each in coupled)
            sketches.append([real_product(self.metric.sketch, periodic), *near_sketches])
        mirrored = [0, *(1 + list(problem.powers).index(-n) for n in problem.powers)]
        signs = sector.operator.signs[:, None, None, None]

        def transposed(matrices: Array) -> Array:
            return signs * problem.adjoint(matrices[:, mirrored])

        matrices = _bordered(problem.matrices, np.array(columns), transposed(np.array(columns)[:, :, :old]))
        self.problem = replace(
            problem,
            matrices=(matrices + transposed(matrices)) / 2,
            grams=_bordered(problem.grams, np.array(grams), np.array(grams)[:, :old].conj().mT),
            sketches=np.concatenate([problem.sketches, sketches], axis=-1),
        )
        for known, added in zip(self._sampled, sector.sampled(new), strict=True):
            for power, values in added.items():
                known[power] = np.hstack([known[power], values]) if old else values

    def samples(self, waves: RitzWaves) -> list[Array]:
        """The waves' values (samples, components, waves) in each of the sector's `sample_sets`."""
        results = []
        for samples, by_power in zip(self.sector.sample_sets, self._sampled, strict=True):
            total = np.zeros((*samples.values.shape[:2], len(waves.phases)), complex)
            for power, values in by_power.items():
                weighted = waves.coefficients * np.exp(1j * power * waves.phases)
                total += real_product(values, weighted).reshape(total.shape)
            results.append(total)
        return results


def _bordered(matrices: Array, columns: Array, rows: Array) -> Array:
    """Append full columns (..., new size, added) and the missing part of the rows (..., added, old size)."""
    return np.concatenate([np.concatenate([matrices, rows], axis=-2), columns], axis=-1)


class ReducedBasis:
    """The reduced basis of a sweep: one sector's waves at the frequencies that were solved in full."""

    def __init__(self, projection: Projection) -> None:
        self.projection = projection
        self._frequencies: list[float] = []
        self._snapshots: list[Array] = []
        self._windows: dict[frozenset[int], ReducedProblem] = {}

    def add(self, frequency: float, vectors: Array) -> None:
        if self.projection.size < _LARGEST_BASIS:
            self.projection.extend(vectors)
            self._frequencies.append(frequency)
            self._snapshots.append(self.projection.coordinates(vectors))
            self._windows.clear()

    def near(self, frequency: float, residual: float) -> ReducedProblem:
        """The problem projected on the waves of the nearest solved frequencies, enough for this residual."""
        count, size = _NEIGHBOURS + round(-np.log10(residual)), self.projection.size
        if len(self._snapshots) <= count:
            return self.projection.problem
        window = frozenset(np.argsort(np.abs(np.array(self._frequencies) - frequency))[:count].tolist())
        if window not in self._windows:
            spanned = [self._snapshots[i] for i in sorted(window)]
            vectors = np.hstack([np.pad(each, ((0, size - len(each)), (0, 0))) for each in spanned])
            subspace = orthonormal_extension(vectors[:, :0], vectors, np.ones(size))
            self._windows[window] = self.projection.problem.within(subspace)
        return self._windows[window]
