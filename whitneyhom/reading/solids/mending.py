"""Loose triangles into one closed solid, with the repairs that a printer's program would make.

A shell is a connected closed surface. Shells may overlap. One that faces inward within another is a cavity.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.cell.polyhedron import Body, area_vectors, arrays_of, body_of, edge_keys
from whitneyhom.cell.triangulation import union
from whitneyhom.errors import InputError

_SAME_VERTEX = 1e-5  # over the part's size; text files round their numbers to six digits
_MOST_SHELLS = 10_000
_NOTHING = 1e-9  # a share of a volume that is left by rounding
_SAMPLES, _BESIDE = 2000, 1e-5  # points beside the surface that show if it crosses itself; over its size
_BURIED = 0.005  # the share of a surface that may lie within the solid, as at a few folded triangles


def mended(parts: list[Array]) -> tuple[Array, Array, tuple[str, ...]]:
    """The vertices and the triangles of the union of parts (n, 3 corners, 3), and notes on their repair."""
    bodies, turned = [], 0
    for corners in parts:
        vertices, triangles, shells, flips = _closed(corners)
        bodies.append(_solid(vertices, triangles, shells))
        turned += flips
    vertices, triangles = arrays_of(union(bodies))
    if not len(triangles):
        raise InputError("its triangles enclose no volume; give the surface a thickness")
    notes = [f"{turned:,} of its triangles faced the other way from their neighbours, and were turned"]
    return vertices, triangles, tuple(notes * bool(turned))


def _components(count: int, first: Array, second: Array) -> Array:
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in rising order, and the place of each row among them; `np.unique` is far slower."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))[: len(rows)]
    places = np.empty(len(rows), int)
    places[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], places


def _closed(corners: Array) -> tuple[Array, Array, Array, int]:
    """The vertices, the triangles that face alike, the shell of each, and how many were turned."""
    vertices, triangles = _distinct_rows(corners.reshape(-1, 3) + 0.0)
    triangles = _welded(vertices, triangles.reshape(-1, 3))
    # Sorting makes the result independent of the order in the file.
    a, b, c = triangles.T
    senses = np.sign(b - a) * np.sign(c - b) * np.sign(c - a)
    distinct, which = _distinct_rows(np.sort(triangles[senses != 0], axis=1))
    forward, backward = (
        np.bincount(which[senses[senses != 0] == s], minlength=len(distinct)) for s in (1, -1)
    )
    # A repeated triangle may be a slip, a face that two parts share, or a face of each of two parts.
    readings = (
        (forward > backward, backward > forward),
        (forward >= backward, backward > forward),
        (forward, backward),
    )
    holes = []
    for ahead, behind in readings:
        triangles = np.concatenate([distinct.repeat(ahead, axis=0), distinct[:, ::-1].repeat(behind, axis=0)])
        triangles, patches, flips = _oriented(vertices, triangles)
        holes.append(_unmatched(*edge_keys(triangles)))
        if not len(holes[-1]):
            return vertices, triangles, _shells(triangles, patches), flips
    raise InputError(_hole_message(vertices, min(holes, key=len)))


def _welded(vertices: Array, triangles: Array) -> Array:
    """The triangles with one number for the vertices that nearly coincide along open edges."""
    keys, counts = np.unique(edge_keys(triangles)[0], return_counts=True)
    loose = np.unique(np.divmod(keys[counts % 2 == 1], 1 << 32))
    if not len(loose):
        return triangles
    reach = _SAME_VERTEX * np.ptp(vertices, axis=0).max()
    near = KDTree(vertices[loose]).query(vertices[loose], k=8, distance_upper_bound=reach)[1]
    own, rank = np.nonzero(near < len(loose))
    groups, numbers = _components(len(loose), own, near[own, rank]), np.arange(len(vertices))
    numbers[loose] = loose[np.unique(groups, return_index=True)[1]][groups]
    return numbers[triangles]


def _oriented(vertices: Array, triangles: Array) -> tuple[Array, Array, int]:
    """The triangles turned to face like most of their patch, the patch of each, and how many were turned.

    A patch is joined by the edges that just two triangles share.
    """
    (keys, senses), count = edge_keys(triangles), len(triangles)
    order = np.argsort(keys)
    _, starts, sharing = np.unique(keys[order], return_index=True, return_counts=True)
    first, second = order[starts[sharing == 2]], order[starts[sharing == 2] + 1]
    # Node i is triangle i as it is, and node i + count is the same triangle turned over.
    own, other = first // 3, second // 3 + count * (senses[first] == senses[second])
    sides = _components(
        2 * count, np.append(own, own + count), np.append(other, (other + count) % (2 * count))
    )
    front, back = sides[:count], sides[count:]
    areas = np.bincount(front, np.linalg.norm(area_vectors(vertices[triangles]), axis=1), 2 * count)
    is_turned = (areas[back] > areas[front]) | ((areas[back] == areas[front]) & (back < front))
    turned = np.where(is_turned[:, None], triangles[:, ::-1], triangles)
    return turned, np.minimum(front, back), int(is_turned.sum())


def _unmatched(keys: Array, senses: Array) -> Array:
    """The keys of the edges that are not run through as often in one sense as in the other."""
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct[np.bincount(which, senses, len(distinct)) != 0]


def _shells(triangles: Array, patches: Array) -> Array:
    """The shell of each triangle: a patch that is closed in itself, or open patches that meet."""
    (keys, senses), count = edge_keys(triangles), int(patches.max(initial=0)) + 1
    edges = np.unique(keys, return_inverse=True)[1]
    rim_edges, rim_patches = np.divmod(_unmatched(edges * count + patches.repeat(3), senses), count)
    return _components(count + len(keys), rim_patches, count + rim_edges)[patches]


def _hole_message(vertices: Array, keys: Array) -> str:
    first, second = np.divmod(keys, 1 << 32)
    holes = _components(len(vertices), first, second)[first]
    numbers, sizes = np.unique(holes, return_counts=True)
    is_largest = holes == numbers[sizes.argmax()]
    rim = vertices[np.union1d(first[is_largest], second[is_largest])]
    low, high = (", ".join(f"{x:.6g}" for x in end) for end in (rim.min(axis=0), rim.max(axis=0)))
    which = "a hole" if len(numbers) == 1 else f"{len(numbers):,} holes, the largest"
    return (
        f"its surface is open, so that it has no inside: it has {which} with {sizes.max():,} edges, between "
        f"({low}) and ({high}) in the file's coordinates; close it in a mesh editor or a slicer"
    )


def _solid(vertices: Array, triangles: Array, shells: Array) -> Body:
    """The union of the shells, each less its cavities. An inward shell that lies in none is inside out."""
    order = np.argsort(shells, kind="stable")
    groups = np.split(triangles[order], np.flatnonzero(np.diff(shells[order])) + 1) if len(order) else []
    if len(groups) > _MOST_SHELLS:
        raise InputError(
            f"its {len(groups):,} parts pass the limit of {_MOST_SHELLS:,}; export one unit cell"
        )
    found = []
    for group in groups:
        used, local = np.unique(group, return_inverse=True)
        points, local = vertices[used], local.reshape(-1, 3)
        volume = np.linalg.det((points - points[0])[local]).sum() / 6
        if abs(volume) > _NOTHING * np.ptp(points, axis=0).max() ** 3:
            body = body_of(points, local if volume > 0 else local[:, ::-1])
            _require_simple(body)
            found.append((abs(volume), np.sign(volume), body))
    found.sort(key=lambda shell: -shell[0])
    boxes = np.array([body.bounding_box() for *_, body in found]).reshape(-1, 6) * [-1, -1, -1, 1, 1, 1]
    senses = np.zeros(len(found))
    solids: dict[int, Body] = {}
    for number, (volume, sense, body) in enumerate(found):
        around = np.flatnonzero((senses == -sense) & (boxes >= boxes[number]).all(axis=1))[::-1]
        owner = next((i for i in around if (body - solids[i]).volume() < _NOTHING * volume), None)
        if owner is None:
            senses[number], solids[number] = sense, body
        else:
            solids[owner] -= body
    return union(solids.values())


def _require_simple(body: Body) -> None:
    """Refuses a shell that passes through itself, whose volume would count the overlap twice."""
    vertices, triangles = arrays_of(body)
    areas = np.linalg.norm(normals := area_vectors(vertices[triangles]), axis=1)
    shares = (np.arange(count := min(_SAMPLES, 4 * len(areas))) + 0.5) / count
    chosen = np.searchsorted(np.cumsum(areas), shares * areas.sum())
    centres = vertices[triangles[chosen]].mean(axis=1)
    step = _BESIDE * np.ptp(vertices, axis=0).max() * normals[chosen] / areas[chosen, None]
    windings = np.reshape(body.winding_number(np.concatenate([centres + step, centres - step])), (2, -1))
    if (is_buried := ((windings < 0) | (windings > 1)).any(axis=0)).mean() > _BURIED:
        place = ", ".join(f"{x:.6g}" for x in centres[is_buried][0])
        raise InputError(
            f"one of its surfaces passes through itself, near ({place}) in the file's coordinates; "
            "unite its parts in a mesh editor, or export them as separate solids"
        )
