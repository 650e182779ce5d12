"""Steps 3 and 4 of the recipe on whole grids, and for several frequencies at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.effective import recipe
from whitneyhom.whitney.forms import EDGE_AXIS, EDGE_START
from whitneyhom.whitney.quadrature import grid

# If the `recipe.leaks` are below this, the waves span all components, and a solve can invert them.
_FULL_RANK = 1e-6
# Points on no plane of symmetry, where the span of the waves has its largest dimension.
GENERIC_NODES = [np.array([-0.2871, 0.3413]), np.array([0.1637]), np.array([-0.4129])]


# For each axis, the edges on its low side and their partners on the high side.
_PARALLEL_EDGES = [
    [np.flatnonzero((axis != EDGE_AXIS) & (EDGE_START[:, axis] == side)) for side in (0, 1)]
    for axis in range(3)
]


@dataclass(frozen=True)
class Group:
    """Waves that are orthonormalized together: circulations (waves, 2, 12) and fluxes (waves, 2, 6).

    `weight` is that of the whole group, and `emphasis` (waves,) scales its waves against each other.
    """

    circulations: Array
    fluxes: Array
    weight: float = 1.0
    emphasis: Array | float = 1.0

    @cached_property
    def varies(self) -> list[bool]:
        """Along which lattice axes the interpolants change."""
        c, f = self.circulations, self.fluxes
        return [
            bool((c[..., low] != c[..., high]).any() or (f[..., 2 * axis] != f[..., 2 * axis + 1]).any())
            for axis, (low, high) in enumerate(_PARALLEL_EDGES)
        ]


@dataclass(frozen=True)
class PointwiseFit:
    """ζ(r) on some components of (E, H), by `recipe.pointwise_zeta`. `vectors` are the lattice vectors."""

    vectors: Array
    components: list[int]
    groups: tuple[Group, ...]
    norm: Array | None = None

    @classmethod
    def stack(cls, fits: Sequence["PointwiseFit"]) -> "PointwiseFit":
        """One fit for several that differ only in their waves. Its results have a leading axis for them."""
        groups = tuple(
            replace(
                alike[0],
                circulations=np.array([g.circulations for g in alike]),
                fluxes=np.array([g.fluxes for g in alike]),
            )
            for alike in zip(*(fit.groups for fit in fits), strict=True)
        )
        return replace(fits[0], groups=groups)

    @cached_property
    def leaks(self) -> Array:
        """(components,): the part of each unit field that the waves do not span."""
        span = self._solve([self.interpolants(group, GENERIC_NODES) for group in self.groups], False)[1]
        return recipe.leaks(span).reshape(-1, len(self.components)).max(axis=0)

    def interpolants(self, group: Group, nodes: Sequence[Array]) -> tuple[Array, Array]:
        """Ψᴱᴴ and Ψᴰᴮ on a grid, with length 1 on each axis along which they do not change."""
        u = grid([axis if varies else axis[:1] for axis, varies in zip(nodes, group.varies, strict=True)])
        return self._fields(group, u)

    def on_grid(self, nodes: Sequence[Array]) -> Array:
        """ζ (nx, ny, nz, components, components) on a product grid of lattice coordinates."""
        zeta = self._zeta([self.interpolants(group, nodes) for group in self.groups])
        return np.broadcast_to(zeta, (*zeta.shape[:-5], *map(len, nodes), *zeta.shape[-2:]))

    def at(self, u: Array) -> Array:
        """ζ (..., components, components) at lattice coordinates (..., 3)."""
        return self._zeta([self._fields(group, u) for group in self.groups])

    def _fields(self, group: Group, u: Array) -> tuple[Array, Array]:
        return recipe.coarse_fields(self.vectors, group.circulations, group.fluxes, u, self.components)

    def _solve(self, fields: Sequence[tuple[Array, Array]], full_rank: bool) -> tuple[Array, Array]:
        eh, db = ([pair[i] * g.emphasis for pair, g in zip(fields, self.groups, strict=True)] for i in (0, 1))
        return recipe.pointwise_zeta(eh, db, [group.weight for group in self.groups], full_rank, self.norm)

    def _zeta(self, fields: Sequence[tuple[Array, Array]]) -> Array:
        try:
            return self._solve(fields, full_rank=self.leaks.max() < _FULL_RANK)[0]
        except np.linalg.LinAlgError:  # a point lies exactly on a pole
            return self._solve(fields, full_rank=False)[0]
