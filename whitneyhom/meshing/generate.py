"""One run of Netgen on a partition."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import meshing, occ

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, StepFile
from whitneyhom.cell.sampling import region_at
from whitneyhom.meshing.bodies import Body, position
from whitneyhom.meshing.gaps import gaps
from whitneyhom.meshing.netgen_failures import Unfinished, trouble_spots
from whitneyhom.meshing.painting import pieces, sides
from whitneyhom.meshing.partition import MeshError, Partition, wall_sides
from whitneyhom.meshing.sizing import MeshSizes, bound

_MOST_GRID_POINTS = 48


@dataclass(frozen=True)
class Settings:
    """Choices that change the mesh but not the geometry. `scale` multiplies the sizes that geometry sets."""

    variant: int = 0
    scale: float = 1.0
    max_grading: float = 1.0
    close_edges: float | None = None
    delaunay: bool = True

    @property
    def is_late(self) -> bool:
        """Whether two other settings have failed before, or Netgen has crashed."""
        return self.variant >= 2


def generate(partition: Partition, sizes: MeshSizes, settings: Settings, spots: Array) -> Any:
    """A straight mesh. `spots` (n, 4) are further points, each with a size."""
    lattice = partition.geometry.lattice
    curvature, grading = sizes.curvature / settings.scale, min(sizes.grading, settings.max_grading)
    parameters = meshing.MeshingParameters(
        maxh=sizes.size,
        curvaturesafety=curvature,
        grading=grading,
        segmentsperedge=0.3 / settings.scale,
        delaunay=settings.delaunay,
        parallel_meshing=False,
    )
    spots = np.concatenate([spots, gaps(partition).spots / [1, 1, 1, curvature]])
    for x, y, z, size in _periodic(spots[spots[:, 3] < sizes.size], lattice, grading, sizes.size).tolist():
        parameters.RestrictH(x, y, z, size)
    geometry = occ.OCCGeometry(_labelled(partition, sizes), dim=lattice.dimension)
    mesh = meshing.Mesh()
    try:
        geometry.GenerateMesh(parameters, mesh=mesh, closeedgefac=settings.close_edges, minedgelen=1e-7)
    except meshing.NgException as error:
        raise Unfinished(trouble_spots(mesh, partition)) from error
    if len(mesh.Elements2D() if lattice.dimension == 2 else mesh.Elements3D()) == 0:
        raise Unfinished(trouble_spots(mesh, partition))
    return ngs.Mesh(mesh)


def _labelled(partition: Partition, sizes: MeshSizes) -> Body:
    """A copy of the body with names, sizes and periodic pairs. Meshing leaves traces in what it is given."""
    lattice, dimension = partition.geometry.lattice, partition.geometry.lattice.dimension
    occ.ResetGlobalShapeProperties()
    body = partition.body.Move((0, 0, 0))
    beside: dict[Body, set[int]] = {side: set() for side in sides(body, dimension)}
    for piece, region in zip(pieces(body, dimension), partition.regions, strict=True):
        piece.name = str(region)
        if bound(sizes.region, region) < sizes.size:
            piece.maxh = sizes.region[region]
        for side in sides(piece, dimension):
            side.name = "interface"
            beside[side].add(region)
    for axis in range(dimension):
        low, high = wall_sides(body, lattice, axis)
        shift = occ.gp_Trsf.Translation(occ.Vec(*lattice.matrix[axis]))
        if not low or len(low) != len(high):
            raise MeshError("opposite walls are cut differently")
        occ.ListOfShapes(low).Identify(occ.ListOfShapes(high), f"axis{axis}", trafo=shift)
        marks = np.array([[*position(side.center), side.mass] for side in high]) - [*lattice.matrix[axis], 0]
        for side in low:
            image = high[np.abs(marks - [*position(side.center), side.mass]).sum(axis=1).argmin()]
            side.name, image.name = f"low{axis}", f"high{axis}"
            beside[side] = beside[image] = beside[side] | beside[image]
    for side, regions in beside.items():
        bounds = (sizes.region, sizes.interface) if len(regions) > 1 else (sizes.region,)
        if (size := min(bound(own, region) for own in bounds for region in regions)) < sizes.size:
            side.maxh = size
    for edge in dict.fromkeys(body.edges):
        # No segment may join a vertex to its own image.
        if edge.mass > 1e-9:
            step = (position(edge.end) - position(edge.start)) @ np.linalg.inv(lattice.matrix)
            if np.abs(step - step.round()).max() < 1e-5:
                edge.maxh = min(edge.maxh, edge.mass / 2)
    return body


def frame_spots(lattice: Lattice, size: float | None, along_edges: bool) -> Array:
    """(n, 4) one corner of the cell, or points along the edges that start there, each with this size."""
    if size is None:
        return np.zeros((0, 4))
    vectors = lattice.matrix[: lattice.dimension]
    points = -vectors.sum(axis=0, keepdims=True) / 2
    if along_edges:
        steps = np.linspace(0, 1, int(3 * np.linalg.norm(vectors, axis=1).max() / size) + 2)
        points = points + (steps[:, None, None] * vectors).reshape(-1, 3)
    else:
        # Netgen lets the size grow within the first element, unless it is held over that length.
        steps = np.array(list(product((-1, -0.5, 0, 0.5, 1), repeat=lattice.dimension)))
        points = points + 0.7 * size * steps @ (vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    return np.column_stack([points, np.full(len(points), size)])


def region_spots(geometry: Geometry, sizes: MeshSizes) -> Array:
    """(n, 4) a grid in each region that has a size. In 3D Netgen heeds that size near the surface only."""
    found, matrix = [np.zeros((0, 4))], geometry.lattice.matrix
    if any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return found[0]
    for region, size in enumerate(sizes.region):
        if size < sizes.size:
            counts = np.minimum(np.ceil(np.linalg.norm(matrix, axis=1) / size), _MOST_GRID_POINTS)
            points = np.array(list(product(*((np.arange(n) + 0.5) / n - 0.5 for n in counts)))) @ matrix
            points = points[region_at(geometry, points) == region]
            found.append(np.column_stack([points, np.full(len(points), size)]))
    return np.concatenate(found)


def _periodic(spots: Array, lattice: Lattice, grading: float, largest: float) -> Array:
    """Add what each spot asks of the far walls. Netgen copies one wall's mesh to the other, unseen."""
    fractions, found = spots[:, :3] @ np.linalg.inv(lattice.matrix), []
    for step in product((0, -1, 1), repeat=lattice.dimension):
        moved = fractions + np.pad(step, (0, 3 - len(step)))
        nearest = np.clip(moved, -0.5, 0.5)
        sizes = spots[:, 3] + grading * np.linalg.norm((moved - nearest) @ lattice.matrix, axis=1)
        found.append(
            np.column_stack([nearest @ lattice.matrix, sizes])[sizes < np.minimum(largest, 4 * spots[:, 3])]
        )
    return np.concatenate(found)
