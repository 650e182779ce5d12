"""A reduced basis: the few real currents that a band of frequencies and wave vectors can excite.

It is grown by Davidson's method. The sheets are driven within the basis, and the residual in the full
equations is added to it, preconditioned by P: the impedance at an imaginary frequency and k = 0, which is
real and positive. That is the only matrix of full size that is ever factorized. The basis is orthonormal in
P, so that the size of a current, or of a residual in P⁻¹, is the root of an energy.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from whitneyhom.arrays import Array, real_product
from whitneyhom.errors import SolverError
from whitneyhom.waves.moments.currents import Spectrum
from whitneyhom.waves.moments.impedance import Impedance, Transforms, dyadic, spectral_sum
from whitneyhom.waves.moments.lines import Lines, frames

_MOST_ROUNDS, _MOST_VECTORS = 30, 500
# A round adds the residuals down to this share of the largest. Smaller ones often go with those.
_ADDED_SHARE = 0.03
# A source that drives less than this share of the current that the strongest one does is solved no further.
_WEAK = 1e-4


@dataclass(frozen=True)
class Loads:
    """A batch of driven problems Z(k) y = Σ_G F(-q)ᵀ e.

    k: (batch, 2). coefficients, rest: c and R of `impedance`.
    sources: e, (batch, harmonics, components, sources).
    given: (unknowns, sources), added to the right side of a batch of one.
    """

    k: Array
    coefficients: Array
    rest: Array
    sources: Array
    given: Array | None = None

    @classmethod
    def of(
        cls, impedance: Impedance, lines: Lines, k: Array, factors: Array, apart: Array, axes: Array
    ) -> "Loads":
        """Z lacks the Green's function of the harmonics `apart`, a mask. Their fields are the sources,
        on each plane and along each of the `axes` (n, 2)."""
        kernel, (sizes, own) = impedance.kernel, frames(k[:, None] + impedance.harmonics.vectors)
        weights, on_planes = kernel.weights(lines), np.kron(np.eye(len(lines.planes)), axes.T)
        rest = dyadic(kernel.rest(lines, weights, sizes, factors, apart), own) / impedance.board.area
        sources = np.kron(np.eye(len(apart))[:, None, apart], on_planes[None])
        return cls(
            k,
            impedance.coefficients(lines, weights),
            rest,
            np.broadcast_to(sources, (len(k), *sources.shape)),
        )

    @classmethod
    def periodic(cls, impedance: Impedance, lines: Lines, given: Array) -> "Loads":
        """The problem at k = 0 and one frequency, without the uniform harmonic."""
        apart = np.arange(len(impedance.harmonics)) == impedance.harmonics.zero
        loads = cls.of(impedance, lines, np.zeros((1, 2)), np.ones(1), apart, np.zeros((0, 2)))
        return replace(loads, sources=np.zeros((*loads.rest.shape[:3], given.shape[1])), given=given)


class Metric:
    """P = UᵀU, for frequencies within a factor of two of that of `lines`, a batch of one."""

    def __init__(self, impedance: Impedance, lines: Lines) -> None:
        self.impedance, self.terms, self.omega = (
            impedance,
            impedance.terms,
            float(lines.omega[0]),
        )
        damped = Loads.periodic(impedance, lines.damped(), np.zeros((0, 0)))
        coefficients, rest = damped.coefficients[0].real / self.omega, damped.rest[0].real / self.omega
        matrix = impedance.periodic(coefficients, rest)
        self._factor = cholesky(matrix.T, overwrite_a=True, check_finite=False)

    def whitened(self, residuals: Array) -> Array:
        """U⁻ᵀ r/ω, whose norm compares with that of a current in the basis."""
        pairs = np.ascontiguousarray(residuals, complex).view(float) / self.omega
        found = solve_triangular(self._factor, pairs, "T", check_finite=False)
        return np.ascontiguousarray(found).view(complex)

    def unknowns(self, whitened: Array) -> Array:
        return solve_triangular(self._factor, whitened, check_finite=False)

    @cached_property
    def seed(self) -> "Basis":
        """The basis that holds the net currents of endless conductors, which P weighs far too little."""
        places = [p.rows.start + p.loops + i for p in self.impedance.planes for i in range(p.windings)]
        units = (np.arange(self.impedance.count)[:, None] == places).astype(float)
        return Basis.of(self, np.linalg.qr(self.whitened(units).real)[0])


@dataclass(frozen=True, eq=False)
class Basis:
    """The `vectors` W = U⁻¹Q, for the orthonormal columns Q of `whitened`; and Z reduced to them.

    applied: X W on the tested plane, for each part of Z: the number of a term, and a cell's two orders.
    spectra: those of W on each plane.
    """

    metric: Metric
    whitened: Array
    vectors: Array
    applied: dict[tuple[int, ...], Array]
    spectra: list[Spectrum]

    @classmethod
    def of(cls, metric: Metric, whitened: Array) -> "Basis":
        vectors, impedance = metric.unknowns(whitened), metric.impedance
        applied: dict[tuple[int, ...], Array] = {}
        own = [np.ascontiguousarray(vectors[plane.rows]) for plane in impedance.planes]
        for number, term in enumerate(metric.terms if vectors.size else ()):
            product = term.left.T @ (term.matrix @ (term.right @ own[term.source]))
            applied |= {(number, *shift.tolist()): each for shift, each in product.items()}
        spectra = [each.reduced(part) for each, part in zip(impedance.spectra, own, strict=True)]
        return cls(metric, whitened, vectors, applied, spectra)

    def joined(self, other: "Basis") -> "Basis":
        applied = {
            part: np.hstack(
                [each.applied.get(part, np.zeros((len(known), each.count))) for each in (self, other)]
            )
            for part, known in (self.applied | other.applied).items()
        }
        spectra = [
            replace(first, weights=np.concatenate([first.weights, second.weights], -1))
            for first, second in zip(self.spectra, other.spectra, strict=True)
        ]
        whitened, vectors = (
            np.hstack([self.whitened, other.whitened]),
            np.hstack([self.vectors, other.vectors]),
        )
        return Basis(self.metric, whitened, vectors, applied, spectra)

    @property
    def impedance(self) -> Impedance:
        return self.metric.impedance

    @property
    def count(self) -> int:
        return self.whitened.shape[1]

    @cached_property
    def transforms(self) -> Transforms:
        return Transforms(self.impedance.harmonics, self.spectra, self.count)

    @cached_property
    def matrices(self) -> Array:
        """(parts, n, n). Z has each times its `factors`."""
        reduced = [self.vectors[self._rows(part)].T @ each for part, each in self.applied.items()]
        return np.reshape(reduced, (len(reduced), self.count, self.count))

    def _rows(self, part: tuple[int, ...]) -> slice:
        return self.impedance.planes[self.metric.terms[part[0]].tested].rows

    @cached_property
    def _places(self) -> Array:
        return np.array([self.metric.terms[part[0]].place for part in self.applied], int)

    @cached_property
    def _offsets(self) -> Array:
        return np.reshape([part[1:] for part in self.applied], (-1, 2)) @ self.impedance.board.lattice

    def factors(self, coefficients: Array, k: Array) -> Array:
        """(batch, parts)."""
        return coefficients[:, self._places] * np.exp(1j * k @ self._offsets.T)

    def grouped(self, gradient: Array) -> tuple[Array, Array, Array]:
        """For k = θ `gradient`: the places of c, the powers of exp(iθ), and the matrices that have both."""
        keys = np.column_stack([self._places, np.rint(self._offsets @ gradient)]).astype(int)
        unique, numbers = np.unique(keys, axis=0, return_inverse=True)
        members = np.arange(len(unique))[:, None] == numbers.ravel()
        return unique[:, 0], unique[:, 1], np.tensordot(members, self.matrices, 1)

    def local(self, coefficients: Array, k: Array) -> Array:
        """(batch, n, n): Σ c X(k)."""
        flat = self.matrices.reshape(len(self.matrices), self.count**2)
        return real_product(flat.T, self.factors(coefficients, k).T).T.reshape(len(k), self.count, self.count)

    def sizes(self, coefficients: Array, k: Array, currents: Array) -> Array:
        """(batch,): the root of the energy that each current (batch, n) holds at short range."""
        products = real_product(self.matrices, currents.T)
        energies = np.einsum("bn,pnb->bp", currents.conj(), products) * self.factors(coefficients, k.real)
        by_term = energies @ (self._places[:, None] == np.arange(coefficients.shape[1]))
        return np.sqrt(np.abs(by_term).sum(axis=1) / self.metric.omega)

    def residuals(self, coefficients: Array, k: Array, currents: Array, fields: Array) -> Array:
        """(unknowns, batch), whitened: Σ_G F(-q)ᵀ e - Σ c X y, for each current y with its field e."""
        found = self.impedance.tested(k, fields).astype(complex)
        for factors, (part, applied) in zip(
            self.factors(coefficients, k).T, self.applied.items(), strict=True
        ):
            found[self._rows(part)] -= real_product(applied, currents.T * factors)
        return self.metric.whitened(found)

    def _solved(self, loads: Loads) -> tuple[Array, Array, Array]:
        """The solutions (n, problems), their sizes (problems,), and their residuals relative to those."""
        count, sources = len(loads.k), loads.sources.shape[-1]
        forward, backward = np.split(self.transforms.at(np.vstack([loads.k, -loads.k])), 2)
        backward = np.ascontiguousarray(backward[:, ::-1])
        matrices = self.local(loads.coefficients, loads.k) + spectral_sum(backward, loads.rest, forward)
        size = forward.shape[1] * forward.shape[2]
        tested = backward.reshape(count, size, self.count).mT @ loads.sources.reshape(count, size, sources)
        currents = np.linalg.solve(
            matrices, tested if loads.given is None else tested + self.vectors.T @ loads.given
        )
        spectra = (forward.reshape(count, size, self.count) @ currents).reshape(loads.sources.shape)
        fields = np.moveaxis(loads.sources - loads.rest @ spectra, 3, 1).reshape(
            count * sources, *spectra.shape[1:3]
        )
        currents = currents.mT.reshape(count * sources, self.count)
        coefficients, k = loads.coefficients.repeat(sources, 0), loads.k.repeat(sources, 0)
        residuals = self.residuals(coefficients, k, currents, fields)
        if loads.given is not None:
            residuals += self.metric.whitened(loads.given)
        # Before the basis holds a solution, the residual is the better measure of its size.
        sizes = np.maximum(self.sizes(coefficients, k, currents), np.linalg.norm(residuals, axis=0))
        sizes = np.maximum(sizes, _WEAK * sizes.max() + np.finfo(float).tiny)
        return currents.T, sizes, residuals / sizes

    def covering(self, loads: Loads, accuracy: float) -> tuple["Basis", Array, Array]:
        """This basis, grown until it solves the problems to this accuracy; their solutions and sizes."""
        basis = self
        for _ in range(_MOST_ROUNDS):
            solutions, sizes, residuals = basis._solved(loads)
            errors = np.linalg.norm(residuals, axis=0)
            if errors.max() <= accuracy or basis.count == self.impedance.count:
                return basis, solutions, sizes
            if basis.count > _MOST_VECTORS or not np.isfinite(errors).all():
                break
            added = leading(residuals[:, errors > accuracy / 2], accuracy / 4, _ADDED_SHARE)
            added = leading(added - basis.whitened @ (basis.whitened.T @ added), 0.5)
            basis = basis.joined(Basis.of(self.metric, added))
        raise SolverError("the currents on the sheets do not reduce to a few patterns")

    def trimmed(self, solutions: Array, accuracy: float, kept: int) -> "Basis":
        """The first `kept` vectors, and those that span the `solutions` (n, problems) to this accuracy."""
        mixing = block_diag(np.eye(kept), leading(solutions[kept:], accuracy))
        applied = {part: each @ mixing for part, each in self.applied.items()}
        spectra = [each.reduced(mixing) for each in self.spectra]
        return Basis(self.metric, self.whitened @ mixing, self.vectors @ mixing, applied, spectra)


def leading(columns: Array, least: float, share: float = 0.0) -> Array:
    """Real orthonormal vectors, in which the columns have more than `least` and than `share` of the most."""
    parts = np.hstack([columns.real, columns.imag]) if np.iscomplexobj(columns) else columns
    if share:  # The small singular values are not wanted, so the quicker way through the Gram matrix serves.
        squares, mixing = np.linalg.eigh(parts.T @ parts)
        kept = squares > max(least**2, share**2 * squares[-1])
        return parts @ (mixing[:, kept] / np.sqrt(squares[kept]))
    vectors, values, _ = np.linalg.svd(parts, full_matrices=False)
    return vectors[:, values > least]
