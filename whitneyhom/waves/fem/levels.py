"""The levels of refinement: the element orders and mesh sizes that are tried until the tolerance is met.

Each level improves everything that carries error: it raises the order, and grades sharp corners more.
Only then does the change from one level to the next tell the error. The levels depend on the cell alone.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Helix, Mirror, Sphere
from whitneyhom.cell.materials import APERTURE
from whitneyhom.cell.model import Cell
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.space.mesh_handle import has_corners
from whitneyhom.waves.interface import Contraction

# Below this size, rounding in the thinnest elements outweighs what another layer gains.
_SMALLEST_CORNER = 1e-8
# The factor on the size at 2D corners from one level to the next.
_CORNER_STEP = 0.05
# Away from sharp edges, the first 3D level has a relative error of up to this size and of either sign.
_SMOOTH_ERROR = 5e-3
# The first mesh is sized from at most this many of a sweep's frequencies. That only sets where refinement
# starts: the error is estimated, and the skin depth checked, at each frequency.
_FREQUENCIES_SAMPLED = 64
# An element may span this many radians of a wave, or this many skin depths.
_RADIANS, _SKIN_DEPTHS = 2, 4
# A wave with Im k above this share of Re k dies within a wavelength, and lives near the interface only.
_DAMPED = 0.3
# No local element size is more than this many times below the general one, or the mesh would be too large.
_STEEPEST_REFINEMENT = 8
# In a cell narrower than a, elements shrink once this many times its least width is under a.
_SLENDER = 1.5
# The factor on all sizes when the mesh is refined, and how often that is done with a free and a fixed order.
_MESH_STEP, _MESHES, _MESHES_AT_FIXED_ORDER = 0.6, 2, 5
# A metal with |ε| under this ratio to the densest dielectric has plasmons at its edges.
_PLASMONIC_CONTRAST = 10
# At orders 1, 2, ..., how strongly the nodes are crowded toward sharp 3D edges (`MeshSizes.crowding`). That
# leaves less resolution for the smooth part of the field, which low orders cannot spare.
_CROWDINGS = (0.0, 0.6, 0.9, 0.96, 0.985, 0.994)
# With crowding, the error at a point where the potential goes as d^ν falls as order^-(4ν + 2). The worst is
# the corner of a sheet, with ν = 0.30. Plasmons have no such bound, and are given half of that rate.
_CORNER_POWER, _PLASMON_POWER = 3.2, 1.6
# The mesh is sized for this quantile of a material's refractive index over a sweep, or, if that is more, for
# this fraction of the largest index.
_COMMON_INDEX, _PEAK_INDEX = 0.75, 0.5
# The share of the previous level's error that a level keeps: in a smooth cell, and with graded 2D corners.
_SMOOTH, _CORNERED = Contraction(0.2), Contraction(0.5)
# Curved faces in 3D gain mostly at every second order, so that two levels can nearly agree.
_ROUND_SOLID = Contraction(0.3)
# The same share when the user fixes both order and size, and when the corners can be graded no further.
_FIXED_MESH, _FIXED_CORNERS = Contraction(0.7), Contraction(0.75)


@dataclass(frozen=True)
class Level:
    """An element order, a mesh, and the share of the previous level's error that they should leave."""

    order: int
    sizes: MeshSizes
    contraction: Contraction


@dataclass(frozen=True)
class _Plan:
    """The first element sizes, in units of a, and the range of orders, for 2D or for 3D cells.

    size: the general element size.
    frame: the size along the cell's edges. It is finer, since the circulations are taken there.
    angular_frame: replaces `frame` in a cell with angular shapes, which need higher orders anyway.
    """

    size: float
    frame: float
    angular_frame: float
    order_step: int
    highest_order: int
    thinnest_skin_element: float


_PLANS = {
    2: _Plan(
        size=0.3, frame=0.1, angular_frame=0.1, order_step=2, highest_order=14, thinnest_skin_element=0.004
    ),
    3: _Plan(
        size=0.4, frame=0.17, angular_frame=0.3, order_step=1, highest_order=7, thinnest_skin_element=0.08
    ),
}
# The least and the highest order of the first level. Between them, an order buys about a digit.
_FIRST_ORDERS = {2: (3, 10), 3: (2, 4)}


def _some_frequencies(cell: Cell) -> Array:
    """An even sample of the cell's frequencies. It leaves out 0, unless there is no other."""
    frequencies = np.unique([f for f in cell.frequencies if f] or [0.0])
    return frequencies[np.unique(np.linspace(0, len(frequencies) - 1, _FREQUENCIES_SAMPLED).astype(int))]


def wave_numbers(cell: Cell, frequency: float) -> Array:
    """(regions,): k in each material, with Im k >= 0, and 0 in a perfect conductor."""
    return 2 * np.pi * frequency * np.array([medium.index for medium in cell.media(frequency)])


def _meshed_wave_numbers(cell: Cell, frequency: float) -> Array:
    """As `wave_numbers`, but an inductive sheet has that of its plasmon, iω(ε₁ + ε₂)/σ, at its largest."""
    k, media = wave_numbers(cell, frequency), cell.media(frequency)
    densest = max(medium.index.real for medium in media) ** 2
    for region, medium in enumerate(media):
        if medium.conductance is not None and not medium.is_conductor:
            is_inductive = medium.conductance.real < _DAMPED * medium.conductance.imag
            k[region] = 4j * np.pi * frequency * densest / medium.conductance if is_inductive else 0
    return k


def _rounded(sizes: Array, largest: float) -> tuple[float, ...]:
    """The sizes rounded down to powers of √2, so that neighbouring cells of a sweep share a mesh."""
    bounds = tuple(
        float(2 ** (np.floor(2 * np.log2(size)) / 2)) if size < largest else np.inf for size in sizes
    )
    return bounds if min(bounds) < np.inf else ()


def _first_sizes(cell: Cell, plan: _Plan, static: bool) -> MeshSizes:
    """The sizes of the first mesh, for all frequencies. A material's resonance is left to higher orders."""
    gradients = np.linalg.inv(cell.lattice.matrix)[:, : cell.lattice.dimension]
    shortest = float(1 / np.linalg.norm(gradients, axis=0).max())
    size = cell.mesh.size or plan.size * min(1.0, _SLENDER * shortest)
    is_round = all(
        isinstance(s.shape, Sphere | Ellipsoid | Cylinder | Helix) and not s.is_sheet
        for s in cell.geometry.solids
    )
    sizes = MeshSizes(size, frame=min(plan.frame if is_round else plan.angular_frame, size))
    if static:
        return sizes
    frequencies = _some_frequencies(cell)[:, None]
    k = np.array([_meshed_wave_numbers(cell, frequency) for frequency in frequencies.ravel()])
    index = np.abs(k) / frequencies
    cap = np.maximum(
        np.quantile(index, _COMMON_INDEX, axis=0, method="higher"), _PEAK_INDEX * index.max(axis=0)
    )
    k *= np.divide(cap, index, out=np.ones(index.shape), where=index > cap)
    with np.errstate(divide="ignore"):
        inside = _RADIANS / np.where(k.imag < _DAMPED * np.abs(k.real), np.abs(k), 0).max(axis=0)
        skin = _SKIN_DEPTHS / (np.abs(k) * (k.imag >= _DAMPED * np.abs(k.real))).max(axis=0)
    # A skin far too thin to resolve is left alone, and reported.
    skin = np.where(
        skin < plan.thinnest_skin_element / _STEEPEST_REFINEMENT,
        np.inf,
        np.maximum(skin, plan.thinnest_skin_element),
    )
    is_sheet = [medium.conductance is not None for medium in cell.generic_media]
    inside = np.maximum(inside, size / _STEEPEST_REFINEMENT)
    return replace(
        sizes,
        region=_rounded(np.where(is_sheet, np.inf, inside), size),
        interface=_rounded(np.where(is_sheet, inside, skin), size),
    )


def has_edge_plasmons(cell: Cell, frequencies: Iterable[float] = ()) -> bool:
    """Whether the field at a sharp edge may be more singular than at a conductor's, by an unknown power.

    It looks at each of the `frequencies`, which by default are all of the cell's.
    """
    for frequency in frequencies or [f for f in cell.frequencies if f] or [0.0]:
        tensors = [m.tensors for m in cell.media(frequency) if not m.is_conductor and m.conductance is None]
        for values in np.linalg.eigvals(np.reshape(tensors, (-1, 2, 3, 3))).swapaxes(0, 1):
            is_metal = values.real <= 0
            if (
                np.abs(values[is_metal]) < _PLASMONIC_CONTRAST * np.abs(values[~is_metal]).max(initial=0)
            ).any():
                return True
    return False


def edge_power(cell: Cell) -> float:
    """The power of the order at which the error from sharp 3D edges falls, with crowding."""
    return _PLASMON_POWER if has_edge_plasmons(cell) else _CORNER_POWER


def crowded(level: Level, power: float) -> Level:
    """The level with its nodes crowded toward sharp 3D edges, where the error falls as order^-power."""
    crowding = _CROWDINGS[min(level.order, len(_CROWDINGS)) - 1]
    share = max(level.contraction.share, (1 - 1 / level.order) ** power)
    erratic = _SMOOTH_ERROR if power == _CORNER_POWER else np.inf
    return Level(level.order, replace(level.sizes, crowding=crowding), Contraction(share, erratic))


def _finer(sizes: MeshSizes, factor: float) -> MeshSizes:
    return replace(
        sizes,
        size=sizes.size * factor,
        curvature=sizes.curvature / factor,
        interface=tuple(bound * factor for bound in sizes.interface),
        region=tuple(bound * factor for bound in sizes.region),
        frame=sizes.frame and sizes.frame * factor,
    )


def first_sizes(cell: Cell, static: bool, mirrors: tuple[Mirror, ...] = ()) -> MeshSizes:
    apertures = tuple(region for region, material in enumerate(cell.materials) if material == APERTURE)
    sizes = _first_sizes(cell, _PLANS[cell.lattice.dimension], static)
    return replace(sizes, mirrors=mirrors, apertures=apertures)


def levels(cell: Cell, static: bool, mirrors: tuple[Mirror, ...] = ()) -> Iterator[Level]:
    """The levels from coarse to fine, of the part of the cell between `mirrors`.

    A given mesh.order or mesh.size is kept, and the other is refined. With both, there are two levels.
    """
    sizes = first_sizes(cell, static, mirrors)
    cornered = has_corners(cell.geometry, sizes)
    power = edge_power(cell) if cornered and cell.lattice.dimension == 3 else None
    for level in _refinements(cell, sizes, cornered):
        yield crowded(level, power) if power else level


def _first_order(cell: Cell, cornered: bool) -> int:
    digits, dimension = -np.log10(cell.tolerance), cell.lattice.dimension
    # Sharp edges make every order expensive. In a smooth 2D cell one more is cheap, and often saves a level.
    order = np.floor(digits + 1e-9) if cornered and dimension == 3 else np.ceil(digits - 1e-9)
    return int(np.clip(order + (dimension == 2) * (2 - cornered), *_FIRST_ORDERS[dimension]))


def _refinements(cell: Cell, sizes: MeshSizes, cornered: bool) -> Iterator[Level]:
    options, plan = cell.mesh, _PLANS[cell.lattice.dimension]
    order, contraction = options.order or _first_order(cell, cornered), _SMOOTH
    if cornered and cell.lattice.dimension == 2:
        sizes, contraction = replace(sizes, corner=cell.tolerance**0.5), _CORNERED
    elif not cornered and cell.lattice.dimension == 3:
        contraction = _ROUND_SOLID
    if options.order and options.size:
        lower = (order - 1, sizes) if order > 1 else (1, _finer(sizes, 1.5))
        yield from (Level(*lower, _FIXED_MESH), Level(order, sizes, _FIXED_MESH))
        return
    meshes = 0
    # Where the highest order fails on a cell with corners, the corners are to blame, and not the mesh.
    while meshes <= (_MESHES_AT_FIXED_ORDER if options.order else 0 if cornered else _MESHES):
        yield Level(order, sizes, contraction)
        if not options.order and order + plan.order_step <= plan.highest_order:
            order += plan.order_step
        elif options.size:
            return
        else:
            sizes, meshes = _finer(sizes, _MESH_STEP), meshes + 1
            # At an edge without layers, the error is proportional to the size.
            power = min(order / 2, 1 if cornered and not sizes.corner else np.inf)
            contraction = Contraction(max(contraction.share, _MESH_STEP**power))
        if sizes.corner:
            corner = sizes.corner * _CORNER_STEP
            sizes = replace(sizes, corner=max(corner, _SMALLEST_CORNER))
            contraction = contraction if corner > _SMALLEST_CORNER else _FIXED_CORNERS
