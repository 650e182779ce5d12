"""A solid that is bounded by triangles: the parts of an STL, OBJ or 3MF file, or an array of voxels."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from whitneyhom.arrays import Array

Body = Any  # a `manifold3d.Manifold`: a closed surface of triangles, with boolean operations and ray casting

# A CAD kernel and Netgen keep the sharp edges of up to this many triangles, for less than a grid takes.
_FEW_TRIANGLES = 160
_FLAT = 1e-6  # radians; two triangles that meet at a smaller angle are parts of one face


def body_of(vertices: Array, triangles: Array) -> Body:
    """The body within the triangles (n, 3), which run counterclockwise as seen from outside."""
    from manifold3d import Manifold, Mesh64

    return Manifold(Mesh64(np.array(vertices, float, order="C"), np.array(triangles, np.uint64, order="C")))


def arrays_of(body: Body) -> tuple[Array, Array]:
    """The vertices (n, 3) and the triangles (m, 3) of a body."""
    mesh = body.to_mesh64()
    return np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, int)


def area_vectors(corners: Array) -> Array:
    """(..., 3): the normal times the area of each triangle (..., 3 corners, 3)."""
    return np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]) / 2


def edge_keys(triangles: Array) -> tuple[Array, Array]:
    """(3n,) each: a number for every side of the triangles (n, 3), alike in both senses; and its sense ±1."""
    starts, ends = triangles.astype(np.int64).ravel(), np.roll(triangles, -1, axis=1).ravel()
    return np.minimum(starts, ends) << 32 | np.maximum(starts, ends), np.sign(ends - starts)


@dataclass(frozen=True)
class Polyhedron:
    """A closed, outward-facing surface that does not cross itself. Its arrays are kept as bytes, to hash."""

    name: str = field(compare=False)
    vertex_bytes: bytes = field(repr=False)
    triangle_bytes: bytes = field(repr=False)

    @classmethod
    def of(cls, name: str, vertices: Array, triangles: Array) -> Self:
        return cls(name, vertices.astype(float).tobytes(), triangles.astype(np.int32).tobytes())

    @property
    def vertices(self) -> Array:
        return np.frombuffer(self.vertex_bytes).reshape(-1, 3)

    @property
    def triangles(self) -> Array:
        return np.frombuffer(self.triangle_bytes, np.int32).reshape(-1, 3)

    @property
    def body(self) -> Body:
        return _body(self)

    @property
    def bounds(self) -> Array:
        return np.reshape(self.body.bounding_box(), (2, 3))

    @property
    def volume(self) -> float:
        return self.body.volume()

    @property
    def has_few_faces(self) -> bool:
        """Whether it suits Netgen, which hangs on parts that touch at a vertex or along an edge."""
        vertices = self.vertices
        return len(self.triangles) <= _FEW_TRIANGLES and len(np.unique(vertices, axis=0)) == len(vertices)

    def contains(self, points: Array) -> Array:
        low, high = self.bounds
        inside = ((points >= low) & (points <= high)).all(axis=1)
        if inside.any():
            inside[inside] = np.array(self.body.winding_number(np.ascontiguousarray(points[inside]))) > 0
        return inside

    def landmarks(self) -> Array:
        """(n, 3): the ends and the middles of its creases, which fix it whatever the triangulation."""
        normals = area_vectors(self.vertices[self.triangles])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + np.finfo(float).tiny
        keys = edge_keys(self.triangles)[0]
        first, second = np.argsort(keys).reshape(-1, 2).T
        creases = keys[first[np.linalg.norm(normals[first // 3] - normals[second // 3], axis=1) > _FLAT]]
        ends = np.array(np.divmod(creases, 1 << 32))
        return np.concatenate([self.vertices[np.unique(ends)], self.vertices[ends].mean(axis=0)])


@lru_cache(maxsize=8)
def _body(shape: Polyhedron) -> Body:
    return body_of(shape.vertices, shape.triangles)
