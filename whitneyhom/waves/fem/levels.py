"""The ladder of orders and meshes that a cell climbs until its tolerance is met.

Each rung improves everything that carries error: it raises the order, and adds layers at sharp corners.
Only then does the change from one rung to the next tell the error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.mesh_handle import has_corners
from whitneyhom.waves.interface import Contraction

_SMALLEST_CORNER = 1e-8
# The first 3D level has up to this error away from the edges, and it has no steady sign.
_SMOOTH_ERROR = 5e-3


@dataclass(frozen=True)
class Level:
    order: int
    sizes: MeshSizes
    contraction: Contraction


@dataclass(frozen=True)
class _Plan:
    """`frame` is finer than `size`, since the circulations are point and line values on the cell's edges."""

    size: float
    frame: float
    order_step: int
    highest_order: int
    corner_step: float
    thinnest_skin_element: float


_PLANS = {2: _Plan(0.3, 0.1, 2, 14, 0.05, 0.004), 3: _Plan(0.4, 0.17, 1, 7, 0.25, 0.08)}


def _some_frequencies(cell: Cell) -> Array:
    frequencies = np.unique(cell.frequencies)
    return frequencies[np.unique(np.linspace(0, len(frequencies) - 1, 64).astype(int))]


def wave_numbers(cell: Cell, frequency: float) -> Array:
    """(regions,): k in each material, with Im k >= 0, and 0 in a perfect conductor."""
    permittivities = cell.permittivities(frequency)
    k = 2 * np.pi * frequency * np.sqrt(np.where(np.isinf(permittivities), 0, permittivities))
    return k.real + 1j * np.abs(k.imag)


def _rounded(sizes: Array, largest: float) -> tuple[float, ...]:
    """Down to a power of √2, so that neighbouring cells of a sweep share a mesh."""
    bounds = tuple(
        float(2 ** (np.floor(2 * np.log2(size)) / 2)) if size < largest else np.inf for size in sizes
    )
    return bounds if min(bounds) < np.inf else ()


def _first_sizes(cell: Cell, plan: _Plan, static: bool) -> MeshSizes:
    """One mesh serves all of the cell's frequencies, and resolves the least wavelength and skin depth."""
    gradients = np.linalg.inv(cell.lattice.matrix)[:, : cell.lattice.dimension]
    shortest = float(1 / np.linalg.norm(gradients, axis=0).max())
    size = cell.mesh.size or plan.size * min(1.0, 1.5 * shortest)
    sizes = MeshSizes(size, frame=min(plan.frame, size))
    if static:
        return sizes
    k = np.array([wave_numbers(cell, frequency) for frequency in _some_frequencies(cell)])
    with np.errstate(divide="ignore"):
        # A wave that decays within a wavelength lives near the interface only.
        inside = 2 / np.where(k.imag < 0.3 * np.abs(k.real), np.abs(k), 0).max(axis=0)
        skin = 4 / (np.abs(k) * (k.imag >= 0.3 * np.abs(k.real))).max(axis=0)
    # A skin far too thin to resolve is left alone, and reported.
    skin = np.where(
        skin < plan.thinnest_skin_element / 8, np.inf, np.maximum(skin, plan.thinnest_skin_element)
    )
    return replace(sizes, region=_rounded(np.maximum(inside, size / 8), size), interface=_rounded(skin, size))


def _corner_grading(cell: Cell) -> tuple[float, Contraction]:
    """The first level's size at corners, and how the error then falls.

    At a 3D edge of high contrast the field grows as d^(α-1), with α from ½ to ⅔ unless it is plasmonic. That
    rules the error, which falls as size^2α: a level, with a quarter of the size, keeps a quarter at most.
    """
    if cell.lattice.dimension == 2:
        return float(cell.tolerance**0.5), Contraction(0.5)
    permittivities = np.array([cell.permittivities(frequency) for frequency in _some_frequencies(cell)])
    sizes, is_metal = np.abs(permittivities), permittivities.real <= 0
    if not is_metal.any() and (sizes.max(axis=1) < 15 * sizes.min(axis=1)).all():
        return max(0.02, 200 * cell.tolerance), Contraction(0.5)
    dielectric = np.where(is_metal, 0, np.nan_to_num(sizes, posinf=0)).max(axis=1, keepdims=True)
    is_plasmonic = (is_metal & (sizes < 10 * dielectric)).any()
    contraction = Contraction(0.5) if is_plasmonic else Contraction(0.25, _SMOOTH_ERROR)
    return max(0.02, 2 * cell.tolerance), contraction


def _finer(sizes: MeshSizes, factor: float) -> MeshSizes:
    return replace(
        sizes,
        size=sizes.size * factor,
        curvature=sizes.curvature / factor,
        interface=tuple(bound * factor for bound in sizes.interface),
        region=tuple(bound * factor for bound in sizes.region),
        frame=sizes.frame and sizes.frame * factor,
    )


def levels(cell: Cell, static: bool) -> Iterator[Level]:
    """A given mesh.order or mesh.size is kept, and the other is refined. With both, there are two levels."""
    dimension, options = cell.lattice.dimension, cell.mesh
    plan = _PLANS[dimension]
    digits = int(np.ceil(-np.log10(cell.tolerance) - 1e-9))
    order = options.order or int(np.clip(digits + 1, 3, 10) if dimension == 2 else np.clip(digits, 2, 5))
    sizes = _first_sizes(cell, plan, static)
    cornered, contraction = has_corners(cell.geometry, sizes), Contraction(0.2)
    if cornered:
        corner, contraction = _corner_grading(cell)
        sizes = replace(sizes, corner=corner)
        if dimension == 3 and not options.order:
            order = 2 + static
    elif dimension == 2 and not options.order:
        order = min(order + 1, 10)  # a higher order is cheap here, and usually saves the third level
    if options.order and options.size:
        slow = Contraction(0.7)
        yield Level(order - 1, sizes, slow) if order > 1 else Level(1, _finer(sizes, 1.5), slow)
        yield Level(order, sizes, slow)
        return
    meshes = 0
    # Where the highest order fails on a cell with corners, the corners are to blame, and not the mesh.
    while meshes <= (5 if options.order else 0 if cornered and dimension == 2 else 2):
        yield Level(order, sizes, contraction)
        if not options.order and order + plan.order_step <= plan.highest_order:
            order += plan.order_step
        elif options.size:
            return
        else:
            sizes, meshes = _finer(sizes, 0.6), meshes + 1
            contraction = Contraction(max(contraction.share, 0.6 ** (order / 2)))
        if sizes.corner:
            corner = sizes.corner * plan.corner_step
            sizes = replace(sizes, corner=max(corner, _SMALLEST_CORNER))
            contraction = contraction if corner > _SMALLEST_CORNER else Contraction(0.75)
