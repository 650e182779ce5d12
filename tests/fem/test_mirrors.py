"""A cell solved between its mirrors, and with its rotations, gives what the whole cell gives."""

from itertools import combinations

import numpy as np
import pytest
from cells import CUBIC, box, cell, rod, sphere
from numpy.testing import assert_allclose

from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import OutOfReach
from whitneyhom.results.columns import zeta_scale
from whitneyhom.waves.fem import engine
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle

pytestmark = pytest.mark.fem

RANDOM = np.random.default_rng(5)
ELLIPSOID = {"shape": "ellipsoid", "semi_axes": RANDOM.uniform(0.2, 0.38, 3).tolist(), "material": "6+0.3j"}
POINTS = RANDOM.uniform(-0.5, 0.5, (40, 3))


def solved(built):
    return Homogenizer(built).solve(built.frequencies[0])


def whole(built):
    return solved(built.changed(uses_symmetry=False))


def mirrors_used(result):
    return result.solutions[0].solver.part.space.sizes.mirrors


def assert_agree(one, other, tolerance):
    assert np.abs(other.zeta - np.eye(6)).max() > 10 * tolerance
    assert np.linalg.norm(one.zeta - other.zeta, 2) < tolerance * zeta_scale(other.zeta)


def assert_same_fields(one, other, points, tolerance):
    """Each wave is the other's, or in 3D a mixture of the two that go the same way."""
    for got, wanted in zip(one.solutions, other.solutions, strict=True):
        fields, known = (each.basis.fields(points).reshape(6 * len(points), -1) for each in (got, wanted))
        for wave, direction in enumerate(got.basis.directions):
            alike = (wanted.basis.directions == direction).all(axis=1)
            circulations = wanted.basis.circulations[alike].reshape(alike.sum(), -1)
            shares = np.linalg.lstsq(circulations.T, got.basis.circulations[wave].ravel())[0]
            error = np.linalg.norm(fields[:, wave] - known[:, alike] @ shares)
            assert error < tolerance * np.linalg.norm(fields[:, wave])


@pytest.fixture(scope="module")
def ellipsoids():
    built = cell(ELLIPSOID, frequency=0.17, lattice=CUBIC)
    return built, whole(built)


@pytest.mark.slow
@pytest.mark.parametrize("axes", [axes for count in (1, 2, 3) for axes in combinations(range(3), count)])
def test_every_subgroup_of_mirrors(ellipsoids, axes, monkeypatch):
    built, expected = ellipsoids
    mirrors = tuple(symmetry_of(built).mirrors[axis] for axis in axes)
    monkeypatch.setattr(engine, "usable_mirrors", lambda _: mirrors)
    result = solved(built)
    assert mirrors_used(result) == mirrors
    assert_agree(result, expected, built.tolerance / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("center", "method"), [([0, 0, 0], "whitney"), ([0.08, -0.06, 0], "face")], ids=["centred", "off centre"]
)
def test_spheres_with_their_fields_and_probes(center, method):
    built = cell(sphere(0.3, 8, center=center), frequency=0.2, lattice=CUBIC, method=method)
    result, expected = solved(built), whole(built)
    assert len(mirrors_used(result)) == 3
    assert_agree(result, expected, built.tolerance / 2)
    assert_same_fields(result, expected, POINTS, 0.05)
    probed = [each.point().indicators["out_of_basis"] for each in (result, expected)]
    assert min(probed) > 2e-3
    assert_allclose(*probed, atol=1e-3)
    solvers = (each.solutions[0].solver for each in (result, expected))
    probes = [solver.waves([0.2], "3D", [(1, 1, 0), (1, -1, 1)], probe=True)[0] for solver in solvers]
    for got, wanted in zip(*probes, strict=True):
        assert_allclose(np.sort(got.phases.real), np.sort(wanted.phases.real), rtol=built.tolerance / 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inclusions", "lattice", "count"),
    [
        ([box([1, 1, 0], {"sheet_resistance": 900}), sphere(0.2, 5, center=[0, 0, 0.5])], CUBIC, 3),
        ([sphere(0.33, {"eps": [["6+0.1j", "3j", 0], ["-3j", "6+0.1j", 0], [0, 0, 4]]})], CUBIC, 1),
        ([sphere(0.3, 6)], {"type": "hexagonal", "a": 1, "c": 0.9}, 1),
    ],
    ids=["a sheet in a mirror", "gyrotropic", "hexagonal"],
)
def test_other_solid_cells(inclusions, lattice, count):
    built = cell(*inclusions, frequency=0.15, lattice=lattice)
    result = solved(built)
    assert len(mirrors_used(result)) == count
    assert_agree(result, whole(built), built.tolerance / 2)


@pytest.mark.parametrize(("center", "method"), [([0, 0], "whitney"), ([-0.31, 0.22], "face")])
def test_plane_cells_to_many_digits(center, method):
    inclusion = {"shape": "ellipsoid", "semi_axes": [0.25, 0.15], "material": "5+0.2j", "center": center}
    keys = {
        "frequency": 0.21,
        "method": method,
        "tolerance": 1e-5,
        "basis": {"directions": ["x", "y", [1, 2]]},
    }
    built = cell(inclusion, **keys)
    result, expected = solved(built), whole(built)
    assert len(mirrors_used(result)) == 2
    assert_agree(result, expected, 3e-5)
    assert_same_fields(result, expected, POINTS * [1, 1, 0], 1e-3)


def test_a_rotation_without_mirrors_copies_the_waves():
    arms = [rod(0.1, 9, center=c) for c in ([0.3, 0.1], [-0.1, 0.3], [-0.3, -0.1], [0.1, -0.3])]
    built = cell(*arms, frequency=0.25, tolerance=1e-5)
    assert symmetry_of(built).name == "C4"
    result, expected = solved(built), whole(built)
    assert_agree(result, expected, 3e-5)
    assert_same_fields(result, expected, POINTS * [1, 1, 0], 1e-3)


def test_an_inclusion_moved_a_little_breaks_the_mirrors():
    def pair(step):
        rods = rod(0.15, 9, center=[-0.2, 0]), rod(0.15, 9, center=[0.2 + step, step])
        return cell(*rods, rod(0.06, 3, center=[0, 0]), frequency=0.25)

    exact, moved = solved(pair(0)), solved(pair(1e-3))
    assert len(mirrors_used(exact)) == 2 and not mirrors_used(moved)
    assert_agree(moved, whole(pair(1e-3)), 3e-6)
    assert 1e-4 < np.abs(moved.zeta - exact.zeta).max() < 2e-2


def test_a_part_that_cannot_be_meshed_gives_way_to_the_whole(monkeypatch):
    built, meshed = cell(rod(0.21, 4, center=[0.1, 0]), frequency=0.2, tolerance=1e-4), MeshHandle.of

    def refusing(space):
        if space.sizes.mirrors:
            raise OutOfReach("no mesh")
        return meshed(space)

    monkeypatch.setattr(MeshHandle, "of", refusing)
    result = solved(built)
    assert not mirrors_used(result)
    assert_agree(result, whole(built), 1e-4)
