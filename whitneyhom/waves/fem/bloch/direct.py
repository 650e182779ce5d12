"""A direct solve: Krylov spaces grow until they hold their sectors' waves, or show that they cannot."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import are_lossless
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.fem.bloch.candidates import Choice, projected, select
from whitneyhom.waves.fem.bloch.fields import MeshFields
from whitneyhom.waves.fem.bloch.krylov import KrylovSpace, grow
from whitneyhom.waves.fem.bloch.projection import Projection
from whitneyhom.waves.fem.bloch.ritz import RitzWaves
from whitneyhom.waves.fem.mirrors.blocks import LastFactorization
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import TOO_FEW

# Steps between checks of the residual. Most solves end at one of the first three.
_KRYLOV_STEPS = (5, 2, 1, 2, 2, 4, 6, 8)
# Rounding grows as exp(2 |Im θ|). From this decay on it may be what keeps a residual up.
_STEEP = 4.0
# A wave that decays faster than the chosen ones by less than so many nepers is their rival.
_RIVAL_MARGIN = 1.0
# The mass term is ω²h² times the stiffness, and below this frequency it can drown in the latter's rounding.
_NEARLY_STATIC = 1e-4


@dataclass
class Search:
    """That of one sector. `is_steep` once rounding stands in the way of its waves, or it has no slow one."""

    space: KrylovSpace
    projection: Projection
    fields: MeshFields
    choice: Choice = field(default_factory=Choice)
    is_steep: bool = False
    _waves: RitzWaves = field(init=False)

    def add(self, vectors: Array) -> None:
        self.projection.extend(vectors)
        before, point = self.choice.residual, projected(self.projection, self.projection.problem, self.fields)
        (self.choice,) = select(self.projection.sector, [point])
        self._waves = point.waves
        if self.choice.residual >= before / 2:
            phases = (self.choice.pairs or point.solve(self.fields.media)).phases
            self.is_steep = bool((np.abs(phases.imag) > _STEEP).all())

    def rivals(self, pairs: WavePairs) -> Array:
        """(size, waves): the chosen waves, and those that may take their place at a frequency nearby."""
        decay = np.abs(self._waves.phases.imag)
        return self._waves.coefficients[:, decay < decay[pairs.index].max() + _RIVAL_MARGIN]

    def failure(self) -> SolverError:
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


def search(searches: Sequence[Search], factors: LastFactorization, target: float) -> None:
    for steps in _KRYLOV_STEPS:
        pending = [each for each in searches if each.choice.residual > target and not each.is_steep]
        if not pending:
            break
        for each, added in zip(pending, grow([each.space for each in pending], factors, steps), strict=True):
            each.add(added)
