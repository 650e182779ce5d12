"""One run of Netgen on a partition, the local sizes that it is given, and where it failed if it did.

Local sizes are arrays `spots` (n, 4). Each row is a point x, y, z and the largest element size there.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import meshing, occ

from whitneyhom.arrays import Array
from whitneyhom.cell.sampling import inner_points
from whitneyhom.meshing.cad.bodies import Body, position
from whitneyhom.meshing.cad.painting import pieces, sides
from whitneyhom.meshing.cad.partition import Partition, wall_sides
from whitneyhom.meshing.cad.regions import regions_at
from whitneyhom.meshing.cad.survey import POLE_LENGTH, SEGMENTS_PER_EDGE, polyline
from whitneyhom.meshing.domain import BARE, IMAGE_DISTANCE, MERGE_DISTANCE, Domain, MeshError
from whitneyhom.meshing.generate.gaps import gaps
from whitneyhom.meshing.sizing import MeshSizes, bound

_MOST_GRID_POINTS = 48  # along an axis; each point of the grid is one call into Netgen
_SPOTS_PER_ELEMENT = 3  # along the cell's edges, so that the size cannot grow between them
_CORNER_REACH = 0.7  # in element sizes along each axis, which makes about one along the diagonal
_FADED = 4  # a spot is not passed on to a wall at which its size has grown by this factor
# Refining a piece with a larger share of the cell costs more than starting over with other settings.
_SMALL_PIECE = 0.02
_STRIDE = 10  # the step through an edge's points; a dozen spots are enough on a small face


class Unfinished(MeshError):
    """Netgen gave up. Smaller sizes at the `spots` (n, 4), if there are any, may get it through."""

    def __init__(self, spots: Array) -> None:
        super().__init__("Netgen gave up")
        self.spots = spots


@dataclass(frozen=True)
class Settings:
    """Choices that change the mesh but not the geometry.

    `variant` places the seams of round shapes. `scale` multiplies the sizes that follow from curvature and
    from short edges. The others are passed to Netgen.
    """

    variant: int = 0
    scale: float = 1.0
    max_grading: float = 1.0
    close_edges: float | None = None
    delaunay: bool = True


def run_netgen(partition: Partition, sizes: MeshSizes, settings: Settings, spots: Array) -> Any:
    """A mesh of straight elements, with the local sizes `spots` besides those that gaps need."""
    domain = partition.domain
    curvature, grading = sizes.curvature / settings.scale, min(sizes.grading, settings.max_grading)
    parameters = meshing.MeshingParameters(
        maxh=sizes.size,
        curvaturesafety=curvature,
        grading=grading,
        segmentsperedge=SEGMENTS_PER_EDGE / settings.scale,
        delaunay=settings.delaunay,
        parallel_meshing=False,
    )
    spots = np.concatenate([spots, gaps(partition).spots / [1, 1, 1, curvature]])
    for x, y, z, size in _periodic(spots[spots[:, 3] < sizes.size], domain, grading, sizes.size).tolist():
        parameters.RestrictH(x, y, z, size)
    cad = occ.OCCGeometry(_labelled(partition, sizes), dim=domain.dimension)
    mesh = meshing.Mesh()
    try:
        cad.GenerateMesh(parameters, mesh=mesh, closeedgefac=settings.close_edges, minedgelen=MERGE_DISTANCE)
    except meshing.NgException as error:
        raise Unfinished(_failure_spots(mesh, partition)) from error
    if len(mesh.Elements2D() if domain.dimension == 2 else mesh.Elements3D()) == 0:
        raise Unfinished(_failure_spots(mesh, partition))
    return ngs.Mesh(mesh)


def _labelled(partition: Partition, sizes: MeshSizes) -> Body:
    """A copy of the body with names, sizes and periodic pairs. Meshing alters the body that it is given."""
    domain, dimension = partition.domain, partition.domain.dimension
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
        low, high = wall_sides(body, domain, axis)
        if axis not in domain.periodic:
            for name, wall in (("low", low), ("high", high)):
                for side in wall:
                    side.name = f"{name}{axis}"
            continue
        shift = occ.gp_Trsf.Translation(occ.Vec(*domain.matrix[axis]))
        if not low or len(low) != len(high):
            raise MeshError("opposite walls are cut differently")
        occ.ListOfShapes(low).Identify(occ.ListOfShapes(high), f"axis{axis}", trafo=shift)
        marks = np.array([[*position(side.center), side.mass] for side in high]) - [*domain.matrix[axis], 0]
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
        if edge.mass > POLE_LENGTH:
            step = (position(edge.end) - position(edge.start)) @ np.linalg.inv(domain.lattice.matrix)
            if np.abs(step - step.round()).max() < IMAGE_DISTANCE:
                edge.maxh = min(edge.maxh, edge.mass / 2)
    return body


def cell_edge_spots(domain: Domain, size: float | None, along_edges: bool) -> Array:
    """(n, 4): this local size around one corner of the cell, or along the edges that start there."""
    if size is None:
        return np.zeros((0, 4))
    lattice = domain.lattice
    vectors = lattice.matrix[: lattice.dimension]
    points, lengths = -vectors.sum(axis=0, keepdims=True) / 2, np.linalg.norm(vectors, axis=1, keepdims=True)
    if along_edges:
        steps = np.linspace(0, 1, int(_SPOTS_PER_ELEMENT * lengths.max() / size) + 2)
        points = points + (steps[:, None, None] * vectors).reshape(-1, 3)
    else:
        # Netgen lets the size grow within the first element, unless it is held over that length.
        steps = np.array(list(product((-1, -0.5, 0, 0.5, 1), repeat=lattice.dimension)))
        points = points + _CORNER_REACH * size * steps @ (vectors / lengths)
    return np.column_stack([domain.folded(points) if domain.mirrors else points, np.full(len(points), size)])


def region_spots(domain: Domain, sizes: MeshSizes) -> Array:
    """(n, 4): `sizes.region` on a grid in each region, since in 3D Netgen applies it near surfaces only."""
    found, matrix = [np.zeros((0, 4))], domain.matrix
    for region, size in enumerate(sizes.region):
        if size < sizes.size:
            counts = np.minimum(np.ceil(np.linalg.norm(matrix, axis=1) / size), _MOST_GRID_POINTS)
            points = domain.points(np.array(list(product(*((np.arange(n) + 0.5) / n - 0.5 for n in counts)))))
            points = points[regions_at(domain.geometry, points) == region]
            found.append(np.column_stack([points, np.full(len(points), size)]))
    return np.concatenate(found)


def sheet_spots(domain: Domain, sizes: MeshSizes) -> Array:
    """(n, 4): `sizes.interface` at points on each sheet."""
    found = [np.zeros((0, 4))]
    for sheet in (solid for solid in domain.geometry.solids if solid.is_sheet and solid.region != BARE):
        if (size := bound(sizes.interface, sheet.region)) < sizes.size:
            count = int((_SPOTS_PER_ELEMENT / size) ** (domain.dimension - 1))
            points = domain.folded(inner_points(sheet, domain.lattice, count))
            found.append(np.column_stack([points, np.full(len(points), size)]))
    return np.concatenate(found)


def _periodic(spots: Array, domain: Domain, grading: float, largest: float) -> Array:
    """The spots, and their images on the far walls: Netgen copies a wall's mesh and ignores sizes there."""
    fractions, found = domain.fractions(spots[:, :3]), []
    for step in product(*((0, -1, 1) if axis in domain.periodic else (0,) for axis in range(3))):
        moved = fractions + step
        nearest = np.clip(moved, -0.5, 0.5)
        sizes = spots[:, 3] + grading * np.linalg.norm((moved - nearest) @ domain.matrix, axis=1)
        matters = sizes < np.minimum(largest, _FADED * spots[:, 3])
        found.append(np.column_stack([domain.points(nearest), sizes])[matters])
    return np.concatenate(found)


def _failure_spots(mesh: Any, partition: Partition) -> Array:
    """(n, 4): smaller sizes on the faces that Netgen left unmeshed, or else on the first empty piece."""
    triangles = mesh.Elements2D().NumPy()
    found = [np.zeros((0, 4))]
    for number, face in enumerate(dict.fromkeys(partition.body.faces), 1):
        if number not in triangles["index"] and face.mass < _SMALL_PIECE:
            lines = [line[::_STRIDE] for edge in face.edges if (line := polyline(edge)) is not None]
            found += [np.column_stack([line, np.full(len(line), np.sqrt(face.mass) / 2)]) for line in lines]
    if len(found) > 1 or partition.domain.dimension == 2 or len(triangles) == 0:
        return np.concatenate(found)

    filled = mesh.Elements3D().NumPy()["index"] if mesh.ne else []
    empty = np.setdiff1d(np.arange(len(partition.volumes)) + 1, filled)
    if len(empty) == 0 or partition.volumes[empty[0] - 1] > _SMALL_PIECE * partition.volumes.sum():
        return found[0]
    bounds_it = np.array([empty[0] in (face.domin, face.domout) for face in mesh.FaceDescriptors()])
    corners = mesh.Coordinates()[triangles["nodes"][bounds_it[triangles["index"] - 1], :3] - 1]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    sizes = np.linalg.norm(corners - middles, axis=-1).max(axis=1).repeat(3)
    return np.column_stack([middles.reshape(-1, 3), sizes])
