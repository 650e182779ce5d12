"""A mesh's measures of its regions. This runs in the child process."""

from itertools import combinations

import ngsolve as ngs
import numpy as np

from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.build import build_mesh, has_corners
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.conductors import linked_bodies
from whitneyhom.waves.fem.extents import Measures

_ON_WALL = 1e-10


def measure(geometry: Geometry, sizes: MeshSizes, count: int) -> Measures:
    """For `count` regions. Sizes without a grading of corners leave elements as large as the features."""
    mesh, dimension = build_mesh(geometry, sizes, curve_order=2), geometry.lattice.dimension
    elements = list(mesh.Elements(ngs.VOL))
    regions = np.array([int(element.mat) for element in elements])
    points = mesh.ngmesh.Coordinates()[[[vertex.nr for vertex in element.vertices] for element in elements]]
    fractions = points @ np.linalg.inv(geometry.lattice.matrix[:dimension, :dimension])
    walls = (np.abs(fractions) > 0.5 - _ON_WALL).sum(axis=-1).max(axis=1)
    pairs = list(combinations(range(dimension + 1), 2))
    hats = ngs.Periodic(ngs.H1(mesh, order=1))
    ends = np.array([hats.GetDofNrs(ngs.ElementId(element)) for element in elements])[:, pairs]
    shifts = np.pad(fractions > 0.5 - _ON_WALL, ((0, 0), (0, 0), (0, 3 - dimension)))[:, pairs].astype(int)

    volumes, surfaces, on_wall, bars = np.zeros((4, count))
    for region in np.unique(regions).tolist():
        inside, body = regions == region, mesh.Materials(str(region))
        volumes[region] = ngs.Integrate(1, mesh, definedon=body)
        surfaces[region] = ngs.Integrate(1, mesh, definedon=body.Boundaries() * mesh.Boundaries("interface"))
        gaps = linked_bodies(ends[~inside].reshape(-1, 2), shifts[~inside].reshape(-1, 2, 3), hats.ndof)
        is_open = gaps.open_axes == dimension
        on_wall[region], bars[region] = walls[inside].any(), not is_open or (walls[inside] == dimension).any()
    shortest, lengths = np.full(count, np.inf), np.linalg.norm(np.diff(points[:, pairs], axis=2), axis=(2, 3))
    np.minimum.at(shortest, mesh.sheets[:, 2], lengths.min(axis=1)[mesh.sheets[:, 0]])
    return Measures(volumes, surfaces, shortest, on_wall > 0, bars > 0, has_corners(geometry, sizes))
