"""The meshes, integrals and transforms of the currents on a plane of sheets."""

import numpy as np
import pytest
import shapely
from scipy.special import erfc, erfcx
from scipy.stats import qmc

from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Lattice, Pattern, Prism, Solid, SplitRing
from whitneyhom.cell.patterned_stack import SHEET_OFFSET
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.moments.currents import (
    blurred,
    currents_on,
    interactions,
    narrowest,
    potential_of,
    spectrum,
    unknowns_on,
)
from whitneyhom.waves.moments.currents.periodic import same_points

SQUARE, HEXAGONAL = Lattice(((1.0, 0.0), (0.0, 1.0))), Lattice(((1.0, 0.0), (0.5, 3**0.5 / 2)))
OBLIQUE = Lattice(((1.0, 0.0), (0.3, -0.7)))
HOLE, METAL, FILM = range(3)
CONDUCTING = frozenset({METAL, FILM})
K = np.array([0.4, -0.9 + 0.2j])


def sheet(shape, region=METAL, centre=(0, 0), angle=0.0):
    rotation = (np.cos(angle), -np.sin(angle), 0.0), (np.sin(angle), np.cos(angle), 0.0), (0.0, 0.0, 1.0)
    return Solid(
        Box(shape) if isinstance(shape, tuple) else shape, region + SHEET_OFFSET, (*centre, 0), rotation
    )


def plane(*sheets, lattice=SQUARE):
    return Geometry(lattice, sheets)


def trace(points, width, **style):
    area = shapely.LineString(points).buffer(width / 2, **style)
    return Pattern((tuple(tuple(ring.coords[:-1]) for ring in shapely.get_rings(area)),))


PATTERNS = {
    "split ring": plane(sheet((0.8, 0.8)), sheet((0.6, 0.6), HOLE), sheet((0.2, 0.1), HOLE, (0.35, 0))),
    "closed ring": plane(sheet(SplitRing(0.4, 0.25, 0), centre=(0.5, 0))),
    "strip": plane(sheet((1, 0.5))),
    "grid": plane(sheet((1, 0.1)), sheet((0.1, 1))),
    "holes": plane(sheet((3, 3)), sheet(Cylinder(0.3), HOLE), lattice=HEXAGONAL),
    "two materials": plane(sheet((0.6, 0.6)), sheet((0.3, 0.8), FILM)),
    "full": plane(sheet((3, 3)), lattice=OBLIQUE),
}


def on(name, level=2):
    return currents_on(PATTERNS[name], level, CONDUCTING)


def periodic_matrices(currents, k, splitting, other=None, height=0.0):
    """L and S with the whole kernel 1/4πρ. At k = 0 the uniform harmonic is left out."""
    orders = (int(1.2 * splitting) + 1,) * 2
    tested, source = spectrum(currents, orders, 2), spectrum(other or currents, orders, 2)
    q, left, right = tested.harmonics + k, tested.at(-k)[::-1], source.at(k)
    size = np.sqrt((q * q).sum(axis=1))
    size[size == 0] = 1e3
    ratio, rise = size / (2 * splitting), splitting * height
    weights = erfcx(ratio + rise) * np.exp(-(ratio**2) - rise**2) + np.exp(-size * height) * erfc(
        ratio - rise
    )
    left = left * (weights / (4 * size * currents.area))[:, None, None]
    near = interactions(currents, splitting, other, height)
    charges = np.einsum("hx,hxn->nh", q, left) @ np.einsum("hx,hxn->hn", q, right)
    return near.inductive.at(k) + np.tensordot(left, right, ([0, 1], [0, 1])), near.capacitive.at(k) + charges


def polarizability(currents):
    """The dipole moment along y in a unit field along y, averaged over the plane."""
    tree = currents.split().tree
    moments = currents.transform([0, 0])[0, 1, tree].real
    return moments @ np.linalg.solve(
        periodic_matrices(currents, np.zeros(2), 5)[1].real[np.ix_(tree, tree)], moments
    )


def test_strips_converge_to_the_exact_polarizability_as_the_cube_of_the_level():
    # Lamb's grating of strips of width w: α = (2/π) ln sec(πw/2) for each period.
    exact = 2 / np.pi * np.log(2**0.5)
    errors = np.array([1 - polarizability(on("strip", level)) / exact for level in (4, 8, 12)])
    assert errors[-1] == pytest.approx(1e-3, abs=7e-4)
    assert -np.diff(np.log(errors)) / np.diff(np.log([4, 8, 12])) == pytest.approx([2.8, 2.9], abs=0.3)


@pytest.mark.parametrize(
    ("shape", "alone"), [(Cylinder(0.05), 16 / 3 * 0.05**3), ((0.1, 0.1), 1.04 * 0.1**3)]
)
def test_a_small_plate_has_its_known_polarizability(shape, alone):
    # The value for the disc is exact, and that for the square is known to three digits.
    # The neighbours add a field of 0.3594 times the moment.
    coarse, fine = (polarizability(currents_on(plane(sheet(shape)), n, CONDUCTING)) for n in (6, 10))
    assert fine + (fine - coarse) / ((10 / 6) ** 3 - 1) == pytest.approx(1 / (1 / alone - 0.3594), rel=1e-3)
    assert coarse < fine


@pytest.mark.parametrize("name", ["split ring", "holes", "full"])
def test_the_matrices_do_not_depend_on_the_splitting(name):
    for first, second in zip(*(periodic_matrices(on(name), K, e) for e in (3.5, 7)), strict=True):
        assert np.abs(first - second).max() < 1e-4 * np.abs(first).max()


@pytest.mark.parametrize("other", [None, "grid"])
def test_planes_apart_interact_as_their_harmonics_say(other):
    tested, source, height = on("two materials"), on(other or "two materials"), 0.06
    left, right = spectrum(tested, (30, 30), 2), spectrum(source, (30, 30), 2)
    q = left.harmonics + K
    size = np.sqrt((q * q).sum(axis=1))
    weighted = left.at(-K)[::-1] * (np.exp(-size * height) / (2 * size))[:, None, None]
    expected = np.tensordot(weighted, right.at(K), ([0, 1], [0, 1]))
    found = periodic_matrices(tested, K, 5, source if other else None, height)[0]
    assert np.abs(found - expected).max() < 2e-4 * np.abs(expected).max()


@pytest.mark.parametrize("height", [0, 0.01])
def test_the_potential_alone_is_that_of_all_the_interactions(height):
    arguments = on("two materials"), 5, on("grid") if height else None, height
    assert potential_of(*arguments).at(K) == pytest.approx(interactions(*arguments).potential.at(K))


def test_a_very_thin_patch_has_the_exact_energy():
    currents = currents_on(plane(sheet((0.1, 0.02))), 16, CONDUCTING)
    a, b = np.ptp(currents.mesh.quads, axis=1).T
    own = np.argmax(a / b)
    a, b, splitting = a[own], b[own], 3
    # The mean of 1/R over a rectangle, and the first two terms of the mean of erf(ER)/R.
    mean = 2 * (
        np.arcsinh(b / a) / b
        + np.arcsinh(a / b) / a
        + (a**3 + b**3 - np.hypot(a, b) ** 3) / (3 * a**2 * b**2)
    )
    mean -= 2 * splitting / np.pi**0.5 * (1 - splitting**2 * (a**2 + b**2) / 18)
    assert a / b > 200
    assert interactions(currents, splitting).potential.at((0, 0))[own, own] == pytest.approx(
        mean / (4 * np.pi), rel=1e-3
    )


def test_a_uniform_current_has_its_own_transform_and_norm():
    currents = on("full", 4)
    sides = np.roll(currents.mesh.quads, -1, axis=1) - currents.mesh.quads
    along_x = sides.reshape(-1, 2)[currents.halves[:, 0], 1]
    waves = spectrum(currents, (2, 2), 1)
    expected = np.outer(~waves.harmonics.any(axis=1), [currents.area, 0])
    assert waves.at(np.zeros(2)) @ along_x == pytest.approx(expected, abs=1e-8)
    assert along_x @ currents.gram(METAL).at((0, 0)) @ along_x == pytest.approx(currents.area)
    assert not currents.gram(FILM).at((0, 0)).any()


def test_the_spectrum_is_the_transform_at_each_harmonic():
    currents, rng = on("holes"), np.random.default_rng(0)
    basis, k = currents.separated()[0], np.array([K, [2, -1]])
    waves, mix = spectrum(currents, (3, 4), 3, basis), rng.normal(size=(currents.count, 2)) + 1j
    direct, opposite = (
        np.array([currents.transform(s * (own + waves.harmonics)) @ basis.at(s * own) for own in k])
        for s in (1, -1)
    )
    fields = rng.normal(size=(2, len(waves.harmonics), 2))
    assert np.abs(waves.at(k) - direct).max() < 1e-10
    assert np.abs(waves.reduced(mix).at(k) - direct @ mix).max() < 1e-10
    assert np.abs(waves.of(k, mix) - np.einsum("whxn,nw->whx", direct, mix)).max() < 1e-10
    assert np.abs(waves.tested(k, fields) - np.einsum("whxn,whx->nw", opposite, fields)).max() < 1e-10
    with pytest.raises(SolverError, match="prepared only"):
        waves.at([4, 0])


@pytest.mark.parametrize(("name", "corner"), [("holes", (-0.75, -0.433)), ("strip", (-0.5, -0.25))])
def test_blurred_currents_are_the_sums_of_their_harmonics(name, corner):
    currents, sharp = on(name), 8
    waves = spectrum(currents, (14, 14), 2)
    q, transforms = waves.harmonics + K, waves.at(K)
    weights = np.exp(-(q * q).sum(axis=1) / (4 * sharp**2) + 1j * q @ corner) / currents.area
    rows = [1j * q, 1j * q[:, ::-1] * [-1, 1]]
    rows += [
        np.outer(np.expm1(1j * q @ a) / (1j * q @ a), unit) for a in currents.lattice for unit in np.eye(2)
    ]
    expected = np.einsum("h,rhx,hxn->rn", weights, rows, transforms)
    assert np.abs(blurred(currents, corner, [sharp]).at(K) - expected).max() < 1e-6


@pytest.mark.parametrize(
    ("name", "windings", "has_rings"),
    [
        ("split ring", 0, False),
        ("closed ring", 0, True),
        ("strip", 1, False),
        ("grid", 2, True),
        ("holes", 2, True),
        ("two materials", 0, False),
        ("full", 2, False),
    ],
)
def test_loops_windings_and_a_tree_are_a_basis(name, windings, has_rings):
    currents = on(name, 4)
    basis, loops, wound = currents.separated()
    charges = currents.divergence @ basis
    assert (wound, currents.has_rings) == (windings, has_rings)
    assert not charges.at(K)[:, :loops].any() and not charges.at((0, 0))[:, : loops + wound].any()
    assert np.linalg.matrix_rank(charges.at((0, 0))) == currents.count - loops - wound
    assert (
        np.linalg.matrix_rank(basis.at((0, 0)))
        == currents.count
        == unknowns_on(PATTERNS[name], 4, CONDUCTING)
    )


@pytest.mark.parametrize("level", [2, 4])
@pytest.mark.parametrize("name", ["split ring", "closed ring", "grid", "holes", "two materials"])
def test_the_functions_and_their_matrices_keep_a_mirror(name, level):
    currents, mirror = on(name, level), np.diag([1, -1])
    action, matrix = currents.mirrored(mirror, np.zeros(2)), interactions(currents, 7).inductive
    image = (action.T @ matrix @ action).at(mirror @ K)
    assert (
        np.abs(currents.transform(mirror @ K) @ action.at(mirror @ K) - mirror @ currents.transform(K)).max()
        < 1e-8
    )
    assert np.abs(image - matrix.at(K)).max() < 1e-6 * np.abs(image).max()


def test_a_missing_mirror_is_not_found():
    assert on("split ring").mirrored(np.diag([-1, 1]), np.zeros(2)) is None


def random_pattern(seed):
    rng = np.random.default_rng(seed)
    sheets = [sheet((4, 4))] if seed % 5 == 0 else []
    for _ in range(3):
        corners = rng.uniform(0.1, 0.45, 6) * np.exp(1j * np.pi / 3 * (np.arange(6) + rng.uniform(0, 0.5, 6)))
        shapes = [
            tuple(rng.uniform(0.05, 1.1, 2)),
            Cylinder(rng.uniform(0.05, 0.45)),
            SplitRing(0.4, rng.uniform(0.2, 0.37), 0.05),
            Prism(tuple(zip(corners.real, corners.imag, strict=True))),
            trace(rng.uniform(-0.45, 0.45, (4, 2)), 0.06),
        ]
        region = rng.choice([HOLE, METAL, METAL, FILM]) if sheets else METAL
        sheets.append(
            sheet(shapes[rng.integers(5)], int(region), rng.uniform(-0.4, 0.4, 2), rng.uniform(0, 7))
        )
    return plane(*sheets, lattice=(SQUARE, HEXAGONAL, OBLIQUE)[seed % 3])


@pytest.mark.parametrize("seed", range(12))
def test_a_random_pattern_is_covered_once_and_without_cracks(seed):
    pattern = random_pattern(seed)
    currents = currents_on(pattern, 6, CONDUCTING)
    mesh, points = (
        currents.mesh,
        qmc.Sobol(2, seed=0).random_base2(15) @ currents.lattice,
    )

    def regions(points):
        return region_at(pattern, np.pad(points, ((0, 0), (0, 1)))) - SHEET_OFFSET

    for region in CONDUCTING:
        share = mesh.areas[mesh.region == region].sum() / currents.area
        assert share == pytest.approx(np.mean(regions(points) == region), abs=3e-3)
    # The two lips of a crack would be at the same place.
    rim = np.setdiff1d(np.flatnonzero(mesh.sides >= 0), currents.halves)
    middles = (np.roll(mesh.quads, -1, axis=1) + mesh.quads).reshape(-1, 2)[rim] / 2
    assert len(set(same_points(middles, currents.lattice))) == len(rim)


def test_round_edges_keep_their_area_at_every_level():
    for level in (2, 3, 8):
        assert on("closed ring", level).mesh.areas.sum() == pytest.approx(
            np.pi * (0.4**2 - 0.25**2), rel=1e-5
        )


def test_the_result_follows_the_dimensions_smoothly():
    rings = [plane(sheet(SplitRing(radius, 0.3, 0.1))) for radius in (0.399, 0.4, 0.401, 0.402)]
    steps = np.diff([polarizability(currents_on(ring, 4, CONDUCTING)) for ring in rings])
    assert steps == pytest.approx(steps[1], rel=0.05)


def test_a_spiral_needs_few_unknowns():
    turns = np.linspace(0, 6 * np.pi, 300)
    line = np.column_stack([np.cos(turns), np.sin(turns)]) * (0.1 + 0.018 * turns)[:, None]
    assert 200 < unknowns_on(plane(sheet(trace(line, 0.04, cap_style="flat"))), 4, CONDUCTING) < 1000


def test_a_plane_of_apertures_has_no_currents():
    currents = currents_on(plane(sheet((0.5, 0.5), HOLE)), 4, CONDUCTING)
    assert interactions(currents, 7).capacitive.shape == currents.separated()[0].shape == (0, 0)


@pytest.mark.parametrize(
    "pattern", [plane(sheet(Cylinder(0.5))), plane(sheet((0.5**0.5,) * 2, angle=np.pi / 4))]
)
def test_a_contact_at_one_point_is_refused(pattern):
    with pytest.raises(SolverError, match="touch at a point"):
        currents_on(pattern, 4, CONDUCTING)


@pytest.mark.parametrize(
    ("pattern", "width"),
    [
        (PATTERNS["split ring"], 0.1),
        (PATTERNS["closed ring"], 0.15),
        (PATTERNS["holes"], 0.4),
        (PATTERNS["full"], np.inf),
        (plane(sheet((0.98, 0.5))), 0.02),
        (plane(sheet(Prism(((0, 0), (0.4, 0), (0, 0.3))))), 0.2),
    ],
)
def test_the_narrowest_trace_or_gap_is_found(pattern, width):
    assert narrowest(pattern, CONDUCTING) == pytest.approx(width, rel=1e-3)


def test_where_the_cell_cuts_the_metal_hardly_matters():
    # The second strip has an edge just inside the cell, and nearly all of its metal in the next one.
    centred, cut = (plane(sheet((1, 0.5), centre=(0, y))) for y in (0, 0.749))
    expected = polarizability(currents_on(centred, 8, CONDUCTING))
    assert polarizability(currents_on(cut, 8, CONDUCTING)) == pytest.approx(expected, rel=3e-3)


def test_corners_across_a_narrow_gap_converge_as_fast():
    pattern = plane(sheet((0.8, 0.2), centre=(0, 0.1025)), sheet((0.3, 0.2), centre=(0.1, -0.1025)))
    steps = np.diff([polarizability(currents_on(pattern, level, CONDUCTING)) for level in (6, 8, 10)])
    assert steps[0] / steps[1] == pytest.approx((6**-3 - 8**-3) / (8**-3 - 10**-3), rel=0.2)


def test_a_hole_may_graze_a_face_of_the_cell():
    pattern = plane(sheet((1, 1)), sheet(Cylinder(0.15), HOLE, (0.05, -0.35)))
    assert currents_on(pattern, 4, CONDUCTING).mesh.areas.sum() == pytest.approx(1 - np.pi * 0.15**2)


def test_too_many_islands_are_refused():
    dots = [sheet((0.01, 0.01), centre=(i / 25, j / 25)) for i in range(25) for j in range(25)]
    with pytest.raises(OutOfReach, match="corners"):
        currents_on(plane(*dots), 2, CONDUCTING)


def test_too_many_unknowns_are_refused():
    with pytest.raises(OutOfReach, match="unknowns"):
        on("split ring", 1000)
