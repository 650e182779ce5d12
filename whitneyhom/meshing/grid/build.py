"""From a geometry to a curved mesh on a cut grid."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

import ngsolve as ngs
import numpy as np
from netgen import meshing
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.cad.regions import with_apertures
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Subdivision
from whitneyhom.meshing.curved.nodes import Key
from whitneyhom.meshing.domain import BARE, Domain, MeshError
from whitneyhom.meshing.generate.checks import check_sheets
from whitneyhom.meshing.generate.coarse import Coarse
from whitneyhom.meshing.grading.ridges import Ridge
from whitneyhom.meshing.grid.bending import Bent, bent, covered, nodes_of
from whitneyhom.meshing.grid.boundaries import (
    MERGED_PLANES,
    Boundary,
    Faceted,
    LevelSet,
    Sheet,
    boundaries_of,
)
from whitneyhom.meshing.grid.cutting import cut
from whitneyhom.meshing.grid.misfit import missed_points, roughness
from whitneyhom.meshing.grid.sizes import Misfit
from whitneyhom.meshing.grid.tetrahedra import Tetrahedra
from whitneyhom.meshing.sizing import MeshSizes

_HALVINGS = 3  # of the grid's step, where the mesh lacks a part of a solid
_MOST_REFINED = 40_000  # elements; a mesh with more is not refined further, since it could not be solved
_MOST_ELEMENTS = 400_000  # more would take the solver beyond any workstation's memory
# Sheets and flat faces come first, before any vertex has left its place in the grid.
_ORDER_OF_CUTTING = (Sheet, Faceted, LevelSet)


@dataclass(frozen=True, kw_only=True)
class CutGrid(Coarse):
    """A coarse mesh with its departures from the shapes.

    sharp_planes: the axis and the fraction of each plane that holds sheets or flat faces.
    growth: the factor by which local refinement has multiplied the elements.
    """

    sheets: Array
    misfits: tuple[Misfit, ...]
    sharp_planes: tuple[tuple[int, float], ...]
    growth: float

    @cached_property
    def side_sheets(self) -> Array:
        return self.sheets

    def curved(self, order: int) -> Curving:
        """The shape is quadratic, and is kept whatever the order of the field."""
        return self.judged

    @cached_property
    def ridges(self) -> dict[Key, Ridge]:
        """Only the sharp edges within those planes. The grid rounds any other."""
        if not self.sharp_planes:
            return {}
        fractions = self.domain.fractions(self.judged.mesh.ngmesh.Coordinates())
        levels = [(fractions[:, axis] - level + 0.5) % 1 - 0.5 for axis, level in self.sharp_planes]
        in_plane = np.abs(np.transpose(levels)) <= MERGED_PLANES
        return {
            key: ridge for key, ridge in super().ridges.items() if in_plane[list(key[:2])].all(axis=0).any()
        }


@lru_cache(maxsize=4)
def cut_grid(geometry: Geometry, sizes: MeshSizes) -> CutGrid:
    domain, size = Domain(with_apertures(geometry, sizes.apertures), sizes.mirrors), sizes.size
    of_solids = boundaries_of(domain)
    boundaries = sorted(sum(of_solids, []), key=lambda each: _ORDER_OF_CUTTING.index(type(each)))
    sharp = [(axis, float(level)) for each in boundaries for axis in range(3) for level in each.planes(axis)]
    planes = tuple(_planes(axis, [*domain.planes, *sharp]) for axis in range(3))
    # A minimal surface is squeezed with the cell, and needs as many steps along a short period as along a.
    fewest = any(isinstance(each, LevelSet) for each in boundaries) / size
    _require_few(6 * max(domain.volume / size**3, prod(len(each) - 1 for each in planes)))
    grid, counts = Tetrahedra.grid(domain, planes, size, fewest), []
    for halvings in range(_HALVINGS + 1):
        mesh = grid
        for boundary in boundaries:
            _require_few(len((mesh := cut(mesh, boundary)).cells))
        counts.append(len(mesh.cells))
        curved = bent(mesh, boundaries, size)
        missed = [missed_points(curved, each, number, size) for number, each in enumerate(boundaries)]
        points = np.concatenate([np.zeros((0, 3)), *(points for points, _ in missed)])
        if not len(points) or halvings == _HALVINGS or len(mesh.cells) > _MOST_REFINED:
            break
        grid = _refined(grid, points, size / 2**halvings)
    misfits = [_misfit(curved, each, n, size, missed[n][1].sum()) for n, each in enumerate(boundaries)]
    regions, sheets = _painted(mesh, of_solids, boundaries)
    order = np.argsort(regions, kind="stable")
    curving = _curving(curved, regions, order)
    check_sheets(curving, sheets[order], domain)
    return CutGrid(
        base=lambda order: curving.mesh,
        domain=domain,
        judged=curving,
        sheets=sheets[order],
        misfits=tuple(misfits),
        sharp_planes=tuple(sharp),
        growth=counts[-1] / counts[0],
    )


def _painted(
    mesh: Tetrahedra, of_solids: list[list[Boundary]], boundaries: list[Boundary]
) -> tuple[Array, Array]:
    """The region of each element, and that of the sheet on each of its facets. Later solids override."""
    regions, sheets = np.zeros(len(mesh.cells), int), np.full(mesh.cells.shape, BARE)
    for own in of_solids:
        numbers, region = [boundaries.index(each) for each in own], own[0].solid.region
        if isinstance(own[0], Sheet):
            sheets[covered(mesh, numbers[0], own[0])] = region
        else:
            inside: Array = mesh.inside[:, numbers].min(axis=1)
            regions[inside] = region
            sheets[inside[:, None] & inside[mesh.neighbours]] = BARE
    return regions, sheets


def growth(geometry: Geometry, sizes: MeshSizes) -> float:
    return cut_grid(geometry, sizes).growth


def _require_few(elements: float) -> None:
    if elements > _MOST_ELEMENTS:
        raise MeshError(f"the grid would have over {_MOST_ELEMENTS:,} elements; loosen the tolerance")


def _planes(axis: int, wanted: list[tuple[int, float]]) -> Array:
    """The walls and the wanted planes of one axis, in order. Of two that coincide the first is kept."""
    kept = [-0.5, 0.5]
    for level in (level for own, level in wanted if own == axis):
        if np.abs(np.subtract(kept, level)).min() > MERGED_PLANES:
            kept.append(level)
    return np.sort(kept)


def _refined(grid: Tetrahedra, points: Array, step: float) -> Tetrahedra:
    """The grid with half of this step around the points."""
    tree = KDTree(grid.domain.points(points))
    while True:
        lengths, middles = grid.lengths(grid.edges), grid.domain.points(grid.along(grid.edges, 0.5))
        # The blocks of half the step have no edge longer than √3/2 of it.
        marked = (lengths > 0.9 * step) & (tree.query(middles, distance_upper_bound=step)[0] < lengths / 2)
        if not marked.any() or len(grid.cells) > _MOST_REFINED:
            return grid
        grid = grid.bisected(marked)


def _misfit(curved: Bent, boundary: Boundary, number: int, size: float, lost: float) -> Misfit:
    volume = boundary.domain.volume
    excess = abs(curved.measure(number, boundary) - boundary.volume)
    rough = 0.0 if isinstance(boundary, Sheet) else roughness(curved, boundary, number, size)
    return Misfit(boundary.solid.inclusion, rough / volume, float(excess / volume), float(lost / volume))


def _curving(curved: Bent, regions: Array, order: Array) -> Curving:
    """The mesh in NGSolve, with its elements in the `order` of their regions."""
    mesh = curved.mesh
    fractions, cells, nodes = mesh.unrolled()
    points, correction = mesh.domain.points(fractions), curved.moves[nodes_of(mesh)]
    moves = np.zeros(points.shape)
    moves[cells], correction[:, :4] = correction[:, :4], 0
    flat = meshing.Mesh(dim=3)
    flat.AddPoints(np.ascontiguousarray(points + moves))
    for region in np.unique(regions):
        flat.AddElements(
            3, flat.AddRegion(str(region), 3), np.ascontiguousarray(cells[regions == region], np.int32)
        )
    parts = Subdivision(cells[order], np.arange(len(cells)), np.tile(np.eye(4), (len(cells), 1, 1)), nodes)
    return Curving(ngs.Mesh(flat), 2, parts, correction[order])
