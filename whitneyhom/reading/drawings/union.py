"""The union of many polygons, in steps of bounded cost.

n sides can cross n²/4 times, and a call into GEOS cannot be interrupted. So the crossings are counted before
each call, and a drawing is refused as soon as a part of it is far too intricate for a cell.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits

REMEDY = "give one unit cell, and draw curves with fewer sides"
FEW_SIDES = 128  # so many cannot pass the limit of crossings, and are merged in one call
_PAIRS_AT_ONCE = 500_000  # which take about 50 MB
_SAMPLED_SIDES = 2_000  # of a large drawing, in which crossings are counted before all else
_SAMPLED_PAIRS = 20_000  # of neighbours, after which the search for islands is left to the union


def sides(lines: Array | Sequence[shapely.Geometry]) -> Array:
    """(n, 2 ends, 2): the straight sides of rings or lines."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def near_pairs(probes: Array, shapes: Array, limit: int) -> Iterator[Array]:
    """(2, n), in batches: the numbers of a probe and of a shape whose boxes overlap."""
    tree, step, count = shapely.STRtree(shapes), max(_PAIRS_AT_ONCE // max(len(shapes), 1), 1), 0
    for start in range(0, len(probes), step):
        pairs = tree.query(probes[start : start + step]) + [[start], [0]]
        if (count := count + pairs.shape[1]) > limit:
            raise InputError(f"its overlapping outlines pass the limit of {limit:,} pairs; {REMEDY}")
        yield pairs


def turns(ends: Array, points: Array) -> Array:
    """Positive where a point (..., 2) lies to the left of the side with these ends (..., 2, 2)."""
    along, offset = ends[..., 1, :] - ends[..., 0, :], points - ends[..., 0, :]
    return along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]


def check_lines(lines: Array | Sequence[shapely.Geometry]) -> None:
    """Refuses rings or lines that have too many sides, or cross too often, for one call into GEOS."""
    if len(ends := sides(lines)) <= FEW_SIDES:
        return
    if len(ends) > limits.MERGING_VERTICES:
        raise InputError(
            f"a part of it alone has {len(ends):,} corners, and the whole has a limit of "
            f"{limits.PATTERN_VERTICES:,}; {REMEDY}"
        )
    segments, crossings = shapely.linestrings(ends), 0
    for pairs in near_pairs(segments, segments, limits.NEAR_PAIRS):
        one, other = ends[pairs[:, pairs[0] < pairs[1]]]
        parted = [turns(a, b[:, 0]) * turns(a, b[:, 1]) < 0 for a, b in ((one, other), (other, one))]
        if (crossings := crossings + int((parted[0] & parted[1]).sum())) > limits.CROSSINGS:
            raise InputError(f"its sides pass the limit of {limits.CROSSINGS:,} crossings; {REMEDY}")


def check_areas(areas: Array | Sequence[shapely.Geometry]) -> None:
    """As `check_lines`, for the rings of polygons."""
    if shapely.get_num_coordinates(areas).sum() > FEW_SIDES:
        check_lines(shapely.get_rings(shapely.get_parts(areas)))


def check_islands(areas: Array) -> None:
    """Refuses at once an array of more separate shapes than a layer can have, from a sample of them."""
    most = limits.PATTERN_VERTICES // 3  # each island has three corners or more
    if len(areas) <= most:
        return
    tree, alone, work = shapely.STRtree(areas), 0, 0
    for area in areas:
        work += (near := len(tree.query(area)))
        if (alone := alone + (near == 1)) > most:
            raise InputError(
                f"its {len(areas):,} shapes, many of them apart, pass the limit of "
                f"{limits.PATTERN_VERTICES:,} corners; {REMEDY}"
            )
        if work > _SAMPLED_PAIRS:
            return


def polygonal(shape: shapely.Geometry) -> shapely.Geometry:
    """The shape without the lines and points that are left where an area collapses."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def united(areas: Array | Sequence[shapely.Geometry], grid: float | None = None) -> shapely.Geometry:
    """The union of the areas, with corners rounded to multiples of `grid`. Neighbours are merged first."""
    shapes = np.array(areas, object)
    if not len(shapes):
        return shapely.Polygon()
    # What lies on a ground plane adds nothing, however intricate it is.
    largest = int(shapely.area(shapes).argmax())
    if shapes[largest].is_valid:
        shapely.prepare(shapes[largest])
        shapes = shapes[~shapely.covers(shapes[largest], shapes) | (np.arange(len(shapes)) == largest)]
    centres, sizes = (
        shapely.bounds(shapes).reshape(-1, 2, 2).mean(axis=1),
        shapely.get_num_coordinates(shapes),
    )
    if sizes.sum() > limits.MERGING_VERTICES:
        # Shapes that cross may lie far apart in the order of merging, and a sample finds them sooner.
        sample = np.random.default_rng(0).permutation(len(shapes))
        check_areas(shapes[sample[sizes[sample].cumsum() <= _SAMPLED_SIDES]])

    def union(members: Array) -> shapely.Geometry:
        if len(members) == 1 or sizes[members].sum() <= FEW_SIDES:
            check_areas(shapes[members])
            parts = shapely.make_valid(shapes[members], method="structure", keep_collapsed=False)
            return polygonal(shapely.union_all(shapely.set_precision(parts, grid or 0), grid_size=grid))
        along = centres[members, np.ptp(centres[members], axis=0).argmax()]
        halves = [union(half) for half in np.array_split(members[along.argsort(kind="stable")], 2)]
        is_small = shapely.get_num_coordinates(halves).sum() <= limits.MERGING_VERTICES
        if is_small and not shapely.intersects(*shapely.envelope(halves)):
            return shapely.multipolygons(shapely.get_parts(halves))
        check_areas(halves)
        return polygonal(shapely.union(*halves, grid_size=grid))

    return union(np.arange(len(shapes)))
