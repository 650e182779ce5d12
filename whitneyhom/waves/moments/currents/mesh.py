"""Dividing the blocks of a pattern into patches, and the patches into triangles."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.errors import SolverError
from whitneyhom.waves.moments.currents import paths
from whitneyhom.waves.moments.currents.blocks import blocks_of, first_marks, singular_points
from whitneyhom.waves.moments.currents.grading import Grading, grading_of
from whitneyhom.waves.moments.currents.outlines import Piece, pieces_of
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, cross, shifts_of

_TRIAL_LEVELS = (2, 4, 12)  # the blocks are cut further until none folds over at these levels
_MOST_REPAIRS = 6
_RIMS: tuple[Any, ...] = np.s_[:, 0], np.s_[-1, :], np.s_[::-1, -1], np.s_[0, ::-1]  # a grid's sides
_FOLDED = "a curved edge of a sheet comes too close to another edge to be meshed"


@dataclass(frozen=True, eq=False)
class Mesh:
    """Quadrilateral patches, anticlockwise, of which those at the apex of a block have a side of length 0.

    quads: (patches, 4, 2). Side i runs from corner i to the next.
    vertices, sides: (patches, 4) numbers that are equal for periodic images. A side of length 0 has -1.
    block, region: (patches,).
    leaning: (patches,) 1 or -1 if the diagonal from corner 0 or 1 points to the middle of the block, else 0.
    """

    quads: Array
    vertices: Array
    sides: Array
    block: Array
    region: Array
    leaning: Array

    @cached_property
    def areas(self) -> Array:
        """(patches,)"""
        return cross(self.quads[:, 2] - self.quads[:, 0], self.quads[:, 3] - self.quads[:, 1]) / 2

    @property
    def corners(self) -> Array:
        """(triangles, 3, 2), anticlockwise."""
        return self._triangles[0]

    @property
    def patch(self) -> Array:
        """(triangles,) the patch of each."""
        return self._triangles[1]

    @property
    def fluxes(self) -> Array:
        """(triangles, 3, 4) the flux out of the side from each corner, for a unit flux out of a patch's side.

        The charge density is the same in all the triangles of a patch.
        """
        return self._triangles[2]

    @cached_property
    def is_folded(self) -> Array:
        """(patches,) whether neither diagonal cuts a patch into anticlockwise triangles."""
        return ~(self._can_cut[:, 0] | self._can_cut[:, 1])

    @cached_property
    def _can_cut(self) -> Array:
        """(patches, 2) whether the diagonal from corner 0, and that from corner 1, lies inside."""
        ahead = np.roll(self.quads, -1, axis=1) - self.quads
        is_convex = cross(np.roll(ahead, 1, axis=1), ahead) > 1e-6 * np.abs(self.areas[:, None])
        is_convex[self.sides[:, 2] < 0, 2:] = [False, True]
        return is_convex[:, [1, 0]] & is_convex[:, [3, 2]]

    @cached_property
    def _triangles(self) -> tuple[Array, Array, Array]:
        """A patch is cut along its shorter diagonal, or along both if either alone would break a mirror."""
        first, second = np.linalg.norm(self.quads[:, 2:] - self.quads[:, :2], axis=2).T
        choice = np.where(np.abs(first - second) > SAME_POINT / 10, np.sign(second - first), self.leaning)
        choice = np.where(self._can_cut.all(axis=1), choice, np.where(self._can_cut[:, 0], 1, -1))
        unit, parts = np.eye(4), []
        for start, wanted in enumerate((1, -1, 1, -1)):
            own = np.flatnonzero((choice == wanted) & ((start != 2) | (self.sides[:, 2] >= 0)))
            order = (start + np.arange(3)) % 4
            corners = self.quads[own][:, order]
            fluxes = np.tile(unit[order], (len(own), 1, 1))
            fluxes[:, 2] = (areas_of(corners) / self.areas[own])[:, None] - unit[order[:2]].sum(axis=0)
            parts.append((corners, own, fluxes))
        own = np.flatnonzero(choice == 0)
        quads = self.quads[own]
        share = cross(quads[:, 1] - quads[:, 0], quads[:, 3] - quads[:, 1]) / (2 * self.areas[own])
        crossing = quads[:, :1] + share[:, None, None] * (quads[:, 2:3] - quads[:, :1])
        fans = np.stack(np.broadcast_arrays(quads, np.roll(quads, -1, axis=1), crossing), axis=2)
        # The flux from each triangle into the next, without a circulation about the crossing.
        onward = np.cumsum((areas_of(fans) / self.areas[own, None])[..., None] - unit, axis=1)
        onward -= onward.mean(axis=1, keepdims=True)
        fluxes = np.stack(np.broadcast_arrays(unit, onward, -np.roll(onward, 1, axis=1)), axis=2)
        parts.append((fans.reshape(-1, 3, 2), np.repeat(own, 4), fluxes.reshape(-1, 3, 4)))
        corners, patch, fluxes = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(patch, kind="stable")
        return corners[order], patch[order], fluxes[order]


def areas_of(corners: Array) -> Array:
    """The areas of anticlockwise triangles (..., 3, 2)."""
    return cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]) / 2


@lru_cache(maxsize=32)
def graded_blocks(
    sheets: Geometry, conducting: frozenset[int], centre: tuple[float, ...], longest: float
) -> Grading | None:
    """The blocks of a plane with their grading, or None if nothing on it conducts."""
    lattice = np.array(sheets.lattice.vectors)
    # A face of the cell may graze a curve. The cells half a period away have the same mirrors.
    for shift in ((0, 0), (0.5, 0.5), (0.5, 0), (0, 0.5)):
        pieces, rim = pieces_of(sheets, conducting, np.add(centre, shift @ lattice))
        if not pieces:
            return None
        rim.refuse_contacts()
        if grading := _unfolded(pieces, lattice, longest):
            return grading
        if all(piece.polygon is piece.whole for piece in pieces):
            break
    raise SolverError(_FOLDED)


def _unfolded(pieces: list[Piece], lattice: Array, longest: float) -> Grading | None:
    """Graded blocks of which none folds over, or None if cutting their curves does not bring that about."""
    corners = singular_points(pieces, lattice)
    marks = np.vstack([first_marks(pieces, lattice), corners])
    for _ in range(_MOST_REPAIRS):
        blocks, marks = blocks_of(pieces, marks, lattice)
        grading = grading_of(blocks, corners, lattice, longest)
        curved = [i for i, block in enumerate(blocks) if max(map(len, block.sides)) > 2]
        trials = [_divided(grading, lattice, level, curved) for level in _TRIAL_LEVELS if curved]
        if not (folded := {i for mesh in trials for i in mesh.block[mesh.is_folded]}):
            return grading
        curves = [path for i in folded for path in blocks[i].sides if len(path) > 2]
        marks = np.vstack([marks, *(paths.points_on(path, [0.5]) for path in curves)])
    return None


def mesh_of(grading: Grading | None, lattice: Array, level: int) -> Mesh:
    if grading is None:
        none = np.zeros((0, 4), int)
        return Mesh(np.zeros((0, 4, 2)), none, none, none[:, 0], none[:, 0], none[:, 0])
    mesh = _divided(grading, lattice, level, list(range(len(grading.blocks))))
    if mesh.is_folded.any():
        raise SolverError(_FOLDED)
    return mesh


def _divided(grading: Grading, lattice: Array, level: int, chosen: list[int]) -> Mesh:
    """The patches of the chosen blocks."""
    steps = grading.steps(level)
    shares = {side: grading.shares(side, steps[side]) for side in set(grading.sides[chosen].flat) - {-1}}
    nodes = {side: paths.nodes_on(grading.paths[side], own) for side, own in shares.items()}
    # Vertices and sides are numbered from one count: the blocks' corners, their sides, and their insides.
    firsts = grading.ends.max() + 1 + np.concatenate([[0], np.cumsum(steps)])
    count, parts = firsts[-1], []
    for number in chosen:
        block, (base, right) = grading.blocks[number], grading.sides[number, :2]
        u, v = (
            shares[s][::-1] if r else shares[s]
            for s, r in zip((base, right), grading.is_reversed[number], strict=False)
        )
        u, v = np.abs(u - u[0]), np.abs(v - v[0])
        grid = np.zeros((len(u), len(v), 2))
        vertices, along_u, along_v = count + np.arange(3 * len(u) * len(v)).reshape(3, len(u), len(v))
        along_u, along_v, count = along_u[:-1], along_v[:, :-1], count + 3 * vertices.size
        for i, rim in enumerate(_RIMS):
            side, way = grading.sides[number, i], -1 if grading.is_reversed[number, i] else 1
            if side < 0:
                grid[rim], vertices[rim], along_u[rim] = grid[-1, -1], vertices[-1, -1], -1
                continue
            own, numbers = nodes[side][::way], firsts[side] + np.arange(steps[side])
            grid[rim] = own + shifts_of(block.sides[i][0] - own[0], lattice) @ lattice
            vertices[rim] = np.r_[grading.ends[side, 0], numbers[1:], grading.ends[side, 1]][::way]
            (along_v if i % 2 else along_u)[rim] = numbers[::way]
        _fill(grid, u[:, None, None], v[:, None])
        sides = np.stack([along_u[:, :-1], along_v[1:], along_u[:, 1:], along_v[:-1]], axis=2).reshape(-1, 4)
        leaning = np.outer(*(np.sign(2 * np.arange(len(t) - 1) + 2 - len(t)) for t in (u, v))).ravel()
        labels = np.full(len(sides), number), np.full(len(sides), block.region)
        parts.append((_around(grid), _around(vertices), sides, *labels, leaning))
    return Mesh(*map(np.concatenate, zip(*parts, strict=True)))


def _fill(grid: Array, u: Array, v: Array) -> None:
    """Fills the inside of a grid of points from its rim, by transfinite (Coons) interpolation."""
    between = (1 - u) * grid[:1] + u * grid[-1:]
    rest = grid - between
    grid[1:-1, 1:-1] = (between + (1 - v) * rest[:, :1] + v * rest[:, -1:])[1:-1, 1:-1]


def _around(grid: Array) -> Array:
    """(patches, 4, ...) the values of a grid at the corners of each patch."""
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return corners.reshape(-1, *corners.shape[2:])
