"""From a geometry to a curved mesh on a cut grid."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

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
from whitneyhom.meshing.domain import Domain, MeshError
from whitneyhom.meshing.generate.checks import check_sheets
from whitneyhom.meshing.generate.coarse import Coarse
from whitneyhom.meshing.grading.ridges import Ridge
from whitneyhom.meshing.grid.bending import Bent, bent, nodes_of
from whitneyhom.meshing.grid.boundaries import SAME_PLANE, Boundary, LevelSet, boundaries_of
from whitneyhom.meshing.grid.cutting import cut
from whitneyhom.meshing.grid.misfit import missed_points, roughness
from whitneyhom.meshing.grid.sizes import Misfit
from whitneyhom.meshing.grid.tetrahedra import Tetrahedra
from whitneyhom.meshing.sizing import MeshSizes

_HALVINGS = 3  # of the grid's step, where the mesh lacks a part of a solid
_MOST_REFINED = 40_000  # elements; a mesh with more is not refined further, since it could not be solved
_MOST_ELEMENTS = 400_000  # more would take the solver beyond any workstation's memory


@dataclass(frozen=True)
class CutGrid(Coarse):
    """A coarse mesh with its departures from the shapes.

    sharp_planes: the axis and the fraction of each plane that holds sheets or flat faces.
    growth: the factor by which local refinement has multiplied the elements.
    """

    misfits: tuple[Misfit, ...] = ()
    sharp_planes: tuple[tuple[int, float], ...] = ()
    growth: float = 1.0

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
        in_plane = np.abs(np.transpose(levels)) < SAME_PLANE
        return {
            key: ridge for key, ridge in super().ridges.items() if in_plane[list(key[:2])].all(axis=0).any()
        }


@lru_cache(maxsize=4)
def cut_grid(geometry: Geometry, sizes: MeshSizes) -> CutGrid:
    domain, size = Domain(with_apertures(geometry, sizes.apertures), sizes.mirrors), sizes.size
    of_solids = boundaries_of(domain)
    # Sheets and flat faces come first, before any vertex has left its place in the grid.
    boundaries = sorted(
        sum(of_solids, []), key=lambda each: (not each.solid.is_sheet, isinstance(each, LevelSet))
    )
    sharp = [(axis, float(level)) for each in boundaries for axis in range(3) for level in each.planes(axis)]
    planes = tuple(_planes(axis, [*domain.planes, *sharp]) for axis in range(3))
    _require_few(6 * domain.volume / size**3)
    # A minimal surface is squeezed with the cell, and needs as many steps along a short period as along a.
    grid = Tetrahedra.grid(
        domain, planes, size, any(isinstance(each, LevelSet) for each in boundaries) / size
    )
    counts = []
    for halvings in range(_HALVINGS + 1):
        mesh = grid
        for boundary in boundaries:
            _require_few(len((mesh := cut(mesh, boundary)).cells))
        counts.append(len(mesh.cells))
        curved = bent(mesh, boundaries, size)
        solid = [(number, each) for number, each in enumerate(boundaries) if not each.solid.is_sheet]
        missed = [missed_points(curved, each, number, size) for number, each in solid]
        points = np.concatenate([np.zeros((0, 3)), *(points for points, _ in missed)])
        if not len(points) or halvings == _HALVINGS or len(mesh.cells) > _MOST_REFINED:
            break
        grid = _refined(grid, points, size / 2**halvings)
    misfits = tuple(
        _misfit(curved, each, number, size, volumes.sum())
        for (number, each), (_, volumes) in zip(solid, missed, strict=True)
    )
    regions = np.zeros(len(mesh.cells), int)
    for own in of_solids:
        regions[mesh.inside[:, [boundaries.index(each) for each in own]].all(axis=1)] = own[0].solid.region
    curving = _curving(curved, regions)
    found = CutGrid(
        lambda order: curving.mesh, domain, curving, 0.0, misfits, tuple(sharp), counts[-1] / counts[0]
    )
    check_sheets(curving, found.side_sheets, domain)
    return found


def growth(geometry: Geometry, sizes: MeshSizes) -> float:
    return cut_grid(geometry, sizes).growth


def _require_few(elements: float) -> None:
    if elements > _MOST_ELEMENTS:
        raise MeshError(f"the grid would have over {_MOST_ELEMENTS:,} elements; loosen the tolerance")


def _planes(axis: int, wanted: list[tuple[int, float]]) -> Array:
    """The walls and the wanted planes of one axis, in order. Of two that coincide the first is kept."""
    kept = [-0.5, 0.5]
    for level in (level for own, level in wanted if own == axis):
        if np.abs(np.subtract(kept, level)).min() > 10 * SAME_PLANE:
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
    excess = abs(curved.volumes[curved.mesh.inside[:, number]].sum() - boundary.volume)
    rough = roughness(curved, boundary, number, size)
    return Misfit(boundary.solid.inclusion, rough / volume, float(excess / volume), float(lost / volume))


def _curving(curved: Bent, regions: Array) -> Curving:
    """The mesh in NGSolve, with its elements sorted by region."""
    mesh, order = curved.mesh, np.argsort(regions, kind="stable")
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
