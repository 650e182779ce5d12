"""Krylov spaces for the Bloch waves of any direction, all from one factorization of Q(1).

With ν = 1/(λ - 1), Q(λ)x = 0 reads νx = -Q(1)⁻¹ Σⱼ Bⱼ λʲx, where Bⱼ sums Aₙ over n > j if j >= 0,
and -Aₙ over n <= j if not. As νλʲ⁺¹ = νλʲ + λʲ, that is a linear eigenproblem for the stack of λʲx. Its
evanescent waves gather at ν = 0 and ν = -1, so the few that decay slowly stand out within a few steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.media import are_lossless
from whitneyhom.cell.model import Cell
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves import memory
from whitneyhom.waves.fem.bloch.candidates import Choice, MeshFields, projected, select
from whitneyhom.waves.fem.bloch.factors import LastFactorization
from whitneyhom.waves.fem.bloch.projection import Metric, Projection, orthonormal_extension
from whitneyhom.waves.fem.bloch.ritz import RitzWaves
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import GUIDED, TOO_FEW, Rule, travels

# A new field is held this many times over while it is orthogonalized and projected.
_COPIES_OF_A_FIELD = 4
# Steps between checks of the residual. Most solves end at one of the first three.
_KRYLOV_STEPS = (5, 2, 1, 2, 2, 4, 6, 8)
# A wave of high index converges after those of low index. So a search goes on for one more step for each
# diffraction order that the host carries, up to the first number, and for the second more if it seeks one.
_MOST_ORDERS, _GUIDED_STEPS = 80, 4
# Rounding grows as exp(2 |Im θ|). From this decay on it may be what keeps a residual up.
_STEEP = 4.0
# A wave that decays faster than the chosen ones by less than so many nepers also joins the reduced basis.
_RIVAL_MARGIN = 1.0
# The mass term is ω²h² times the stiffness, and below this frequency it can drown in the latter's rounding.
_NEARLY_STATIC = 1e-4


class KrylovSpace:
    """A block Arnoldi iteration on the stack of λʲx, which is stored only on the values `Gluing.near`."""

    def __init__(self, sector: Sector, coefficients: Array, metric: Metric) -> None:
        self.sector, couplings = sector, sector.gluing.couplings
        laurent = {
            n: sum(c * t for c, t in zip(coefficients, terms, strict=True)) for n, terms in couplings.items()
        }
        self._degree = degree = max(laurent)
        self._weights = [
            sum(-a for n, a in laurent.items() if n <= j)
            if j < 0
            else sum(a for n, a in laurent.items() if n > j)
            for j in range(-degree, degree)
        ]
        self._scale = np.tile(metric.scale[sector.gluing.near], 2 * degree)
        width = 2 * sector.count
        self._block = (
            np.random.default_rng(0).standard_normal((len(self._scale), width)) / self._scale[:, None]
        )
        self._basis = self._block[:, :0]

    def _stack(self) -> Array:
        return self._block.reshape(2 * self._degree, self.sector.near.shape[0], self._block.shape[1])

    def loads(self) -> Array:
        """The right-hand sides (unknowns, m) of the next step."""
        near = -sum(weight @ part for weight, part in zip(self._weights, self._stack(), strict=True))
        return real_product(self.sector.near.T, np.asarray(near))

    def advance(self, solutions: Array) -> None:
        """Finish a step, given the `solutions` Q(1)⁻¹ `loads()`."""
        stack = self._stack()
        below = np.cumsum(stack, axis=0) - stack
        image = real_product(self.sector.near, solutions) + below - below[self._degree]
        self._block = orthonormal_extension(self._basis, image.reshape(self._block.shape), self._scale)
        self._basis = np.hstack([self._basis, self._block])


def grow(spaces: Sequence[KrylovSpace], factors: LastFactorization, steps: int) -> list[Array]:
    """The fields (unknowns, m) that these steps add to each space. Each step is one solve for all spaces."""
    added: list[list[Array]] = [[] for _ in spaces]
    for _ in range(steps):
        solutions = factors.solve([space.sector for space in spaces], [space.loads() for space in spaces])
        for space, fields, solution in zip(spaces, added, solutions, strict=True):
            space.advance(solution)
            fields.append(solution)
    return [np.hstack(fields) for fields in added]


@dataclass
class Search:
    """The state of the search for one sector's waves.

    `is_steep` is set once the residual stalls and the waves decay so fast that rounding may be the cause.
    """

    space: KrylovSpace
    projection: Projection
    fields: MeshFields
    rule: Rule
    choice: Choice = field(default_factory=Choice)
    is_steep: bool = False
    _waves: RitzWaves = field(init=False)

    def add(self, vectors: Array) -> None:
        """Widen the projection by these fields (unknowns, m), and choose the waves anew."""
        self.projection.extend(vectors)
        before, point = self.choice.residual, projected(self.projection, self.projection.problem, self.fields)
        (self.choice,) = select(self.projection.sector, [point], self.rule)
        self._waves = point.waves
        if self.choice.residual >= before / 2:
            phases = (self.choice.pairs or point.solve(self.fields.media)).phases
            self.is_steep = bool((np.abs(phases.imag) > _STEEP).all())

    def rivals(self, pairs: WavePairs) -> Array:
        """(size, waves): the chosen waves, and those that may take their place at a frequency nearby."""
        decay = np.abs(self._waves.phases.imag)
        return self._waves.coefficients[:, decay < decay[pairs.index].max() + _RIVAL_MARGIN]

    def failure(self) -> SolverError:
        """The reason, for the user, why the search has not found the waves."""
        frequency = self.fields.frequency
        if frequency < _NEARLY_STATIC:
            return OutOfReach(
                f"frequency {frequency:g} is so low that rounding hides the Bloch waves; "
                "use frequency 0 for the static limit"
            )
        if self.is_steep:
            return SolverError("the Bloch waves decay so steeply that rounding hides them")
        if not self.choice.pairs:
            return SolverError(TOO_FEW)
        has_loss = not are_lossless(self.fields.media)
        return SolverError(
            f"the Bloch waves did not converge at frequency {frequency:g} (residual "
            f"{self.choice.residual:.0e}); move it {'slightly' if has_loss else 'or add a little loss'}"
        )


def _growth_bytes(searches: Sequence[Search], steps: int) -> int:
    """The memory that further steps take, including the copy that is made of a projection as it grows."""
    held = [each.projection.vectors for each in searches]
    added = (
        2 * each.space.sector.count * len(v) * v.itemsize for each, v in zip(searches, held, strict=True)
    )
    return _COPIES_OF_A_FIELD * steps * sum(added) + max(vectors.nbytes for vectors in held)


def _further_steps(each: Search, cell: Cell) -> int:
    """The steps that a search needs, beyond the usual ones, before it has seen all waves that propagate."""
    widths = np.linalg.norm(cell.lattice.matrix, axis=1) * (np.array(each.space.sector.direction) == 0)
    wavelengths = widths[: cell.lattice.dimension] * each.fields.frequency * each.fields.media[0].index.real
    is_clear = travels(np.array(each.fields.media[0].index))
    orders = int(np.prod(2 * np.floor(wavelengths * is_clear) + 1))
    return min(orders - 1, _MOST_ORDERS) + _GUIDED_STEPS * (each.rule is GUIDED)


def search(searches: Sequence[Search], factors: LastFactorization, target: float, cell: Cell) -> None:
    """Grow the Krylov spaces until each holds its waves to the residual `target`, or shows that it cannot."""
    further = max(_further_steps(each, cell) for each in searches)
    for steps in (_KRYLOV_STEPS[0] + further, *_KRYLOV_STEPS[1:]):
        pending = [each for each in searches if each.choice.residual > target and not each.is_steep]
        if not pending:
            break
        memory.require(_growth_bytes(pending, steps), cell)
        for each, added in zip(pending, grow([each.space for each in pending], factors, steps), strict=True):
            each.add(added)
