"""Where a run of Netgen went wrong, read from the part of the mesh that it left."""

from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.cad.partition import MeshError, Partition
from whitneyhom.meshing.cad.survey import polyline

# Refining a piece with a larger share of the cell costs more than starting over with other settings.
_SMALL_PIECE = 0.02
_STRIDE = 10  # through the points of an edge; a dozen spots are enough on a small face


class Unfinished(MeshError):
    """Netgen gave up. Smaller sizes at the `spots` (n, 4), if there are any, may get it through."""

    def __init__(self, spots: Array) -> None:
        super().__init__("Netgen gave up")
        self.spots = spots


def failure_spots(mesh: Any, partition: Partition) -> Array:
    """(n, 4) points and sizes on the faces that have no triangles, or else on the first empty piece."""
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
