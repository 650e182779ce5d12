"""Passive sums of Lorentz terms in ε and μ, as functions of their parameters.

With x = f/f_max, a term is S/(u - x² - igx). S is a sum of the projectors on its principal axes, with
strengths that are not negative, so that it is positive semidefinite whatever the parameters. The axes turn
only where the symmetry leaves them free.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.fits.lorentz import BLOCKS, LorentzModel, Term

# A time step is limited by the least index √(ε∞μ∞), and by the highest resonance. With these bounds it is
# at most some four times shorter than in vacuum, and a grid of 20 points a wavelength follows every term.
LEAST_INFINITY = 0.25
HIGHEST_RESONANCE = 3.0  # times the band's highest frequency, for f₀ and for γ
# The columns of a term's parameters.
STRENGTHS, TURNS, SQUARE, DAMPING = slice(0, 3), slice(3, 6), 6, 7
# A symmetric matrix without any symmetry, whose axes are nearly x, y and z.
_GENERIC = np.array([[1, 0.011, 0.017], [0.011, 2.1, 0.013], [0.017, 0.013, 3.4]])
_ROUNDING = 1e-9
_STEP = 1e-6


def _span(matrices: Array) -> Array:
    """An orthonormal basis (n, 3, 3) of real matrices."""
    _, sizes, basis = np.linalg.svd(matrices.reshape(-1, 9), full_matrices=False)
    return basis[sizes > _ROUNDING].reshape(-1, 3, 3)


def _padded(matrices: Array) -> Array:
    return np.concatenate([matrices.reshape(-1, 3, 3), np.zeros((3 - len(matrices), 3, 3))])


@dataclass(frozen=True, eq=False)
class Form:
    """The real symmetric ε and μ that a symmetry allows. The first axis of each array is over ε and μ.

    projectors: (2, 3, 3, 3), on the principal axes, or on their planes where two are alike; then zeros.
    generators: (2, 3, 3, 3), of the turns that the symmetry leaves free; then zeros.
    directions: (k, 6, 6), an orthonormal basis of all such media.
    """

    projectors: Array
    generators: Array
    directions: Array

    @classmethod
    def of(cls, operations: list[Array], components: Array) -> "Form":
        """`components` (6,) marks those of (E, H) that respond. The others are as in vacuum."""
        rotations, units = np.array(operations)[:, :3, :3], np.eye(9).reshape(9, 3, 3)
        projectors, generators, directions = [], [], []
        for block, axes in enumerate(components.reshape(2, 3)):
            averages = (rotations[:, None] @ units @ rotations.mT[:, None]).mean(axis=0) * np.outer(
                axes, axes
            )
            symmetric, turns = _span(averages + averages.mT), _span(averages - averages.mT)
            values, vectors = np.linalg.eigh(np.tensordot(_GENERIC.ravel(), averages, 1))
            alike = [np.abs(values - value) < _ROUNDING for value in values if value > _ROUNDING]
            own = np.array([vectors[:, same] @ vectors[:, same].T for same in np.unique(alike, axis=0)])
            projectors.append(_padded(np.where(np.abs(own) < _ROUNDING, 0, own)))
            generators.append(_padded(turns[: len(turns) * (len(symmetric) > len(own))]))
            directions += [np.kron(np.diag(np.arange(2) == block), matrix) for matrix in symmetric]
        return cls(np.array(projectors), np.array(generators), np.array(directions).reshape(-1, 6, 6))

    @cached_property
    def blocks(self) -> Array:
        """(2, k, 3, 3): the parts of the directions in ε and in μ."""
        return np.array([self.directions[:, :3, :3], self.directions[:, 3:, 3:]])

    @cached_property
    def vacuum(self) -> Array:
        """(6, 6): vacuum in the components that do not respond, and 0 in the others."""
        responding = self.projectors.sum(axis=1).diagonal(axis1=1, axis2=2).ravel()
        return np.diag(1 - responding.round()).astype(complex)

    def coordinates(self, zeta: Array) -> Array:
        """(..., k) of ζ (..., 6, 6)."""
        return np.tensordot(zeta, self.directions, ([-2, -1], [1, 2]))


@dataclass(frozen=True, eq=False)
class Oscillators:
    """A model of a `Form`. Its rows 0 and 1 are ε∞ and μ∞, and the others its terms.

    blocks: (rows,), 0 for ε and 1 for μ. parameters: (rows, 8), in the columns named above.
    is_lossless: every damping is held at 0.
    """

    form: Form
    is_lossless: bool
    blocks: Array
    parameters: Array

    @classmethod
    def vacuum(cls, form: Form, is_lossless: bool) -> "Oscillators":
        parameters = np.zeros((2, 8))
        parameters[:, STRENGTHS] = form.projectors.any(axis=(2, 3))
        return cls(form, is_lossless, np.arange(2), parameters)

    def counts(self) -> Array:
        """The numbers of terms in ε and in μ."""
        return np.bincount(self.blocks) - 1

    def with_term(self, block: int, parameters: Array) -> "Oscillators":
        return replace(
            self, blocks=np.append(self.blocks, block), parameters=np.vstack([self.parameters, parameters])
        )

    def without(self, row: int) -> "Oscillators":
        return replace(
            self, blocks=np.delete(self.blocks, row), parameters=np.delete(self.parameters, row, 0)
        )

    @cached_property
    def free(self) -> Array:
        """(rows, 8): which parameters the search may change."""
        is_term = (np.arange(len(self.blocks)) > 1)[:, None]
        used = [each[self.blocks].any(axis=(2, 3)) for each in (self.form.projectors, self.form.generators)]
        return np.hstack([*used, is_term, is_term & (not self.is_lossless)])

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the largest value of each free parameter."""
        low, high = np.zeros(self.free.shape), np.full(self.free.shape, np.inf)
        low[:2, STRENGTHS], low[:, TURNS] = LEAST_INFINITY, -np.inf
        high[:, SQUARE], high[:, DAMPING] = HIGHEST_RESONANCE**2, HIGHEST_RESONANCE
        return low[self.free], high[self.free]

    def changed(self, values: Array) -> "Oscillators":
        """The model with these values of its free parameters."""
        parameters = self.parameters.copy()
        parameters[self.free] = values
        found = replace(self, parameters=parameters)
        found.__dict__["free"] = self.free
        return found

    def _projectors(self, turns: Array) -> Array:
        """(rows, 3, 3, 3), turned by the Cayley transform of `turns` (rows, 3) times the generators."""
        projectors = self.form.projectors[self.blocks]
        if not self.free[:, TURNS].any():
            return projectors
        half = np.einsum("tg,tgab->tab", turns, self.form.generators[self.blocks])
        rotations = np.linalg.solve(np.eye(3) - half, np.eye(3) + half)[:, None]
        return rotations @ projectors @ rotations.mT

    def _axes(self, turns: Array) -> Array:
        """(rows, 3, k): the coordinates of each row's projectors."""
        return np.einsum("tjab,tkab->tjk", self._projectors(turns), self.form.blocks[self.blocks])

    def _tensors(self, turns: Array) -> Array:
        """(rows, k): the coordinates of each row's S."""
        return (self.parameters[:, None, STRENGTHS] @ self._axes(turns))[:, 0]

    def _responses(self, x: Array) -> Array:
        """(frequencies, rows)."""
        terms = self.parameters[2:]
        return np.hstack([np.ones((len(x), 2)), response(x, terms[:, SQUARE], terms[:, DAMPING])])

    def coordinates(self, x: Array) -> Array:
        """(frequencies, k) at the relative frequencies `x`."""
        return self._responses(x) @ self._tensors(self.parameters[:, TURNS])

    def derivatives(self, x: Array) -> Array:
        """(frequencies, k, free parameters)."""
        turns, responses = self.parameters[:, TURNS], self._responses(x)[:, None]
        tensors = self._tensors(turns).T
        found = np.zeros((len(x), *tensors.shape, 8), complex)
        found[..., STRENGTHS] = responses[..., None] * self._axes(turns).transpose(2, 0, 1)
        for axis in np.flatnonzero(self.free[:, TURNS].any(axis=0)):
            step = _STEP * np.eye(3)[axis]
            slopes = (self._tensors(turns + step) - self._tensors(turns - step)).T / (2 * _STEP)
            found[..., TURNS.start + axis] = responses * slopes
        found[..., SQUARE] = -(responses**2) * tensors
        found[..., DAMPING] = -1j * x[:, None, None] * found[..., SQUARE]
        return found[:, :, self.free]

    def model(self, highest: float) -> LorentzModel:
        """The medium, for a band whose highest frequency is `highest`. A term with u = 0 is a Drude term."""
        projectors = self._projectors(self.parameters[:, TURNS])
        tensors = np.einsum("tj,tjab->tab", self.parameters[:, STRENGTHS], projectors)
        terms = []
        for block, row, tensor in zip(self.blocks[2:], self.parameters[2:], tensors[2:], strict=True):
            if square := row[SQUARE] or row[STRENGTHS].max():
                frequency, damping = float(highest * np.sqrt(square)), float(highest * row[DAMPING])
                terms.append(Term(BLOCKS[block], frequency, damping, tensor / square, not row[SQUARE]))
        vacuum = self.form.vacuum.real
        terms.sort(key=lambda term: (term.block, not term.is_drude, term.frequency))
        return LorentzModel(tensors[0] + vacuum[:3, :3], tensors[1] + vacuum[3:, 3:], tuple(terms))


def response(x: Array, squares: Array, dampings: Array) -> Array:
    """(frequencies, terms): 1/(u - x² - igx)."""
    return 1 / (squares - x[:, None] * (x[:, None] + 1j * dampings))
