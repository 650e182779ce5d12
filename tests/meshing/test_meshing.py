"""Meshes against exact volumes, exact permittivities and the shapes' own definitions."""

from importlib import import_module

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Ellipsoid,
    Geometry,
    Helix,
    Lattice,
    Prism,
    Solid,
    Sphere,
    SplitRing,
    StepFile,
)
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import InputError
from whitneyhom.meshing.diagnosis import culprit
from whitneyhom.meshing.process import isolation
from whitneyhom.meshing.sizing import MeshSizes

pytestmark = pytest.mark.fem

SQUARE = Lattice(((1, 0), (0, 1)))
HEXAGONAL = Lattice(((1, 0), (0.5, 0.75**0.5)))
LEFT_2D = Lattice(((1, 0), (0.3, -0.8)))
CUBIC = Lattice(((1, 0, 0), (0, 1, 0), (0, 0, 1)))
LEFT_3D = Lattice(((1, 0, 0), (0.2, 0, 0.9), (0.1, 1.1, 0)))
COARSE = MeshSizes(0.5)
ELL = ((0, 0), (0, 0.4), (0.2, 0.4), (0.2, 0.2), (0.4, 0.2), (0.4, 0))
PI = np.pi


def turned(*degrees):
    return tuple(map(tuple, Rotation.from_euler("xyz", degrees, degrees=True).as_matrix().tolist()))


def cell(lattice, *solids):
    return Geometry(lattice, solids)


def ball(radius):
    return 4 / 3 * PI * radius**3


def segment(radius, distance):
    """The area of a disc beyond a chord."""
    return radius**2 * np.arccos(distance / radius) - distance * np.sqrt(radius**2 - distance**2)


def ring_area(outer, inner, gap):
    return sum(sign * (PI * r**2 / 2 + segment(r, gap / 2)) for sign, r in ((1, outer), (-1, inner)))


def wire_volume(radius, wire, pitch, turns):
    return PI * wire**2 * turns * np.hypot(2 * PI * radius, pitch)


def build_mesh(*arguments):
    return import_module("whitneyhom.meshing.build").build_mesh(*arguments)


def regions_of(mesh):
    return np.array([int(element.mat) for element in mesh.Elements()])


def volumes(mesh):
    import ngsolve as ngs

    return np.bincount(regions_of(mesh), np.array(ngs.Integrate(1, mesh, order=12, element_wise=True)))


def corners_of(mesh):
    return np.array([[mesh[v].point for v in element.vertices] for element in mesh.Elements()])


def diameters(corners):
    return np.linalg.norm(corners[:, :, None] - corners[:, None], axis=-1).max(axis=(1, 2))


def check_mesh(mesh, geometry):
    """It is a torus, it fills the cell once, and it has the right material at random points."""
    import ngsolve as ngs

    matrix, dimension = geometry.lattice.matrix, mesh.dim
    assert volumes(mesh).sum() == pytest.approx(abs(np.linalg.det(matrix)), rel=1e-7)
    vertices, edges = (
        ngs.Periodic(space).FreeDofs().NumSet() for space in (ngs.H1(mesh), ngs.HCurl(mesh, order=0))
    )
    # Euler's characteristic is 0, and each element shares each of its sides with one other.
    assert edges == vertices + mesh.ne
    for axis in range(dimension):
        for name, level in (("low", -0.5), ("high", 0.5)):
            wall = mesh.Boundaries(f"{name}{axis}")
            across = ngs.CF((ngs.x, ngs.y, ngs.z)) * ngs.CF(tuple(np.linalg.inv(matrix)[:, axis]))
            assert ngs.Integrate(1, mesh, definedon=wall) > 0
            assert ngs.Integrate((across - level) ** 2, mesh, definedon=wall) < 1e-20
    points = np.random.default_rng(5).uniform(-0.5, 0.5, (1000, 3)) @ matrix
    found = mesh(*points.T[:dimension])
    assert ngs.CF((ngs.x, ngs.y, ngs.z)[:dimension])(found) == pytest.approx(points[:, :dimension], abs=1e-8)
    assert (regions_of(mesh)[found["nr"]] != region_at(geometry, points)).sum() <= 2 * (dimension - 2)


def isolated(check, *arguments):
    """Netgen has memory faults on some hard cells. As in the product, a crash earns a second attempt."""
    for attempt in (0, 1):
        try:
            return isolation.call(f"{check.__module__}:{check.__name__}", *arguments, attempt, timeout=300)
        except isolation.NativeError as error:
            if attempt or "library failed" in str(error):
                raise
    return None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


RING = SplitRing(0.35, 0.23, 0.08, 0.1)
CUT_DISC = (
    Solid(Cylinder(0.35, height=0.1), 1),
    Solid(Cylinder(0.23, height=0.1), 0),
    Solid(Box((0.4, 0.08, 0.1)), 0, (0.25, 0, 0)),
)
# The cell, the volumes of regions 1, 2, ..., and whether it has corners.
CELLS = {
    "empty square": (cell(SQUARE), [], False),
    "disc across the corner": (cell(SQUARE, Solid(Cylinder(0.3), 1, (0.4, 0.45, 0))), [PI * 0.09], False),
    "disc tangent to a wall": (cell(SQUARE, Solid(Cylinder(0.3), 1, (0.2, 0, 0))), [PI * 0.09], False),
    "nearly touching discs": (cell(SQUARE, Solid(Cylinder(0.4999), 1)), [PI * 0.4999**2], False),
    "touching discs": (cell(HEXAGONAL, Solid(Cylinder(0.5), 1)), [PI / 4], True),
    "overlapping discs": (cell(SQUARE, Solid(Cylinder(0.6), 1)), [PI * 0.36 - 4 * segment(0.6, 0.5)], True),
    "disc over the whole cell": (cell(SQUARE, Solid(Cylinder(1.3), 1)), [1], False),
    "thin shell": (
        cell(SQUARE, Solid(Cylinder(0.3), 1), Solid(Cylinder(0.299), 2)),
        [PI * (0.09 - 0.299**2), PI * 0.299**2],
        False,
    ),
    "ellipse": (
        cell(LEFT_2D, Solid(Ellipsoid((0.2, 0.35)), 1, (0.3, 0.1, 0), turned(0, 0, 30))),
        [PI * 0.07],
        False,
    ),
    "layer on a wall": (cell(SQUARE, Solid(Box((0.3, 1)), 1, (-0.35, 0, 0))), [0.3], False),
    "slanting layer": (cell(HEXAGONAL, Solid(Box((1.5, 0.2)), 1)), [0.2], False),
    "block in the corner": (cell(SQUARE, Solid(Box((0.5, 0.2)), 1, (0.25, 0.4, 0))), [0.1], True),
    "polygon": (cell(HEXAGONAL, Solid(Prism(ELL), 1, (0.3, 0.2, 0), turned(0, 0, 70))), [0.12], True),
    "flat ring": (cell(SQUARE, Solid(SplitRing(0.35, 0.23, 0.02), 1)), [ring_area(0.35, 0.23, 0.02)], True),
    "empty cube": (cell(CUBIC), [], False),
    "sphere": (cell(CUBIC, Solid(Sphere(0.3), 1)), [ball(0.3)], False),
    "wrapped sphere": (cell(LEFT_3D, Solid(Sphere(0.3), 1, (0.3, 0, 0))), [ball(0.3)], False),
    "overlapping spheres": (cell(CUBIC, Solid(Sphere(0.6), 1)), [ball(0.6) - 2 * PI * 0.01 * 1.7], True),
    "slab on a wall": (cell(CUBIC, Solid(Box((0.3, 1, 1)), 1, (-0.35, 0, 0))), [0.3], False),
    "block on a wall": (cell(CUBIC, Solid(Box((0.3, 0.4, 0.5)), 1, (0.35, 0.3, 0))), [0.06], True),
    "turned block": (
        cell(LEFT_3D, Solid(Box((0.3, 0.4, 0.5)), 1, (0.4, 0, 0), turned(10, 20, 30))),
        [0.06],
        True,
    ),
    "touching rods": (cell(CUBIC, Solid(Cylinder(0.5, (1, 0, 0)), 1)), [PI / 4], True),
    "disc against a wall": (
        cell(CUBIC, Solid(Cylinder(0.2, height=0.3), 1, (0.3, 0, 0))),
        [PI * 0.04 * 0.3],
        True,
    ),
    "thin wire": (cell(CUBIC, Solid(Cylinder(0.01, (0, 1, 0)), 1, (0.5, 0, 0.1))), [PI * 1e-4], False),
    "cut disc": (cell(CUBIC, *CUT_DISC), [0.1 * ring_area(0.35, 0.23, 0.08)], True),
    "upturned film": (
        cell(CUBIC, Solid(Prism(ELL, 0.002), 1, (0.2, 0.5, 0.1), turned(90, 40, 0))),
        [0.00024],
        True,
    ),
    "printed ring": (
        cell(
            CUBIC,
            Solid(SplitRing(0.35, 0.28, 0.05, 0.004), 1, (0, 0, 0.002)),
            Solid(Box((1, 1, 0.1)), 2, (0, 0, -0.05)),
        ),
        [0.004 * ring_area(0.35, 0.28, 0.05), 0.1],
        True,
    ),
    "sphere on the corner": (cell(CUBIC, Solid(Sphere(0.3), 1, (0.5, 0.5, 0.5))), [ball(0.3)], False),
    "nearly touching spheres": (cell(CUBIC, Solid(Sphere(0.499), 1)), [ball(0.499)], False),
    "ellipsoid": (
        cell(CUBIC, Solid(Ellipsoid((0.4, 0.3, 0.2)), 1, (0.3, 0.3, 0), turned(10, 20, 30))),
        [0.024 * ball(1)],
        False,
    ),
    "diagonal rod": (cell(CUBIC, Solid(Cylinder(0.15, (3**-0.5,) * 3), 1)), [PI * 0.15**2 * 3**0.5], False),
    # Steinmetz's solids: two cylinders share 16 r³/3, and three 8 (2 - √2) r³.
    "crossed wires": (
        cell(CUBIC, *(Solid(Cylinder(0.15, axis), 1) for axis in turned(0, 0, 0))),
        [3 * PI * 0.15**2 - 8 * 2**0.5 * 0.15**3],
        True,
    ),
    "wrapped helix": (
        cell(CUBIC, Solid(Helix(0.22, 0.1, 0.45, 1.2, False), 1, (0.4, 0, 0.3))),
        [wire_volume(0.22, 0.1, 0.45, 1.2)],
        True,
    ),
    "endless helix": (
        cell(CUBIC, Solid(Helix(0.22, 0.1, 1), 1, (0.1, 0, 0), turned(0, 90, 0))),
        [wire_volume(0.22, 0.1, 1, 1)],
        False,
    ),
}
SLOW = {
    "overlapping spheres",
    "touching rods",
    "printed ring",
    "cut disc",
    "disc against a wall",
    *list(CELLS)[-7:],
}


@pytest.mark.parametrize("name", [slow(name) if name in SLOW else name for name in CELLS])
def test_regions_have_their_exact_volumes(name):
    isolated(check_volumes, name)


def check_volumes(name, attempt):
    from whitneyhom.meshing.build import has_corners

    geometry, exact, is_sharp = CELLS[name]
    order, tolerance = (10, 1e-7) if geometry.lattice.dimension == 2 else (5, 3e-4)
    mesh = build_mesh(geometry, MeshSizes(0.5, corner=1e-6), order, attempt)
    assert volumes(mesh)[1:] == pytest.approx(exact, rel=tolerance)
    assert mesh.opening == 0 and (attempt or has_corners(geometry) == is_sharp)
    check_mesh(mesh, geometry)


@pytest.mark.slow
def test_a_point_of_contact_is_opened_and_the_mesh_says_so():
    isolated(check_opening)


def check_opening(attempt):
    geometry = cell(CUBIC, Solid(Sphere(0.2), 1, (0.2, 0, 0)), Solid(Sphere(0.2), 2, (-0.2, 0, 0)))
    # Patches this coarse miss the volume by about 1e-4 up to order 6, and by 1e-5 from order 7.
    mesh = build_mesh(geometry, COARSE, 7, attempt)
    assert mesh.opening == COARSE.opening
    assert volumes(mesh)[1:] == pytest.approx(2 * [ball(0.2 * (1 - mesh.opening))], rel=1e-4)
    check_mesh(mesh, geometry)


@pytest.mark.parametrize(
    ("name", "most"),
    [("disc across the corner", 50), ("sphere", 250), ("thin wire", 500), ("printed ring", 1200)],
)
def test_meshes_are_coarse(name, most):
    assert build_mesh(CELLS[name][0], COARSE, 3).ne <= most


def test_cut_outs_leave_no_trace():
    assert (
        build_mesh(cell(CUBIC, *CUT_DISC), COARSE, 3).ne
        < 1.25 * build_mesh(cell(CUBIC, Solid(RING, 1)), COARSE, 3).ne
    )


def static_permittivity(mesh, order, inclusion):
    import ngsolve as ngs

    space = ngs.Periodic(ngs.H1(mesh, order=order))
    u, v = space.TnT()
    eps = mesh.MaterialCF({"0": 1}, default=inclusion)
    matrix = ngs.BilinearForm((eps * ngs.grad(u) * ngs.grad(v) + 1e-10 * u * v) * ngs.dx).Assemble().mat
    load = ngs.LinearForm(eps * ngs.grad(v)[0] * ngs.dx).Assemble().vec
    potential = (matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load).Evaluate()
    return ngs.Integrate(eps, mesh) - ngs.InnerProduct(potential, load)


def test_corner_layers_give_exponential_convergence():
    # Obnosov, SIAM J. Appl. Math. 59, 1267 (1999): squares that fill a quarter of the cell.
    exact, geometry = np.sqrt((1 + 3 * 10) / (3 + 10)), cell(SQUARE, Solid(Box((0.5, 0.5)), 1))
    sizes = MeshSizes(0.5, corner=1e-6)
    errors = [static_permittivity(build_mesh(geometry, sizes, p), p, 10) - exact for p in (4, 6, 8)]
    assert 0 < errors[2] < errors[1] / 8 < errors[0] / 64 < 1e-5


def test_crowding_does_in_3d_what_layers_do_in_2d():
    exact, geometry = np.sqrt(31 / 13), cell(CUBIC, Solid(Box((0.5, 0.5, 1)), 1))
    plain, crowded = (
        static_permittivity(build_mesh(geometry, MeshSizes(0.5, crowding=c), 4), 4, 10) - exact
        for c in (0, 0.9)
    )
    assert 0 < crowded < plain / 5


@pytest.mark.parametrize(("name", "miss"), [("turned block", 1e-9), ("cut disc", 1e-3)])
def test_crowded_elements_keep_the_shapes_and_find_their_points(name, miss):
    import ngsolve as ngs

    geometry, exact, _ = CELLS[name]
    mesh = build_mesh(geometry, MeshSizes(0.5, crowding=0.96), 5)
    assert np.median(mesh.crowding.strengths[mesh.crowding.strengths > 0]) > 0.8
    assert volumes(mesh)[1:] == pytest.approx(exact, rel=3e-4)
    points = np.random.default_rng(5).uniform(-0.5, 0.5, (1000, 3)) @ geometry.lattice.matrix
    assert ngs.CF((ngs.x, ngs.y, ngs.z))(mesh(*points.T)) == pytest.approx(points, abs=miss)


def test_the_corner_size_is_met_at_corners_only():
    corners = corners_of(
        build_mesh(cell(SQUARE, Solid(Box((0.4, 0.4)), 1, (0.5, 0, 0))), MeshSizes(0.5, corner=1e-6), 3)
    )
    distances = np.linalg.norm(np.abs(corners) - [0.3, 0.2], axis=-1).min(axis=1)
    assert diameters(corners[distances < 1e-12]).max() < 2e-6
    assert diameters(corners[distances > 0.1]).min() > 0.02


@pytest.mark.parametrize("name", ["disc across the corner", "layer on a wall", "sphere"])
def test_sizes_are_met(name):
    """Netgen takes a size as a typical one, which edges exceed by up to about twice."""
    geometry = CELLS[name][0]
    mesh = build_mesh(geometry, MeshSizes(0.5, region=(np.inf, 0.08)), 2)
    assert diameters(corners_of(mesh)[regions_of(mesh) == 1]).max() < 0.2

    mesh = build_mesh(geometry, MeshSizes(0.5, interface=(np.inf, 0.07)), 2)
    sides = [[mesh[v].point for v in side.vertices] for side in mesh.Boundaries("interface").Elements()]
    assert diameters(np.array(sides)).max() < 0.15

    mesh = build_mesh(geometry, MeshSizes(0.5, frame=0.06), 2)
    corners = corners_of(mesh)
    on_frame = ((np.abs(corners) > 0.5 - 1e-12).sum(axis=-1) >= 2).sum(axis=1) >= mesh.dim - 1
    assert np.median(diameters(corners[on_frame])) < 0.15


def test_the_same_input_gives_the_same_mesh_in_a_fresh_process():
    geometry = CELLS["wrapped sphere"][0]
    build_mesh(geometry, MeshSizes(0.3, region=(np.inf, 0.2)), 2)
    code = "build(geometry, sizes, 3).ngmesh.Coordinates().copy()"
    names = {"geometry": geometry, "sizes": MeshSizes(0.45)}
    build = import_module("whitneyhom.meshing.build").build_mesh
    there = isolation.call("builtins:eval", code, {**names, "build": build})
    assert np.array_equal(there, build(*names.values(), 3).ngmesh.Coordinates())


@pytest.mark.parametrize("name", ["ellipse", "cut disc", "sphere"])
def test_a_second_attempt_gives_another_valid_mesh(name):
    geometry, exact, _ = CELLS[name]
    first, second = (build_mesh(geometry, COARSE, 6, attempt) for attempt in (0, 1))
    assert not np.array_equal(first.ngmesh.Coordinates(), second.ngmesh.Coordinates())
    assert volumes(second)[1:] == pytest.approx(exact, rel=1e-4)


def random_cell(seed, dimension):
    """Even seeds give round numbers, and so coincidences and tangencies."""
    rng, is_round = np.random.default_rng([seed, dimension]), seed % 2 == 0

    def lengths(count, low=0.15, high=0.5):
        values = rng.uniform(low, high, count)
        return tuple((np.round(values * 20) / 20 if is_round else values).tolist())

    solids = []
    for region in (1, 2, 0)[: 5 - dimension]:
        height = lengths(1)[0] if dimension == 3 else None
        shapes = [
            Cylinder(*lengths(1), height=height),
            Box(lengths(dimension, high=1)),
            Prism(ELL, height),
            SplitRing(0.35, 0.2, 0.1, height),
        ]
        shapes.append(Sphere(*lengths(1)) if dimension == 3 else Ellipsoid(lengths(2)))
        angles = rng.uniform(0, 360, 3) * [dimension == 3, dimension == 3, 1] * (not is_round)
        center = (*lengths(dimension, -0.5), 0.0)[:3]
        solids.append(Solid(shapes[rng.integers(5)], region, center, turned(*angles)))
    lattices = (SQUARE, HEXAGONAL, LEFT_2D) if dimension == 2 else (CUBIC, CUBIC, LEFT_3D)
    return cell(lattices[seed % 3], *solids)


@pytest.mark.parametrize(
    ("seed", "dimension"), [*((seed, 2) for seed in range(10)), *(slow(seed, 3) for seed in range(6))]
)
def test_random_cells(seed, dimension):
    isolated(check_random_cell, seed, dimension)


def check_random_cell(seed, dimension, attempt):
    geometry = random_cell(seed, dimension)
    corner, order = (1e-4, 8) if dimension == 2 else (None, 4)
    check_mesh(build_mesh(geometry, MeshSizes(0.5, corner=corner), order, attempt), geometry)


@pytest.mark.parametrize("unit", [b".MILLI.", b"$", b".NANO."])
def test_step_solids_keep_the_coordinates_as_written(tmp_path, unit):
    from netgen import occ

    from whitneyhom.meshing.cad.regions import regions_at

    pierced = occ.Box((0, 0, 0), (40, 40, 20)) - occ.Cylinder((20, 20, 0), occ.Z, 10, 20)
    occ.Compound([pierced, occ.Box((0, 0, 30), (10, 20, 40))]).WriteStep(str(tmp_path / "part.step"))
    content = (tmp_path / "part.step").read_bytes()
    assert b".MILLI.,.METRE." in content
    shape = StepFile("part.step", content.replace(b".MILLI.", unit), 0.01)
    geometry = cell(CUBIC, Solid(shape, 1, (0.3, 0, 0)))
    assert volumes(build_mesh(geometry, COARSE, 6))[1] == pytest.approx(
        0.2 * (0.16 - PI * 0.01) + 0.002, rel=1e-5
    )
    points = np.array([[0.35, 0.05, 0.1], [-0.35, 0.05, 0.1], [0.5, 0.2, 0.1], [0.35, 0.1, 0.35], [0, 0, 0]])
    assert regions_at(geometry, points).tolist() == [1, 1, 0, 1, 0]


def test_a_file_that_is_not_step_is_refused_by_name():
    geometry = cell(CUBIC, Solid(Sphere(0.1), 1), Solid(StepFile("notes.step", b"hello"), 1, inclusion=1))
    with pytest.raises(InputError, match=r"inclusions\.1: notes\.step"):
        isolation.call("whitneyhom.meshing.build:has_corners", geometry)


def test_the_inclusion_that_cannot_be_meshed_is_named():
    bow_tie = Prism(((0, 0), (0.3, 0.3), (0.3, 0), (0, 0.2)))
    geometry = cell(
        SQUARE,
        Solid(Cylinder(0.1), 1, (-0.3, 0, 0)),
        Solid(bow_tie, 1, inclusion=1),
        Solid(Box((0.1, 0.1)), 2, (0, -0.3, 0)),
    )
    assert culprit(geometry, COARSE).startswith("inclusions.1 (prism) cannot be meshed; check that its sides")
