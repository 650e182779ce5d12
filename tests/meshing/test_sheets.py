"""Meshes with sheets, and meshes of the part between mirrors, against exact areas and lengths."""

from dataclasses import replace

import numpy as np
import pytest
from meshing.test_meshing import (
    CELLS,
    CUBIC,
    HEXAGONAL,
    LEFT_3D,
    PI,
    SQUARE,
    build_mesh,
    cell,
    check_mesh,
    isolated,
    ring_area,
    turned,
    volumes,
)

from whitneyhom.cell.geometry import Box, Cylinder, Mirror, Pattern, Solid, Sphere, SplitRing
from whitneyhom.meshing.sizing import MeshSizes

pytestmark = pytest.mark.fem

APERTURE = 9
SIZES = MeshSizes(0.5, apertures=(APERTURE,))
FRAME = (
    ((-0.4, -0.4), (0.4, -0.4), (0.4, 0.4), (-0.4, 0.4)),
    ((-0.3, -0.3), (0.3, -0.3), (0.3, 0.3), (-0.3, 0.3)),
)
BOARD = Solid(Box((1, 1, 0.1)), 3, (0, 0, 0.05))
TILT = turned(20, 30, 10)
# The cell, the areas of the sheets of regions 1 and 2, and the length of the ridges (in 2D their number).
SHEETS = {
    "strip": (cell(SQUARE, Solid(Box((0, 0.5)), 1)), [0.5], 2),
    "endless strip on a wall": (cell(SQUARE, Solid(Box((0, 1)), 1, (0.5, 0, 0))), [1], 0),
    "strip on a wall": (cell(SQUARE, Solid(Box((0, 0.5)), 1, (-0.5, 0, 0))), [0.5], 2),
    "strip that ends on a wall": (cell(SQUARE, Solid(Box((0.4, 0)), 1, (0.3, 0.1, 0))), [0.4], 2),
    "tilted strip across the corner": (
        cell(HEXAGONAL, Solid(Box((0.6, 0)), 1, (0.7, 0.4, 0), turned(0, 0, 70))),
        [0.6],
        2,
    ),
    "crossed strips": (cell(SQUARE, Solid(Box((0, 0.5)), 1), Solid(Box((0.3, 0)), 2)), [0.5, 0.3], 5),
    "strips replaced and cut": (
        cell(SQUARE, *(Solid(Box((0, w)), r) for w, r in ((1, 1), (0.6, 2), (0.2, APERTURE)))),
        [0.4, 0.4],
        4,
    ),
    "strip cut by the host": (cell(SQUARE, Solid(Box((0, 1)), 1), Solid(Cylinder(0.2), 0)), [0.6], 2),
    "patch": (cell(CUBIC, Solid(Box((0, 0.6, 0.6)), 1)), [0.36], 2.4),
    "patch on a wall": (cell(CUBIC, Solid(Box((0.6, 0.4, 0)), 1, (0, 0, 0.5))), [0.24], 2),
    "printed frame": (cell(CUBIC, BOARD, Solid(Pattern((FRAME,), 0), 1)), [0.28], 5.6),
    "round hole": (
        cell(CUBIC, Solid(Box((1, 1, 0)), 1), Solid(Cylinder(0.3, height=0), APERTURE)),
        [1 - PI * 0.09],
        0.6 * PI,
    ),
    "via": (
        cell(CUBIC, Solid(Box((0.6, 0.6, 0)), 1), Solid(Box((0.2, 0.2, 1)), 3)),
        [0.32],
        2.4 + 0.8 + 4,
    ),
    "block on a sheet": (
        cell(CUBIC, Solid(Box((1, 1, 0)), 1), Solid(Box((0.2, 0.2, 0.2)), 3, (0, 0, 0.1))),
        [1],
        2.4,
    ),
    "crossed patches": (
        cell(CUBIC, Solid(Box((0, 0.6, 0.4)), 1), Solid(Box((0.4, 0.6, 0)), 2)),
        [0.24, 0.24],
        4.6,
    ),
    "tilted patch across a wall": (
        cell(LEFT_3D, Solid(Box((0.5, 0.4, 0)), 1, (0.5, 0, 0), TILT)),
        [0.2],
        1.8,
    ),
    "tilted ring": (
        cell(CUBIC, Solid(SplitRing(0.35, 0.2, 0.1, 0), 1, (0, 0, 0), TILT)),
        [ring_area(0.35, 0.2, 0.1)],
        None,
    ),
    "sheet cut by a ball of the host": (
        cell(CUBIC, Solid(Box((1, 1, 0)), 1), Solid(Sphere(0.3), 0)),
        [1 - PI * 0.09],
        0.6 * PI,
    ),
    "patch from wall to wall beside a ball": (
        cell(CUBIC, Solid(Sphere(0.2), 3, (0, 0, 0.2)), Solid(Box((0.3, 1, 0)), 1, (0, 0, -0.2))),
        [0.3],
        2,
    ),
}


def sheet_areas(mesh):
    """By region from 1 on, the mean of the two sides."""
    import ngsolve as ngs

    from whitneyhom.meshing.curved.mapping import jacobians, side_corners

    elements, opposite, regions = mesh.sheets.T
    rule = ngs.IntegrationRule(ngs.SEGM if mesh.dim == 2 else ngs.TRIG, 8)
    inner = np.array(rule.points)[:, : mesh.dim - 1]
    corners = np.eye(mesh.dim + 1)[side_corners(mesh.dim + 1)[opposite]]
    maps = jacobians(mesh, elements, np.column_stack([inner, 1 - inner.sum(axis=1)]) @ corners)
    tangents = maps @ (corners[:, None, 1:, :-1] - corners[:, None, :1, :-1]).mT
    return (
        np.bincount(regions, np.sqrt(np.linalg.det(tangents.mT @ tangents)) @ np.array(rule.weights))[1:] / 2
    )


def ridge_length(geometry, sizes, attempt):
    from whitneyhom.meshing.generate.search import coarse_mesh

    coarse = coarse_mesh(geometry, sizes, attempt)
    if geometry.lattice.dimension == 2:
        return len(coarse.ridges)
    points, keys = np.array(coarse.judged.cutter().points), np.array(list(coarse.ridges), int).reshape(-1, 5)
    return np.linalg.norm(
        points[keys[:, 1]] + keys[:, 2:] @ coarse.domain.matrix - points[keys[:, 0]], axis=1
    ).sum()


@pytest.mark.parametrize("name", SHEETS)
def test_sheets_have_their_exact_areas_and_edges(name):
    isolated(check_sheets, name)


def check_sheets(name, attempt):
    geometry, areas, length = SHEETS[name]
    mesh = build_mesh(geometry, replace(SIZES, corner=1e-7), 4, attempt)
    assert sheet_areas(mesh) == pytest.approx(areas, rel=3e-4)
    # Chords fall a little short of an arc.
    assert length is None or ridge_length(geometry, SIZES, attempt) == pytest.approx(length, rel=0.05)
    check_mesh(mesh, geometry)


def test_a_solid_pattern_has_its_holes():
    mesh = build_mesh(cell(CUBIC, Solid(Pattern((FRAME,), 0.2), 1, (0.3, 0, 0), turned(180, 0, 0))), SIZES, 2)
    assert volumes(mesh)[1] == pytest.approx(0.056)


X, Y, Z = map(Mirror, range(3))
MOVED = (0.2, -0.35, 0.1)
PARTS = {
    "disc": (cell(SQUARE, Solid(Cylinder(0.3), 1, (0.2, 0, 0))), (Mirror(0, 0.2), Y), 0),
    "diamond": (cell(SQUARE, Solid(Box((0.4, 0.4)), 1, rotation=turned(0, 0, 45))), (X, Y), 2),
    "strip along and across": (SHEETS["strip"][0], (X, Y), 1),
    "sphere": (CELLS["sphere"][0], (X, Y, Z), 0),
    "moved sphere": (cell(CUBIC, Solid(Sphere(0.3), 1, MOVED)), (Mirror(0, 0.2), Mirror(1, 0.15)), 0),
    "cube": (cell(CUBIC, Solid(Box((0.4, 0.4, 0.4)), 1)), (X, Y, Z), 0.6),
    "patch in a mirror": (SHEETS["patch"][0], (X, Y, Z), 0.6),
    "moved patch": (cell(CUBIC, Solid(Box((0.6, 0.4, 0)), 1, MOVED)), (Mirror(0, 0.2), Mirror(2, 0.1)), 1),
    "printed frame": (SHEETS["printed frame"][0], (Y,), 2.8),
}


@pytest.mark.parametrize("name", PARTS)
def test_a_part_is_its_share_of_the_whole(name):
    isolated(check_part, name)


def check_part(name, attempt):
    import ngsolve as ngs

    geometry, mirrors, length = PARTS[name]
    sizes, copies = replace(SIZES, mirrors=mirrors, frame=0.3), 2 ** len(mirrors)
    part, whole = (
        build_mesh(geometry, replace(sizes, corner=0.01, crowding=0.9), 4, attempt),
        build_mesh(geometry, SIZES, 4),
    )
    assert copies * volumes(part) == pytest.approx(volumes(whole), rel=1e-3)
    assert not geometry.has_sheets or copies * sheet_areas(part) == pytest.approx(sheet_areas(whole))
    assert ridge_length(geometry, sizes, attempt) == pytest.approx(length)
    corners = part.ngmesh.Coordinates()[[[v.nr for v in element.vertices] for element in part.Elements()]]
    for mirror in mirrors:
        along = corners[..., mirror.axis]
        assert (along.min(), along.max()) == pytest.approx(
            (mirror.position - 0.5, mirror.position), abs=1e-15
        )
        image = 2 * mirror.position - 0.5
        assert ((along.max(axis=1) < image + 1e-12) | (along.min(axis=1) > image - 1e-12)).all()
    is_periodic = ngs.Periodic(ngs.H1(part)).FreeDofs().NumSet() < part.nv
    assert is_periodic == (len(mirrors) < part.dim)
