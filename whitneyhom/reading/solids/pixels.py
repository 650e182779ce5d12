"""Filled pixels as polygons, and filled voxels as a polyhedron. Each is a whole rectangle or block.

The arrays are indexed [x, y] or [x, y, z]. `edges` (axes, axes) holds the edges of what they cover, as rows.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Pattern, Prism
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.solids.mesh_files import MOST_TRIANGLES

_BRIDGE = 0.2  # in pixels: the side of the square, cube or bar that joins or parts pixels at a corner
_MOST_CONTACTS = 10_000
_FEWER = "smooth the design, or give it in fewer pixels"


def _around_corners(filled: Array, axes: tuple[int, ...]) -> Array:
    """For each pixel's low corner across these axes, a bit for each pixel of the crystal that meets there."""
    codes = np.zeros(filled.shape, np.uint8)
    for bit, shift in enumerate(product((0, 1), repeat=len(axes))):
        codes |= np.roll(filled, shift, axes).astype(np.uint8) << bit
    return codes


@cache
def _is_pinched(axes: int) -> Array:
    """For each code of `_around_corners`, whether its filled pixels fail to join by their sides."""
    from scipy.ndimage import label

    bits = np.arange(2 ** (2**axes))[:, None] >> np.arange(2**axes) & 1
    return np.array([label(pixels.reshape((2,) * axes))[1] > 1 for pixels in bits])


def corner_contacts(filled: Array, wraps_in_z: bool) -> Array:
    """(n, axes), in pixels: where filled pixels touch and share no side, across the cell's faces too.

    Voxels may also touch along an edge, which is given by its middle.
    """
    if filled.ndim == 3 and not wraps_in_z:
        filled = np.pad(filled, ((0, 0), (0, 0), (0, 1)))
    every = range(filled.ndim)
    found = [
        np.argwhere(_is_pinched(len(axes))[_around_corners(filled, axes)]) + ~np.isin(every, axes) / 2
        for axes in (*combinations(every, 2), *combinations(every, 3))
    ]
    return np.concatenate(found)


def contact_note(count: int, corners: str | None) -> str:
    outcome = {
        "joined": f"each is joined by a bridge {_BRIDGE:g} pixels wide, and `corners: apart` would part them",
        "apart": f"each is parted by a notch {_BRIDGE:g} pixels wide",
        None: "they are left as points of contact, at which the field converges slowly; `corners: joined` "
        "or `corners: apart` would remove them",
    }[corners]
    return f"filled pixels touch only at a corner in {count:,} place{'s' * (count > 1)}; {outcome}"


def _with_images(contacts: Array, counts: tuple[int, ...]) -> Array:
    """The contacts, and those on a low face also on the high one."""
    if len(contacts) > _MOST_CONTACTS:
        raise InputError(f"its pixels touch at over {_MOST_CONTACTS:,} corners; {_FEWER}")
    for axis, step in enumerate(np.diag(counts)):
        contacts = np.concatenate([contacts, contacts[contacts[:, axis] == 0] + step])
    return contacts


def pattern(
    filled: Array, contacts: Array, corners: str | None, edges: Array, height: float | None
) -> Prism | Pattern:
    import shapely

    from whitneyhom.reading.drawings.polygons import merged

    # A corner of the outline has one or three filled pixels around it.
    count = np.count_nonzero(np.bitwise_count(_around_corners(filled, (0, 1))) % 2) + 2 * len(contacts)
    if count > limits.PATTERN_VERTICES:
        raise InputError(
            f"its outline's {count:,} corners pass the limit of {limits.PATTERN_VERTICES:,}; {_FEWER}"
        )
    # Each run of filled pixels is one rectangle, as wide as the columns that are alike.
    columns = np.flatnonzero(np.append(True, (filled[1:] != filled[:-1]).any(axis=1)))
    column, rows = np.nonzero(np.diff(filled[columns], axis=1, prepend=False, append=False))
    columns = np.append(columns, len(filled))
    area = shapely.union_all(
        shapely.box(columns[column[::2]], rows[::2], columns[column[::2] + 1], rows[1::2])
    )
    if corners:
        centres = _with_images(contacts, filled.shape).T
        squares = shapely.union_all(shapely.box(*(centres - _BRIDGE / 2), *(centres + _BRIDGE / 2)))
        area = area | (squares & shapely.box(0, 0, *filled.shape)) if corners == "joined" else area - squares
    return merged([shapely.transform(area, lambda points: (points / filled.shape - 0.5) @ edges)], 1, height)


def voxels(name: str, filled: Array, contacts: Array, corners: str | None, edges: Array) -> Polyhedron:
    from whitneyhom.cell.polyhedron import arrays_of, body_of
    from whitneyhom.cell.triangulation import parallelepiped, union
    from whitneyhom.reading.solids.placing import polyhedron

    steps = [
        np.diff(filled.astype(np.int8), axis=axis, prepend=np.int8(0), append=np.int8(0)) for axis in range(3)
    ]
    if (count := sum(map(np.count_nonzero, steps))) > MOST_TRIANGLES // 2:
        raise InputError(
            f"its voxels' {count:,} outer faces pass the limit of {MOST_TRIANGLES // 2:,}; {_FEWER}"
        )
    squares, counts = [], np.array(filled.shape)
    for axis, step in enumerate(steps):
        first, second = np.roll(np.eye(3, dtype=int), -axis, axis=0)[1:]
        around = np.array([0 * first, first, first + second, second])
        squares += [np.argwhere(step < 0)[:, None] + around, np.argwhere(step > 0)[:, None] + around[::-1]]
    numbers = np.ravel_multi_index(tuple(np.concatenate(squares).T), tuple(counts + 1)).T
    used, quads = np.unique(numbers, return_inverse=True)
    triangles = quads.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    body = body_of(np.transpose(np.unravel_index(used, tuple(counts + 1))), triangles)
    if corners and len(contacts):
        centres = _with_images(contacts, filled.shape)
        cubes = union(parallelepiped(np.diag(_BRIDGE + 2 * (at % 1)), at) for at in centres)
        body = (
            body + (cubes ^ parallelepiped(np.diag(counts), counts / 2))
            if corners == "joined"
            else body - cubes
        )
    placed = body.translate(-counts / 2).transform(np.column_stack([edges.T / counts, np.zeros(3)]))
    return polyhedron(name, *arrays_of(placed))
