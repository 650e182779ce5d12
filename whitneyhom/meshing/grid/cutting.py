"""Making a boundary a surface of facets: the vertices near it move onto it, and the other edges are cut.

Moving them avoids slivers, and leaves about half as many elements as cutting alone would.
"""

from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.grid.boundaries import NUDGE, OCTANTS, Boundary, Hits, Sheet
from whitneyhom.meshing.grid.tetrahedra import FACETS, Tetrahedra

_NEAR = 0.45  # a vertex moves if the boundary crosses one of its edges within this share of the length
_LEAST_VOLUME = 0.25  # the share of its volume that an element keeps when its vertices move
_AT_END = 0.02  # a crossing within this share of an edge's end is taken to be at that end
_OPPOSED = -0.5  # two normals with a smaller cosine are those of the two sides of a wall, a strut or a gap
_CLEARANCE = 0.6  # in lengths of its edge: a vertex with another side this near behind it stays in the wall


def crossings(mesh: Tetrahedra, boundary: Boundary, starts: Array, steps: Array) -> Hits:
    """The boundary's hits on segments. One that lies in a flat face is tried on both sides of it."""

    def beside(which: Array, nudge: Array) -> Hits:
        middles = mesh.wrapped(starts[which] + steps[which] / 2 + nudge)
        segments, shares, normals = boundary.hits(middles - steps[which] / 2, steps[which])
        return which[segments], shares, normals

    first = beside(np.arange(len(starts)), NUDGE)
    is_retried = np.abs(steps).min(axis=1) < NUDGE.min()
    is_retried[first[0][np.abs(first[1] - 0.5) < 0.5 - _AT_END]] = False
    second = beside(np.flatnonzero(is_retried), -NUDGE)
    is_kept = ~np.isin(first[0], second[0])
    segments, shares, normals = (np.concatenate([a[is_kept], b]) for a, b in zip(first, second, strict=True))
    order = np.lexsort((shares, segments))
    return segments[order], shares[order], normals[order]


def _on_edges(mesh: Tetrahedra, boundary: Boundary, edges: Array) -> Hits:
    return crossings(mesh, boundary, mesh.points[edges[:, 0]], mesh.steps(edges))


def sides(mesh: Tetrahedra, boundary: Boundary, points: Array, offsets: Array) -> Array:
    """(n,): -1 where all the offsets ([n,] k, 3) from a point are inside, 1 where none is, and else 0."""
    around = mesh.wrapped(points[:, None] + offsets)
    around = np.where(np.abs(around) > 0.5, np.sign(around) - around, around)  # beyond a mirror
    inside = boundary.holds(around.reshape(-1, 3)).reshape(around.shape[:2])
    return (~inside.any(axis=1)).astype(int) - inside.all(axis=1)


def cut(mesh: Tetrahedra, boundary: Boundary) -> Tetrahedra:
    """The mesh with facets on the boundary, and with one more column of `inside`."""
    mesh = _with_vertices_in_walls(mesh, boundary)
    signs, edges = sides(mesh, boundary, mesh.points, OCTANTS * NUDGE), mesh.edges
    signs[(signs < 0) & isinstance(boundary, Sheet)] = 0
    # The rim of a flat face lies between a vertex on that face and one beside it.
    on_face = (signs == 0) & (mesh.pins >= 0).any(axis=1)

    crossed = edges[signs[edges].prod(axis=1) < 0]
    segments, shares, normals = _on_edges(mesh, boundary, crossed)
    ends, shares = _from_nearer_end(crossed[segments], shares)
    signs[ends[mesh.fixed[ends[:, 0]] & (shares < _AT_END), 0]] = 0
    behind = signs[ends[:, :1]] * normals * _CLEARANCE * mesh.lengths(ends)[:, None]
    blocked = crossings(mesh, boundary, mesh.points[ends[:, 0]], behind @ np.linalg.inv(mesh.domain.matrix))[
        0
    ]
    is_free = ~np.isin(ends[:, 0], ends[blocked, 0])
    mesh, moved = _snapped(mesh, ends[is_free], shares[is_free], signs == 0)
    signs[moved] = 0

    is_crossed = signs[edges].prod(axis=1) < 0
    is_tried = is_crossed | (on_face[edges].any(axis=1) & signs[edges].any(axis=1))
    edges, is_crossed = edges[is_tried], is_crossed[is_tried]
    segments, shares, _ = _on_edges(mesh, boundary, edges)
    is_inner = is_crossed[segments] | (np.abs(shares - 0.5) < 0.5 - _AT_END)
    places = np.where(is_crossed, 0.5, np.nan)
    segments, first = np.unique(segments[is_inner], return_index=True)
    places[segments] = shares[is_inner][first].clip(_AT_END, 1 - _AT_END)
    mesh = mesh.split(edges[~np.isnan(places)], places[~np.isnan(places)])

    signs = np.pad(signs, (0, len(mesh.points) - len(signs)))
    if isinstance(boundary, Sheet):
        facets = mesh.corners[:, FACETS]
        is_covered = boundary.is_coplanar(facets) & ~signs[mesh.cells[:, FACETS]].any(axis=2)
        is_covered[is_covered] = sides(mesh, boundary, facets[is_covered].mean(axis=1), OCTANTS * NUDGE) < 1
        inside = is_covered.any(axis=1)
    else:
        inside, is_flat = signs[mesh.cells].sum(axis=1) < 0, ~signs[mesh.cells].any(axis=1)
        inside[is_flat] = boundary.holds(mesh.corners[is_flat].mean(axis=1))
    return replace(mesh, inside=np.column_stack([mesh.inside, inside]), fixed=mesh.fixed | (signs == 0))


def _with_vertices_in_walls(mesh: Tetrahedra, boundary: Boundary) -> Tetrahedra:
    """With a vertex in the middle of each wall, strut or gap that an edge passes right through."""

    def passing(mesh: Tetrahedra) -> tuple[Array, Array]:
        segments, shares, normals = _on_edges(mesh, boundary, mesh.edges)
        is_pair = (segments[1:] == segments[:-1]) & ((normals[1:] * normals[:-1]).sum(axis=1) < _OPPOSED)
        middles = (shares[1:] + shares[:-1]) / 2
        pairs = np.flatnonzero(is_pair & (np.diff(shares) > 0) & (np.abs(middles - 0.5) < 0.5 - _AT_END**2))
        pairs = pairs[np.unique(segments[pairs], return_index=True)[1]]
        return mesh.edges[segments[pairs]], middles[pairs]

    edges, shares = passing(mesh)
    if not len(edges):
        return mesh
    is_within = np.zeros(len(mesh.points), bool)
    mesh = _snapped(mesh, *_from_nearer_end(edges, shares), is_within)[0]
    return mesh.split(*passing(mesh))


def _from_nearer_end(edges: Array, shares: Array) -> tuple[Array, Array]:
    return np.where(shares[:, None] > 0.5, edges[:, ::-1], edges), np.minimum(shares, 1 - shares)


def _snapped(mesh: Tetrahedra, edges: Array, shares: Array, on_surface: Array) -> tuple[Tetrahedra, Array]:
    """The mesh with first ends moved to the nearest of these places on their edges, and a mask of those.

    No element may be flattened, nor be left with all of its vertices on the surface.
    """
    starts = edges[:, 0]
    keeps_planes = (mesh.in_planes(edges) == (mesh.pins[starts] >= 0)).all(axis=1)
    usable = np.flatnonzero((shares < _NEAR) & keeps_planes & ~mesh.fixed[starts] & ~on_surface[starts])
    usable = usable[np.argsort((shares * mesh.lengths(edges))[usable].round(9), kind="stable")]
    movers, first = np.unique(starts[usable], return_index=True)
    targets, urgency = mesh.points.copy(), np.full(len(mesh.points), -1)
    targets[movers], urgency[movers] = mesh.along(edges[usable[first]], shares[usable[first]]), first
    least = _LEAST_VOLUME * mesh.volumes
    while True:
        moved = urgency >= 0
        trial = replace(mesh, points=np.where(moved[:, None], targets, mesh.points))
        is_flat = (trial.volumes < least) | (moved | on_surface)[mesh.cells].all(axis=1)
        if not len(flat := mesh.cells[is_flat & moved[mesh.cells].any(axis=1)]):
            return trial, moved
        urgency[flat[np.arange(len(flat)), urgency[flat].argmax(axis=1)]] = -1
