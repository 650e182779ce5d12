"""The volumes, areas and gaps of a cell's regions, taken from a mesh. This runs in the child process."""

from itertools import combinations

import ngsolve as ngs
import numpy as np

from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.build import build_mesh, has_corners
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.child.meshed import hat_numbers, regions_beyond
from whitneyhom.waves.fem.space.conductors import linked_bodies
from whitneyhom.waves.fem.space.simplices import facet_areas, heights
from whitneyhom.waves.metals.extents import Measures

_ON_WALL = 1e-10


def measure(geometry: Geometry, sizes: MeshSizes, count: int) -> Measures:
    """The measures of the regions 0 to `count` - 1.

    `sizes` should not grade the corners, so that the elements are as large as the features that they fill.
    """
    mesh, dimension = build_mesh(geometry, sizes, curve_order=2), geometry.lattice.dimension
    elements = list(mesh.Elements(ngs.VOL))
    regions = np.array([int(element.mat) for element in elements])
    points = mesh.ngmesh.Coordinates()[[[vertex.nr for vertex in element.vertices] for element in elements]]
    vertices = np.pad(points, ((0, 0), (0, 0), (0, 3 - dimension))) @ np.linalg.inv(geometry.lattice.matrix)
    walls = (np.abs(vertices) > 0.5 - _ON_WALL).sum(axis=-1).max(axis=1)
    pairs, hats = list(combinations(range(dimension + 1), 2)), hat_numbers(mesh)
    ends, shifts = hats[:, pairs], (vertices > 0.5 - _ON_WALL)[:, pairs].astype(int)
    areas, rises, beyond = facet_areas(points), heights(points), regions_beyond(hats, vertices, regions)

    volumes, surfaces, clearances, on_wall, bars = np.zeros((5, count))
    for region in np.unique(regions).tolist():
        inside = regions == region
        if (facing := ~inside[:, None] & (beyond == region)).any():
            surfaces[region] = areas[facing].sum()
            clearances[region] = np.average(rises[facing], weights=(areas / rises**2)[facing])
        volumes[region] = ngs.Integrate(1, mesh, definedon=mesh.Materials(str(region)))
        gaps = linked_bodies(ends[~inside].reshape(-1, 2), shifts[~inside].reshape(-1, 2, 3), hats.max() + 1)
        is_open = gaps.open_axes == dimension
        on_wall[region], bars[region] = walls[inside].any(), not is_open or (walls[inside] == dimension).any()
    shortest, lengths = np.full(count, np.inf), np.linalg.norm(np.diff(points[:, pairs], axis=2), axis=(2, 3))
    np.minimum.at(shortest, mesh.sheets[:, 2], lengths.min(axis=1)[mesh.sheets[:, 0]])
    return Measures(
        volumes, surfaces, clearances, shortest, on_wall > 0, bars > 0, has_corners(geometry, sizes)
    )
