"""A closed surface of triangles as a shape of the cell."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice, Rotation, Vector
from whitneyhom.cell.polyhedron import Polyhedron, arrays_of, body_of

_TOUCHING = 2e-5  # in lattice coordinates; text files round their numbers to six digits
_DECIMALS = 7  # in units of a: what single precision holds of a vertex, whatever the file's unit
_COPLANAR = 5e-7  # in units of a; triangles that this rounding tilts apart are still one face
_MOST_SIMPLIFIED = 20_000  # triangles; more than these are hardly ever a few flat faces


def onto_cell_faces(vertices: Array, lattice: Lattice, rotation: Rotation, center: Vector) -> Array:
    """The vertices, with those that are meant to touch a face of the cell or the next image moved onto it.

    Otherwise the rounding in a file would leave a crack between the images of a lattice.
    """
    to_lattice = np.transpose(rotation) @ np.linalg.inv(lattice.matrix)
    vertices = vertices.round(_DECIMALS)
    fractions = vertices @ to_lattice + center @ np.linalg.inv(lattice.matrix)
    low, high = fractions.min(axis=0), fractions.max(axis=0)

    def snapped(values: Array, targets: Array) -> Array:
        return np.where(np.abs(values - targets) < _TOUCHING, targets, values)

    new_low = snapped(low, np.floor(low) + 0.5)
    new_high = snapped(snapped(high, np.floor(high) + 0.5), new_low + np.maximum(np.round(high - low), 1))
    is_whole = np.abs(new_high - new_low - np.round(high - low)) < _TOUCHING
    moves = np.zeros(fractions.shape)
    for end in (new_low, new_high):
        is_touching = (is_whole | (end % 1 == 0.5)) & (high - low > 4 * _TOUCHING)
        moves += is_touching * (snapped(fractions, end) - fractions)
    return vertices + moves @ np.linalg.inv(to_lattice)


def polyhedron(name: str, vertices: Array, triangles: Array) -> Polyhedron:
    """The shape, with as few triangles as its flat faces need if that leaves few of them."""
    shape = Polyhedron.of(name, vertices, triangles)
    if len(triangles) > _MOST_SIMPLIFIED:
        return shape
    simple = Polyhedron.of(name, *arrays_of(body_of(vertices, triangles).simplify(_COPLANAR)))
    is_same = abs(simple.volume - shape.volume) < _TOUCHING * shape.volume
    return simple if simple.has_few_faces and is_same else shape
