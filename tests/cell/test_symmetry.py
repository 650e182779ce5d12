"""Groups against the tables of crystallography, and against the shapes' own definitions."""

from dataclasses import replace

import numpy as np
import pytest
from cell.turning import turned
from scipy.spatial.transform import Rotation

from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Ellipsoid,
    Geometry,
    Helix,
    Lattice,
    Mirror,
    Pattern,
    Prism,
    Solid,
    Sphere,
    SplitRing,
)
from whitneyhom.cell.materials import Constant, Material
from whitneyhom.cell.media import Medium, as_value
from whitneyhom.cell.model import Band, Basis, Cell, Options, Structure
from whitneyhom.cell.sampling import region_at
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.uniformity import as_stack, shortened, uniform_axes

SQUARE, CUBIC = Lattice(((1, 0), (0, 1))), Lattice(((1, 0, 0), (0, 1, 0), (0, 0, 1)))
HEXAGONAL = Lattice(((1, 0), (0.5, 0.75**0.5)))
HEXAGONAL_3D = Lattice(((1, 0, 0), (0.5, 0.75**0.5, 0), (0, 0, 0.7)))
FCC = [(0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)]
TRIANGLE = tuple((0.3 * np.cos(t), 0.3 * np.sin(t)) for t in 2 * np.pi / 3 * np.arange(3))
FRAME = (
    ((-0.4, -0.4), (0.4, -0.4), (0.4, 0.4), (-0.4, 0.4)),
    ((-0.3, -0.2), (0.3, -0.2), (0.3, 0.2), (-0.3, 0.2)),
)


class Tensor(Material):
    is_constant = True

    def __init__(self, matrix):
        self.value = as_value(np.array(matrix))

    def permittivity(self, frequency):
        return 1

    def medium(self, frequency):
        return Medium(self.value)


def solid(shape, center=(0, 0, 0), region=1, degrees=0):
    rotation = Rotation.from_euler("z", degrees, degrees=True).as_matrix()
    return Solid(shape, region, center, tuple(map(tuple, rotation)))


def cell(lattice, *solids, material=None):
    materials = Constant(1), material or Constant(4), Constant(9)
    return Cell(
        Structure(Geometry(lattice, solids), materials), Band((0.1,), ("3D",)), Options(Basis((), ()), 1e-3)
    )


GROUPS = [
    ("C4v", cell(SQUARE, solid(Cylinder(0.3)))),
    ("C4v", cell(SQUARE, solid(Cylinder(0.3), (0.1, 0.23, 0)))),
    ("C2v", cell(SQUARE, solid(Ellipsoid((0.3, 0.2)), degrees=45))),
    ("C2", cell(SQUARE, solid(Box((0.3, 0.2)), degrees=20))),
    ("C4", cell(SQUARE, solid(Box((0.3, 0.3)), degrees=20))),
    ("C6v", cell(HEXAGONAL, solid(Cylinder(0.3)))),
    ("C3v", cell(HEXAGONAL, solid(Prism(TRIANGLE)))),
    ("Cs", cell(SQUARE, solid(SplitRing(0.4, 0.3, 0.1)))),
    ("C2v", cell(SQUARE, solid(Pattern((FRAME,))))),
    ("Oh", cell(CUBIC, solid(Sphere(0.3)))),
    ("Oh", cell(CUBIC, *(solid(Sphere(0.2), site) for site in FCC))),
    (
        "Td",
        cell(
            CUBIC,
            *(solid(Sphere(0.1), np.add(s, d).tolist(), r) for d, r in ((0, 1), (0.25, 2)) for s in FCC),
        ),
    ),
    ("Oh", cell(CUBIC, *(solid(Cylinder(0.1, tuple(axis))) for axis in np.eye(3)))),
    (
        "D4h",
        cell(CUBIC, solid(Box((1, 0.3, 0.5)), (0.1, 0.2, 0.25)), solid(Box((0.3, 1, 0.5)), (0.3, 0, -0.25))),
    ),
    ("D6h", cell(HEXAGONAL_3D, solid(Box((2, 2, 0.2))), solid(Cylinder(0.3), region=0))),
    ("D3h", cell(HEXAGONAL_3D, solid(Prism(TRIANGLE, 0.2)))),
    ("C2v", cell(CUBIC, solid(SplitRing(0.4, 0.3, 0.1, 0.1)))),
    ("Cs", cell(CUBIC, solid(Box((1, 1, 0.1)), (0, 0, 0.1), 2), solid(SplitRing(0.4, 0.3, 0.1, 0.1)))),
    ("C2", cell(CUBIC, solid(Helix(0.25, 0.05, 0.4, 1.5)))),
    ("D2d", cell(CUBIC, solid(Box((0.6, 0.1, 0.1)), (0, 0, 0.1)), solid(Box((0.1, 0.6, 0.1)), (0, 0, -0.1)))),
]
GROUPS = [
    (name, cell(c.lattice, *(replace(s, center=tuple(s.center)) for s in c.geometry.solids)))
    for name, c in GROUPS
]


@pytest.mark.parametrize(("name", "drawn"), GROUPS, ids=[name for name, _ in GROUPS])
def test_the_group_is_the_known_one_and_each_operation_keeps_every_point(name, drawn):
    symmetry, points = symmetry_of(drawn), np.random.default_rng(1).uniform(-0.5, 0.5, (400, 3))
    assert symmetry.name == name
    regions = region_at(drawn.geometry, points)
    assert regions.any()
    for each in symmetry.operations[1:6] + symmetry.operations[-3:]:
        assert (region_at(drawn.geometry, points @ each.matrix.T + each.shift) == regions).all()


def test_mirrors_are_found_off_the_centre():
    symmetry = symmetry_of(cell(CUBIC, solid(Sphere(0.2), (0.1, 0, -0.2))))
    assert [(m.axis, round(m.position, 12)) for m in symmetry.mirrors] == [(0, 0.1), (1, 0.5), (2, 0.3)]
    assert len(symmetry.of_cell) == 2


def test_a_glide_is_no_mirror():
    pair = (
        solid(Box((0.3, 0.1)), (0.2, 0.25, 0), degrees=30),
        solid(Box((0.3, 0.1)), (-0.2, -0.25, 0), degrees=-30),
    )
    symmetry = symmetry_of(cell(SQUARE, *pair))
    assert (symmetry.name, symmetry.mirrors) == ("Cs", ())


def test_a_hexagonal_cell_as_cut_keeps_a_third_of_its_group():
    symmetry = symmetry_of(cell(HEXAGONAL, solid(Cylinder(0.3))))
    assert (len(symmetry.of_centre), len(symmetry.of_cell), symmetry.mirrors) == (12, 4, ())


@pytest.mark.parametrize("move", [1e-3, 1e-7])
def test_a_nearly_symmetric_cell_is_not_symmetric(move):
    spheres = solid(Sphere(0.1), (0.25, 0, 0)), solid(Sphere(0.1), region=2)
    assert symmetry_of(cell(CUBIC, *spheres, solid(Sphere(0.1), (-0.25, 0, 0)))).name == "D4h"
    moved = symmetry_of(cell(CUBIC, *spheres[1:], spheres[0], solid(Sphere(0.1), (-0.25, move, 0))))
    assert (moved.name, moved.mirrors) == ("Cs", (Mirror(2),))


def test_the_order_of_overlapping_inclusions_counts():
    left, right = (solid(Cylinder(0.15), (x, 0, 0)) for x in (-0.2, 0.2))
    between = solid(Cylinder(0.15), region=2)
    assert symmetry_of(cell(SQUARE, left, right, between)).name == "C2v"
    assert symmetry_of(cell(SQUARE, left, between, right)).name == "Cs"


def test_the_order_of_inclusions_that_only_touch_does_not_count():
    left, right = (solid(Box((0.2, 1)), (x, 0, 0)) for x in (-0.2, 0.2))
    assert symmetry_of(cell(SQUARE, left, solid(Box((0.2, 1)), region=2), right)).name == "C2v"


def test_tensors_lower_the_symmetry_and_a_bias_keeps_only_the_mirror_across_it():
    sphere = solid(Sphere(0.3))
    assert symmetry_of(cell(CUBIC, sphere, material=Tensor(np.diag([2, 2, 3])))).name == "D4h"
    biased = symmetry_of(cell(CUBIC, sphere, material=Tensor([[2, 1j, 0], [-1j, 2, 0], [0, 0, 2]])))
    assert (biased.name, biased.mirrors) == ("C4h", (Mirror(2),))


def test_symmetry_can_be_turned_off_and_inner_periods_are_still_known():
    centred = cell(CUBIC, *(solid(Sphere(0.2), site) for site in FCC))
    symmetry = symmetry_of(centred.changed(uses_symmetry=False))
    assert (symmetry.name, symmetry.mirrors, len(symmetry.translations)) == ("C1", (), 3)


def test_a_turned_cell_holds_the_same_matter():
    drawn = cell(
        CUBIC, solid(Box((0.5, 0.3, 0.2)), (0.1, 0, 0.2), degrees=20), material=Tensor(np.diag([2, 3, 4]))
    )
    rotation, points = (
        Rotation.random(random_state=3).as_matrix(),
        np.random.default_rng(2).normal(size=(500, 3)),
    )
    other = turned(drawn, rotation)
    assert (region_at(other.geometry, points @ rotation.T) == region_at(drawn.geometry, points)).all()
    np.testing.assert_allclose(
        other.media(0.1)[1].tensors[0] @ rotation[:, 1], 3 * rotation[:, 1], atol=1e-14
    )


@pytest.mark.parametrize(
    ("drawn", "axes"),
    [
        (cell(SQUARE), (0, 1)),
        (cell(SQUARE, solid(Box((0.3, 1)))), (1,)),
        (cell(SQUARE, solid(Box((0.3, 1 - 1e-6)))), ()),
        (cell(SQUARE, solid(Box((0.3, 1)), degrees=90)), (0,)),
        (cell(SQUARE, solid(Prism(((0, 0), (0.2, 0), (0.2, 0.5), (0.2, 1), (0, 1))))), (1,)),
        (cell(CUBIC, solid(Cylinder(0.1, (0, 1, 0)))), (1,)),
        (cell(CUBIC, solid(Cylinder(0.1, height=1))), (2,)),
        (cell(CUBIC, solid(Cylinder(0.1, height=0.9))), ()),
        (cell(HEXAGONAL_3D, solid(Box((1, 0.75**0.5, 0.1)))), (0, 1)),
    ],
)
def test_uniform_axes(drawn, axes):
    assert uniform_axes(drawn.geometry) == axes


def test_a_stack_wraps_around_and_a_solid_keeps_the_sheet_on_its_surface():
    sheets = (solid(Box((0, 1)), (x, 0, 0), region=2) for x in (0.3, 0.4))
    stack = as_stack(cell(SQUARE, *sheets, solid(Box((0.3, 1)), (0.45, 0, 0))).geometry)
    np.testing.assert_allclose(stack.levels, [-0.5, -0.4, 0.3, 0.4, 0.5])
    assert (stack.axis, stack.regions, stack.sheets) == (0, (1, 0, 1, 1), (None, None, 2, None))
    assert as_stack(cell(SQUARE, solid(Cylinder(0.3))).geometry) is None


def test_a_shortened_cell_holds_the_same_matter():
    drawn = cell(
        CUBIC,
        solid(Box((1.5, 0.3, 0.2)), (0.1, 0, 0.2), degrees=90),
        solid(Cylinder(0.2, (0, 1, 0), 1), region=2),
    )
    short, points = shortened(drawn.geometry, (1, 7, 1)), np.random.default_rng(2).normal(size=(500, 3))
    assert (uniform_axes(short), short.solids[0].shape.size[0]) == ((1,), pytest.approx(1 / 7))
    assert (region_at(short, points) == region_at(drawn.geometry, points)).all()
