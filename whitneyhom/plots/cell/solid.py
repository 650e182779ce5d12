"""A shaded view of a 3D cell, by casting parallel rays through samples of its regions."""

from itertools import combinations, product

import numpy as np
from matplotlib.axes import Axes

from whitneyhom.arrays import Array
from whitneyhom.plots.cell.sheets import BARE, BESIDE, Sheets

_PIXELS = 420
_AZIMUTH, _ELEVATION = np.radians(-57), np.radians(27)
_TOWARD = np.array([*np.cos(_ELEVATION) * np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH)]), np.sin(_ELEVATION)])
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_PAGE = np.array([_RIGHT, np.cross(_TOWARD, _RIGHT)])
_LIGHT = (_TOWARD + [-0.35, 0.55] @ _PAGE) / np.sqrt(1 + 0.35**2 + 0.55**2)
_SHOWING_THROUGH = 0.4  # the opacity of a sheet behind a solid
_VOXEL_ERROR = 2  # in voxels: how far the samples may put a solid's face before its true place


def _first_hits(opaque: Array, starts: Array, step: Array) -> tuple[Array, Array]:
    """Which rays meet an opaque voxel, and where (hits, 3). Coordinates are in voxels."""
    size = np.array(opaque.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.sort([-starts / step, (size - starts) / step], axis=0)
    enter, leave = crossings[0].max(axis=1) + 1e-6, crossings[1].min(axis=1)
    alive, depth = np.flatnonzero(enter < leave), np.full(len(starts), np.nan)
    while len(alive):
        voxels = np.clip((starts[alive] + enter[alive, None] * step).astype(int), 0, size - 1)
        hit = opaque[*voxels.T]
        depth[alive[hit]] = enter[alive[hit]]
        enter[alive] += 1
        alive = alive[~hit & (enter[alive] < leave[alive])]
    rays = np.flatnonzero(np.isfinite(depth))
    return rays, np.clip(starts[rays] + depth[rays, None] * step, 0, size - 1e-6)


def _brightness(opaque: Array, hits: Array, to_voxels: Array) -> Array:
    """(hits,) by Lambert's law, with the normal of the blurred solid."""
    from scipy.ndimage import gaussian_filter, map_coordinates

    blurred = gaussian_filter(np.pad(opaque, 2).astype(np.float32), 1.6, mode="constant")
    slopes = np.array([map_coordinates(slope, hits.T + 1.5, order=1) for slope in np.gradient(blurred)])
    normals = -(to_voxels @ slopes).T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    return _lit(normals)


def _lit(normals: Array) -> Array:
    return 0.5 + 0.55 * np.maximum(normals @ _LIGHT, -0.2)


def _add_sheets(
    image: Array, starts: Array, fronts: Array, sheets: Sheets, colors: Array, clear: int
) -> list[int]:
    """Paint the nearest sheet on each ray over `image` (rays, 4), and return the regions seen.

    Heights count from `starts` (rays, 3) toward the eye. `fronts` (rays,) is the least that a solid's may be.
    """
    geometry, inverse = sheets.cell.geometry, np.linalg.inv(sheets.cell.lattice.matrix)
    heights, regions, light = np.full(len(starts), -np.inf), np.full(len(starts), BARE), np.ones(len(starts))
    for normal, distance in sheets.planes:
        if not (slope := normal @ _TOWARD):
            continue
        height = (distance - starts @ normal) / slope
        points = starts + height[:, None] * _TOWARD
        rays = np.flatnonzero((np.abs(points @ inverse).max(axis=1) < 0.5 + BESIDE) & (height > heights))
        covers = sheets.regions(points[rays], normal)
        rays, covers = rays[covers != BARE], covers[covers != BARE]
        heights[rays], regions[rays], light[rays] = height[rays], covers, _lit(np.sign(slope) * normal)
    if not len(rays := np.flatnonzero(regions != BARE)):
        return []
    before = starts[rays] + (heights[rays, None] + 10 * BESIDE) * _TOWARD
    is_open = (sheets.request.regions(geometry, before) == clear) | (abs(before @ inverse).max(axis=1) > 0.5)
    is_hidden = (image[rays, 3] > 0) & ~(is_open & (heights[rays] > fronts[rays]))
    opacity = np.where(is_hidden, _SHOWING_THROUGH, 1)[:, None]
    image[rays, :3] += opacity * (colors[regions[rays]] * light[rays, None] - image[rays, :3])
    image[rays, 3] = 1
    return np.unique(regions[rays]).tolist()


def draw_solid(axes: Axes, regions: Array, sheets: Sheets, colors: Array, clear: int) -> list[int]:
    """regions: (n, n, n) at lattice coordinates (j + ½)/n - ½. colors: (regions, 3). `clear` is not drawn.

    Returns the regions of the sheets that are seen.
    """
    vectors = sheets.cell.lattice.matrix
    signs = np.array(list(product([-0.5, 0.5], repeat=3)))
    corners = signs @ vectors
    reach = 1.02 * np.abs(corners @ _PAGE.T).max(axis=0)
    page = np.stack(np.meshgrid(*(np.linspace(-r, r, _PIXELS) for r in reach)), axis=-1).reshape(-1, 2)
    to_voxels, opaque = np.linalg.inv(vectors) * len(regions), regions != clear
    step = -_TOWARD @ to_voxels
    rays, hits = _first_hits(
        opaque, page @ _PAGE @ to_voxels + len(regions) / 2, 0.4 * step / abs(step).max()
    )
    image = np.zeros((len(page), 4))
    image[rays, :3] = colors[regions[*hits.astype(int).T]] * _brightness(opaque, hits, to_voxels)[:, None]
    image[rays, 3] = 1
    fronts = np.full(len(page), -np.inf)
    fronts[rays] = (hits / len(regions) - 0.5) @ vectors @ _TOWARD - _VOXEL_ERROR / abs(step).min()
    seen = _add_sheets(image, page @ _PAGE, fronts, sheets, colors, clear)
    extent = -reach[0], reach[0], -reach[1], reach[1]
    axes.imshow(image.clip(0, 1).reshape(_PIXELS, _PIXELS, 4), origin="lower", extent=extent, zorder=2)
    for ends in map(list, combinations(range(8), 2)):
        middle = signs[ends].mean(axis=0)
        if np.count_nonzero(middle) == 2:
            # An edge is in front if one of its two faces looks toward the eye.
            in_front = (middle * step < 0).any()
            look = {"color": "k", "zorder": 3} if in_front else {"color": "0.6", "zorder": 1}
            axes.plot(*(corners[ends] @ _PAGE.T).T, linewidth=0.7, **look)  # type: ignore[arg-type]
    origin, length = -reach * [1.12, 0.98], 0.22 * reach.max()
    for name, tip in zip("xyz", length * _PAGE.T, strict=True):
        axes.plot(*np.transpose([origin, origin + tip]), color="0.3", linewidth=1)
        axes.annotate(name, tuple(origin + 1.25 * tip), ha="center", va="center", annotation_clip=False)
    axes.set(xlim=(-1.2 * reach[0], reach[0]), ylim=(-1.15 * reach[1], reach[1]))
    axes.set_axis_off()
    return seen
