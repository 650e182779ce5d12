"""The Bloch waves, ζ and fields of boards, against other engines, reference values and invariants."""

import numpy as np
import pytest
from boards import ALONG_X, FR4, MOMENTS, NO_PROBES, RING, layer, on_levels, sheet, split_ring
from cells import CUBIC, bound, box, cell, point, rod, solve
from numpy.testing import assert_allclose

from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.waves.moments import kernel

# The ring at a/λ₀ = 0.1, from graded rooftops on three meshes, extrapolated. They are good to about 1e-3.
RING_ZETA = {
    (0, 0): 3.1435 + 0.0406j,
    (0, 4): 0.0004 - 0.0193j,
    (1, 1): 5.5883 + 0.2366j,
    (1, 3): -0.003 + 0.0511j,
    (1, 5): 0.0738 - 1.1458j,
    (2, 0): 0.0049 + 0.0001j,
    (2, 2): 1.0828 + 0.0005j,
    (3, 3): 0.9781 - 0.0011j,
    (4, 4): 0.9699 - 0.0006j,
    (5, 1): -0.0734 + 1.2314j,
    (5, 3): -0.0148 - 0.001j,
    (5, 5): 1.3153 + 0.022j,
}
# Its K along x and z through the resonance, from the same source.
RING_K = {
    0.11: ([0.11456 + 3e-5j, 0.3708 + 0.03018j], [0.194 + 0.00125j, 0.26037 + 0.00508j]),
    0.14: ([0.14584 + 4e-5j, 0.01744 + 0.2213j], [0.25986 + 0.00203j, 0.01757 + 0.26321j]),
}


def forward_k(result, axis):
    return np.sort_complex(result.k[result.directions[:, axis] == 1, axis])


@pytest.mark.parametrize(("frequency", "method"), [(1e-3, "whitney"), (0.2, "face"), (0.45, "whitney")])
def test_a_bare_stack_has_the_matrix_and_fields_of_the_layers_engine(frequency, method):
    stack = (
        layer(-0.1, 0.2, {"eps": "4+0.3j", "mu": 1.3}),
        box(["endless", "endless", 0], sheet(0.1 - 0.3j * frequency), center=[0, 0, 0.3]),
    )
    keys = {"lattice": CUBIC, "frequency": frequency, "tolerance": 1e-7, "method": method}
    found, exact = (solve(*stack, engine=engine, **keys) for engine in ("moments", "layers"))
    assert np.abs(exact.zeta - np.eye(6)).max() > 0.5
    assert_allclose(found.zeta, exact.zeta, rtol=1e-6, atol=1e-6)
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (5, 3))
    fields = [each.solutions[0].basis.fields(points)[..., :8] for each in (found, exact)]
    assert_allclose(np.abs(fields[0]), np.abs(fields[1]), atol=1e-5 * np.abs(fields[1]).max())


def test_every_entry_of_the_ring_is_within_its_estimate():
    result = point(*RING, frequency=0.1, lattice=CUBIC, tolerance=1e-2)
    assert (result.engine, result.status) == ("moments", "ok") and result.indicators["out_of_basis"] < 0.1
    for entry, value in RING_ZETA.items():
        assert (
            abs(result.zeta[entry] - value) < 2 * result.zeta_error[entry] + 2e-4 < 0.03 * max(1, abs(value))
        )


def test_the_error_falls_nearly_as_the_cube_of_the_steps_and_extrapolation_removes_most_of_it():
    levels = on_levels(*RING, count=3, frequency=0.1, **NO_PROBES)
    # Waves that are asked for as probes are not extrapolated.
    plain = [each.solver.waves([0.1], "3D", [(1, 0, 0)], probe=True)[0][0].phases[0] for each in levels]
    first, second = np.abs(np.diff(plain))
    slow, fast = (np.divide(*np.diff(np.array([4.0, 6, 8]) ** -order)) for order in (2.4, 3.1))
    assert slow < first / second < fast
    coarse, *extrapolated = (abs(each.average.zeta[1, 1] - RING_ZETA[1, 1]) for each in levels)
    assert max(extrapolated) < 2e-3 < coarse / 20


@pytest.mark.fem
def test_the_loss_in_the_rims_of_copper_is_that_of_finite_elements_in_two_dimensions():
    """Their meshes reach the depth at which the current stops growing, 1e-4, and this one does not."""
    keys = {"frequency": 0.4, "tolerance": 1e-6, **ALONG_X}
    exact = point(box([0, 0.2], sheet(5000)), polarization="Ez", **keys).k[0, 0]
    found = on_levels(box([0, 0.2, 1], sheet(5000)), count=3, frequency=0.4, **ALONG_X)[2].waves.k[:, 0]
    found = found[np.abs(found / (2 * np.pi) - exact).argmin()] / (2 * np.pi)
    assert found.imag == pytest.approx(exact.imag, rel=0.02) and exact.imag > 1e-5


@pytest.mark.parametrize("frequency", RING_K)
def test_the_ring_has_its_waves_through_the_resonance(frequency):
    result = point(*RING, frequency=frequency, tolerance=2e-2, **MOMENTS, **NO_PROBES)
    for axis, expected in zip((0, 2), RING_K[frequency], strict=True):
        assert_allclose(forward_k(result, axis), np.sort_complex(expected), atol=4e-3)


def test_entries_that_the_mirror_forbids_vanish_without_being_zeroed():
    """A wrong pick among the waves would show here, at any frequency of the resonance."""
    frequencies = {"from": 0.1, "to": 0.16, "points": 13}
    built = cell(*RING, frequency=frequencies, tolerance=0.2, symmetry="none", **MOMENTS, **NO_PROBES)
    zeta = np.array([each.zeta for _, each in Homogenizer(built).points(built.frequencies)])
    is_odd = np.array([0, 1, 0, 1, 0, 1], bool)
    forbidden = np.abs(zeta[:, is_odd[:, None] != is_odd]).T / np.abs(zeta).max(axis=(1, 2))
    assert 0 < forbidden.max() < 1e-3 and np.abs(zeta[:, 1, 5]).max() > 3


def test_the_wave_that_drives_no_current_is_found():
    """In a uniform host, the wave with E across the sheets does not see them."""
    result = point(split_ring(), host=2.25, frequency=0.1, tolerance=0.1, **MOMENTS, **ALONG_X)
    assert forward_k(result, 0)[0] == pytest.approx(0.15, abs=1e-7) and forward_k(result, 0)[1].real > 0.2


def test_the_stack_may_lie_along_any_axis():
    def patch(order):
        sizes = np.roll([[1, 1, 0.2], [0.7, 0.4, 0], [0, 0, 0.1]], order, axis=1).tolist()
        shapes = box(sizes[0], FR4, center=sizes[2]), box(sizes[1], "pec")
        return point(*shapes, frequency=0.15, tolerance=0.1, **MOMENTS, **NO_PROBES).zeta

    first = patch(0)
    assert first[0, 0].real > first[1, 1].real + 0.3
    for order in (1, 2):
        turn = np.kron(np.eye(2), np.roll(np.eye(3), order, axis=0))
        assert_allclose(patch(order), turn @ first @ turn.T, atol=1e-4)


@pytest.mark.slow
def test_the_waves_do_not_depend_on_where_the_cell_is_cut():
    """The moved ring lies in the cell's face, and crosses two others."""
    keys = {"frequency": 0.09, "tolerance": 0.05, "method": "face", **MOMENTS, **NO_PROBES}
    centred = point(*RING, **keys)
    moved = point(layer(-0.5, -0.4, FR4), split_ring(center=[0.3, 0.45, -0.5]), **keys)
    for axis in range(3):
        assert_allclose(forward_k(moved, axis), forward_k(centred, axis), atol=5e-4)


@pytest.mark.parametrize("frequency", [1e-4, 1e-2])
@pytest.mark.parametrize("center", [[0, 0, 0], [0.3, 0.1, 0]])
def test_low_frequencies_tend_to_the_static_matrix(frequency, center):
    shapes, keys = (layer(0, 0.1, FR4), box([0.6, 0.5, 0], "pec", center=center)), {"count": 1, **NO_PROBES}
    (static,), (slow,) = (on_levels(*shapes, frequency=f, **keys) for f in (0, frequency))
    assert static.average.zeta[0, 0].real > 1.7 and static.average.zeta[5, 5].real < 0.95
    assert_allclose(
        slow.average.zeta.diagonal(), static.average.zeta.diagonal(), atol=2e-4 + 20 * frequency**2
    )


def test_the_images_of_a_thin_layer_stand_for_its_harmonics(monkeypatch):
    shapes = layer(0, 0.06, 9), box([0.6, 0.3, 0], "pec"), box([0.3, 0.7, 0], "pec", center=[0.1, 0, 0.06])
    (imaged,) = on_levels(*shapes, count=1, frequency=0.1, **ALONG_X)
    monkeypatch.setattr(kernel, "_IMAGES_FROM", 200.0)
    (summed,) = on_levels(*shapes, count=1, frequency=0.1, **ALONG_X)
    assert imaged.solver.resolution != summed.solver.resolution
    assert_allclose(imaged.waves.phases, summed.waves.phases, rtol=2e-4)


@pytest.mark.slow
def test_a_sweep_of_dispersive_materials_equals_its_points_solved_alone():
    """The film resonates within the band, and is so thin that it needs images."""
    film = {"eps": 3, "lorentz": [{"strength": 2, "resonance": "9 THz", "damping": "1 THz"}]}
    graphene = {"graphene": {"chemical_potential": "0.4 eV", "relaxation_time": "0.3 ps"}}
    shapes = layer(0, 0.05, film), rod(1.75, graphene, height=0)
    keys = {**MOMENTS, **ALONG_X, "lattice": {"type": "hexagonal", "a": 5, "c": 3}, "unit": "um"}
    keys |= {"tolerance": 0.05}
    built = cell(*shapes, frequency={"from": "3 THz", "to": "10 THz", "points": 15}, **keys)
    points = dict(Homogenizer(built).points(built.frequencies))
    assert {each.status for each in points.values()} == {"ok"}
    for index in (3, 10):
        alone = point(*shapes, frequency=f"{3 + index / 2} THz", **keys)
        assert_allclose(points[index].k, alone.k, atol=1e-4)
    assert np.ptp([each.k[:2, 0].real.max() / each.frequency for each in points.values()]) > 0.1


def test_a_lossless_gap_at_the_zone_edge_is_recognized():
    result = point(layer(0, 0.1, 4.4), split_ring(), frequency=0.1115, tolerance=0.1, **MOMENTS, **ALONG_X)
    assert result.status == "zone_edge_gap" and np.abs(result.k[:, 0].real).max() == pytest.approx(0.5)


def test_a_screen_with_small_holes_has_the_steep_waves_of_its_slab():
    """Across one cell they decay by more than the first search reaches."""
    screen = box([1, 1, 0], "pec"), box([0.3, 0.3, 0], "aperture")
    keys = {"frequency": 0.1, "tolerance": 0.1, "basis": {"directions": ["z"], "probes": []}, **MOMENTS}
    steep = forward_k(point(*screen, **keys), 2)
    # A shunt susceptance B between lines of length d has cos θ = cos ωd + (B/2) sin ωd. By Bethe's theory
    # B = 1/(2ωα), with α = 0.26 l³ for a square hole (Cohn, Proc. IRE 39, 1416, 1951: half its value there).
    omega = 0.2 * np.pi
    expected = np.arccosh(np.cos(omega) + np.sin(omega) / (2 * omega * 0.26 * 0.3**3)) / (2 * np.pi)
    assert_allclose(steep, 1j * expected, rtol=0.02)


def test_a_whole_perfect_sheet_closes_one_direction_only():
    result = point(box([1, 1, 0], "pec", center=[0, 0, 0.2]), frequency=0.2, **MOMENTS, **NO_PROBES)
    assert_allclose(forward_k(result, 0), [1j * np.sqrt(0.25 - 0.04), 0.2], atol=1e-6)
    assert not (result.directions[:, 2] != 0).any()


@pytest.mark.fem
@pytest.mark.parametrize(
    ("material", "center"),
    [("pec", [0.1, 0.05]), (sheet(1 - 2j), [0.5, 0.1]), (sheet(2), [0.47, 0.4]), (sheet(2), [0.5, 0.4])],
)
def test_endless_strips_equal_those_of_finite_elements_in_two_dimensions(material, center):
    """The strips come near the cell's edges, lie in its face, and cover its corner."""
    keys = {"frequency": 0.15, **NO_PROBES}
    x = center[0] - 0.1
    plane = solve(
        box([0.2, 1], 3, center=[x, 0]), box([0, 0.5], material, center=center), tolerance=1e-4, **keys
    )
    shapes = box([0.2, 1, 1], 3, center=[x, 0, 0]), box([0, 0.5, 1], material, center=[*center, 0])
    solid = solve(
        *shapes, tolerance=2e-3, **MOMENTS, **keys | {"basis": {"directions": ["x", "y"], "probes": []}}
    )
    assert_allclose(solid.zeta, plane.zeta, atol=bound(solid.point()))
    points = np.array([[center[0] - 0.06, 0.2, 0.1], [-0.3, -0.4, 0.3], [center[0], center[1] - 0.4, 0]])
    ours = solid.solutions[0].basis
    for part in (each.basis for each in plane.solutions):
        same = np.abs(part.k[:, None] - ours.k).sum(axis=2).argmin(axis=1)
        fields = part.fields(points * [1, 1, 0])
        assert_allclose(
            np.abs(ours.fields(points)[..., same])[:2], np.abs(fields)[:2], atol=0.01 * np.abs(fields).max()
        )


def random_board(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(5) + rng.uniform(-0.3, 0.3, 5)) * 2 * np.pi / 5
    vertices = rng.uniform(0.2, 0.4, (5, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    material = ["pec", sheet(complex(rng.uniform(1, 4), rng.uniform(0, 3)))][seed % 2]
    star = {"shape": "prism", "vertices": vertices.round(3).tolist(), "height": 0, "material": material}
    hole = rod(0.08, "aperture", height=0)
    return layer(0, round(rng.uniform(0.15, 0.3), 2), round(rng.uniform(2, 5), 2)), star, *[hole] * (seed % 2)


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_random_patterns_equal_those_of_finite_elements(seed):
    keys = {"lattice": CUBIC, "frequency": 0.15, "tolerance": 1e-2, **NO_PROBES}
    ours, theirs = (point(*random_board(seed), engine=engine, **keys) for engine in ("moments", "fem"))
    allowed = 2 * (ours.zeta_error + theirs.zeta_error)
    assert (np.abs(ours.zeta - theirs.zeta) <= allowed).all() and allowed.max() < 0.1


def test_static_strips_have_the_capacitance_of_their_conformal_map():
    """Any conducting sheet is an equipotential, and a perfect one alone repels the magnetic field."""
    keys = {
        "frequency": 0,
        "tolerance": 2e-4,
        **MOMENTS,
        "lattice": {"type": "orthorhombic", "a": 1, "b": 0.25, "c": 0.5},
    }
    exact = 1 - 0.5 / np.pi * np.log(np.cos(0.3 * np.pi))
    for material, mu, center in (
        ("pec", 1 / exact, [0, 0, 0]),
        ("pec", 1 / exact, [0.5, 0.1, 0]),
        (sheet(1), 1, [0, 0, 0]),
    ):
        result = point(box([0, 0.15, "endless"], material, center=center), **keys)
        assert_allclose(result.zeta.diagonal()[[0, 1, 3, 4, 5]], [1, exact, mu, 1, 1], atol=bound(result))
        assert np.isnan(result.zeta[2, 2]) and any("infinite along it" in note for note in result.notes)


def test_static_fields_have_their_circulation_on_any_path_beside_the_metal():
    shapes = layer(0, 0.2, {"eps": 3, "mu": 2}), box([0.6, 0.5, 0], "pec")
    fields = solve(*shapes, frequency=0, tolerance=1e-2, **MOMENTS).solutions[0].basis.fields
    steps = (np.arange(40) + 0.5) / 40 - 0.5
    above, beside = (np.array([[s, 0, -0.06] for s in steps]), np.array([[0.42, 0, s] for s in steps]))
    e, h = fields(above)[:, 0, 0], fields(beside)[:, 5, 5]
    assert_allclose([e.mean(), h.mean()], 1, atol=1e-2)
    assert abs(e[20]) < 0.4 and abs(fields(above)[20, 5, 5]) < 0.4


@pytest.mark.parametrize(
    ("material", "gap", "has_loop"), [("pec", 0, True), ("pec", 1, False), (sheet(1), 0, False)]
)
def test_only_a_closed_perfect_ring_leaves_the_static_permeability_open(material, gap, has_loop):
    ring = box([0.7, 0.7, 0], material), box([0.4 + 0.2 * gap, 0.4, 0], "aperture", center=[0.1 * gap, 0, 0])
    result = point(*ring, frequency=0, tolerance=0.1, **MOMENTS)
    assert np.isnan(result.zeta[5, 5]) == has_loop and result.zeta[0, 0].real > 1.1
