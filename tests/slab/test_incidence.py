"""Slabs as they are measured: between any media, along any axis, and as half-spaces."""

from math import inf

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, box, rod
from numpy.testing import assert_allclose
from slabs import film_table, films, real_slab, study

from whitneyhom import InputError, compare_slab, slab_fields
from whitneyhom.cell.cut import Cut
from whitneyhom.reading.load import parse_cell
from whitneyhom.slab.real import Question, RowLadder, Solved
from whitneyhom.waves.light import Light

FEM = pytest.mark.fem
ENGINES = ["layers", "harmonics", pytest.param("fem", marks=FEM)]
ANGLES = [0, 25, -60]


def stack(text):
    return parse_cell(f"frequency: 0.2\n{text}")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("front", "back"), [(1, 2.25), (2.25, 1), (4, 3 + 0.5j), (1, -2000 + 300j)])
def test_a_film_between_media_gives_the_airy_formula(engine, front, back):
    media = {"front": front, "back": str(back)}
    result = compare_slab(study(host=1.7, frequency=0.2, engine=engine, incidence=media), 2, ANGLES)
    r, t = film_table([(1.7, 1, 2)], 0.2, ANGLES, front=front, back=back)
    for slab in (result.lattice, result.effective):
        assert_allclose([slab.r[0], slab.t[0], slab.T[0]], [r, t, 1 - abs(r) ** 2], atol=1e-6)
    assert (result.status == "ok").all()


def test_total_reflection_leaves_nothing_to_come_from_behind():
    critical = np.degrees(np.arcsin(1 / 1.5))
    result = compare_slab(study(CRYSTAL, frequency=0.2, incidence={"front": 2.25}), 2, [30, critical, 60])
    real = result.lattice
    assert_allclose(real.R[0, 1:], 1, atol=1e-6)
    assert_allclose(real.R + real.T, 1, atol=1e-7)
    assert np.isfinite(real.r_back[0, 0]).all() and np.isnan(real.r_back[0, 2]).all()
    assert abs(real.t[0, 2]).min() > 0.01 and np.isfinite(result.error).all()


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_rods_on_glass_match_multipoles(engine):
    # Multipoles up to order 9 with lattice sums for a row, and Fresnel's formulas for 15 orders on the glass.
    keys = {"frequency": 0.24959, "engine": engine, "incidence": {"back": 2.25}}
    found, _ = real_slab(CRYSTAL, layers=3, angles=[0, 40], **keys)
    expected = [[-0.48138022, -0.73529963], [-0.18395813, -0.10759270]]
    expected += [[0.20270793, 0.09179394], [1.12198658, 0.99427396]]
    assert_allclose(found[:, [0, 2, 1, 3], [0, 0, 1, 1]].real.T, expected, atol=1e-6)


@FEM
def test_a_lossy_substrate_takes_all_that_touching_strips_do_not_reflect():
    strips = box([0.4, 0.5], 6, center=[0.3, 0])
    keys = {"frequency": 0.3, "tolerance": 1e-4, "incidence": {"back": "3+2j"}}
    real = compare_slab(study(strips, **keys), 1, [20]).lattice
    assert_allclose(real.R + real.T, 1, atol=1e-6)
    assert (real.diffracted > 0.001).all()


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_a_ground_plane_is_the_slab_with_its_mirror_image(engine):
    keys = {"frequency": 0.22, "engine": engine, "angles": [0, 35]}
    grounded, _ = real_slab(rod(0.3, "6+1j"), layers=2, incidence={"back": "pec"}, **keys)
    doubled, _ = real_slab(rod(0.3, "6+1j"), layers=4, **keys)
    expected = doubled[:, [0, 1], [0, 1]] + [-1, 1] * doubled[:, [2, 3], [0, 1]]
    assert_allclose(grounded[:, [0, 1], [0, 1]], expected, atol=1e-6)


def test_a_salisbury_screen_absorbs_everything():
    layers = "[{thickness: 0.2, material: 1}, {thickness: 0, material: {sheet_resistance: 376.730313}}, "
    layers += "{thickness: 0.8, material: 1}]"
    screen = parse_cell(f"layers: {layers}\nfrequency: 0.3125\nincidence: {{back: pec}}")
    real = compare_slab(screen, 1).lattice
    assert_allclose([real.absorption - 1, real.t, real.T], 0, atol=1e-7)
    assert np.isnan(real.r_back).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("host", [4, 0.5, -3 + 1j])
def test_a_homogeneous_half_space_gives_fresnels_formulas(engine, host):
    """With ε = 4 the typed cell is exactly half a wavelength long."""
    result = compare_slab(study(host=str(host), frequency=0.25, engine=engine), inf, ANGLES)
    r = film_table([], 0.25, ANGLES, back=host)[0]
    assert_allclose([result.lattice.r[0], result.effective.r[0]], [r, r], atol=1e-6)
    assert np.isnan([result.lattice.t, result.lattice.T]).all() and result.error.max() < 1e-6


def test_a_half_space_matches_multipoles_and_a_thick_lossy_slab():
    # The fixed point of the map from r of N rows to r of N + 1, by multipoles.
    found, _ = real_slab(CRYSTAL, frequency=0.24959, polarization="Hz", layers=inf, angles=[0, 45])
    assert_allclose(found[:, 1, 1], [0.20597583 - 0.00407732j, 0.02919076 - 0.00461819j], atol=1e-7)
    # In the double-negative band the wave that carries power inward has its phase running outward.
    keys = {"frequency": 0.38, "angles": [10]}
    thick, _ = real_slab(rod(0.33, "9.61+1e-4j"), layers=10**6, **keys)
    assert_allclose(real_slab(CRYSTAL, layers=inf, **keys)[0][:, :2, :2], thick[:, :2, :2], atol=2e-4)


def test_bands_that_cross_exactly_give_no_half_space_rather_than_a_wrong_one():
    half_waves = "layers: [{thickness: 2, material: 1}, {thickness: 1, material: 4}]"
    result = compare_slab(parse_cell(f"{half_waves}\nfrequency: [0.75, 0.7500001]\nengine: layers"), inf)
    assert (result.status[0] == "failed").all() and "cross exactly" in result.notes[0, 0, 0]
    assert np.isfinite(result.lattice.r[1]).all()


@pytest.mark.parametrize("engine", ["harmonics", pytest.param("fem", marks=[FEM, pytest.mark.slow])])
def test_a_plane_cell_lit_along_y_is_its_transpose_lit_along_x(engine):
    def solve(solver, a, b, frequency, normal):
        shapes = [rod(0.25, 6)] + [box([0.2, 0.3][:: 1 if normal == "x" else -1], 3, center=[0.3, 0.3])]
        keys = {"lattice": {"type": "rectangular", "a": a, "b": b}, "engine": engine, "tolerance": 1e-5}
        cell = study(
            *shapes[: 1 + (engine == "fem")], frequency=frequency, incidence={"normal": normal}, **keys
        )
        return solver(cell, 2, [30], **({"grid": 5} if solver is slab_fields else {}))

    first, second = solve(compare_slab, 1, 1.25, 0.16, "y"), solve(compare_slab, 1.25, 1, 0.2, "x")
    for name in ("lattice", "effective"):
        for amplitude in ("r", "t", "r_back"):
            assert_allclose(*(getattr(x.responses[name], amplitude) for x in (first, second)), atol=3e-5)
    if engine == "harmonics":
        first, second = solve(slab_fields, 1, 1.25, 0.16, "y"), solve(slab_fields, 1.25, 1, 0.2, "x")
        assert_allclose(first.permittivity, second.permittivity)
        for name, field in first.fields.items():
            assert_allclose(field, second.fields[name], atol=1e-4, err_msg=name)


@pytest.mark.parametrize("normal", ["x", "y", "z"])
def test_the_azimuth_turns_the_plane_of_incidence_against_a_crystal(normal):
    """The optic axis lies in the surface, 30° from the first tangent; at that azimuth only p feels it."""
    tensor = np.roll(
        np.array([[2, 0, 0], [0, 4.25, 0.75 * 3**0.5], [0, 0.75 * 3**0.5, 2.75]]), "xyz".index(normal), (0, 1)
    )
    keys = {"lattice": CUBIC, "host": {"eps": tensor.tolist()}, "frequency": 0.2}
    result = compare_slab(study(incidence={"normal": normal, "azimuth": 30}, **keys), 2, [0, 40])
    for slab in (result.lattice, result.effective):
        assert_allclose(slab.t[0, :, 0], film_table([(2, 1, 2)], 0.2, [0, 40])[1, :, 0], atol=1e-6)
        assert_allclose(slab.t[0, 0, 1], films([(5, 1, 2)], 0.2, 0, "p")[1], atol=1e-6)
        assert_allclose(slab.t_cross, 0, atol=1e-6)


@FEM
@pytest.mark.slow
def test_solid_rods_seen_from_above_are_the_plane_cell():
    """With the normal z and an azimuth of 90°, k_t lies along y, across the rods."""
    media, keys = {"front": 2.25, "back": "3+0.3j"}, {"frequency": 0.2, "layers": 2, "angles": [50]}
    turned = {"normal": "z", "azimuth": 90} | media
    found, error = real_slab(rod(0.3, 6, axis="x"), lattice=CUBIC, incidence=turned, **keys)
    assert np.abs(found - real_slab(rod(0.3, 6), incidence=media, **keys)[0]).max() < min(3 * error, 3e-3)


@pytest.mark.parametrize("engine", ["layers", pytest.param("fem", marks=[FEM, pytest.mark.slow])])
def test_a_gyrotropic_slab_has_the_exact_faraday_rotation_both_ways(engine):
    """ŷ ± iẑ sees ε = 3 ∓ 0.4, and each has Airy's t. The turn has one sense, whichever way light runs."""
    host = {"eps": [[3, 0, 0], [0, 3, "0.4j"], [0, "-0.4j", 3]]}
    result = compare_slab(study(lattice=CUBIC, host=host, frequency=0.15, engine=engine), 4)
    plus, minus = (films([(eps, 1, 4)], 0.15, 0, "s")[1] for eps in (2.6, 3.4))
    straight, turned = (plus + minus) / 2, 1j * (plus - minus) / 2
    for slab in (result.lattice, result.effective):
        # Hz is Ey going forward, and -Ey going back.
        found = [slab.t[0, 0], slab.t_cross[0, 0], slab.t_back_cross[0, 0]]
        expected = [[straight, straight], [-turned, turned], [turned, -turned]]
        assert_allclose(found, expected, atol=1e-6 if engine == "layers" else 3e-3)
    assert abs(turned) > 0.3


def test_adapting_keeps_a_non_reciprocal_slab_non_reciprocal():
    biased = "{eps: [[4, 1j, 0], [-1j, 4, 0], [0, 0, 4]]}"
    cell = stack(
        f"layers: [{{thickness: 1, material: {biased}}}, {{thickness: 1, material: 1}}]\npolarization: Hz"
    )
    result = compare_slab(cell, 3, [-30, 30], adapt=True)
    assert result.error.max() < 0.2 * result.error_of("bulk").max()
    assert abs(result.zeta[0, 0, 1] - result.zeta[0, 1, 0]) > 0.1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("layers", "back"), [(2, 1), (2, "pec"), (inf, 1)])
def test_the_fields_of_a_homogeneous_slab_are_those_of_its_model_in_any_media(engine, layers, back):
    keys = {"frequency": 0.15, "engine": engine, "incidence": {"front": 4, "back": back, "angle": 40}}
    result = slab_fields(study(host="2+0.3j", **keys), layers, grid=3)
    assert_allclose(result.fields["lattice"], result.fields["effective"], atol=2e-5)
    # Far in front, Ez or Hz is the incident wave and the reflected one.
    r = compare_slab(study(host="2+0.3j", **keys), layers).lattice.r[0, 0]
    (x, y, _), kx, ky = (
        result.points[0, 0, 0],
        *(2 * np.pi * 0.3 * f(np.radians(40)) for f in (np.cos, np.sin)),
    )
    expected = (np.exp(1j * kx * x) + r * np.exp(-1j * kx * x)) * np.exp(1j * ky * y)
    assert_allclose(result.fields["lattice"][[0, 1], 0, 0, 0, [2, 5]], expected, atol=1e-6)
    assert result.permittivity[0, 0, 0] == 4 and result.labels == ("s 40°", "p 40°")


def test_a_stack_diffracts_nothing_however_wide_its_cell():
    result = compare_slab(study(host=2, frequency=0.7, incidence={"front": 4}), 1, 20)
    assert result.notes.tolist() == [[["", ""]]]
    assert (
        "Other diffraction"
        in compare_slab(study(CRYSTAL, frequency=0.7, incidence={"front": 4}), 1).notes[0, 0, 0]
    )


def test_angles_come_from_the_file_unless_they_are_given():
    fixed = study(host=2, frequency=0.2, incidence={"angle": 30})
    swept = study(host=2, frequency=0.2, sweep={"incidence.angle": [10, 20], "host": [2, 3, 4]})
    assert compare_slab(fixed, 1).angles.tolist() == [30]
    assert compare_slab(fixed, 1, (0,)).angles.tolist() == [0]
    assert compare_slab(swept, 1).angles.tolist() == [10, 20]
    assert compare_slab(swept, 1, 5).shape == (3, 1, 1, 2)


def test_a_lattice_without_such_a_face_is_refused_with_one_that_has_it():
    lattice = {"vectors": [[0.6, 0.8], [0.6, -0.8]]}
    with pytest.raises(InputError, match=r"normal to y.*vectors: \[\[0.6, 0.8\], \[1.2, 0\]\]"):
        compare_slab(study(lattice=lattice, frequency=0.2, incidence={"normal": "y"}), 1)


@pytest.mark.parametrize("engine", ["layers", pytest.param("fem", marks=FEM)])
@pytest.mark.parametrize("first", [True, False])
def test_a_sheet_in_the_face_stays_whole_where_it_is_listed(engine, first):
    """It scatters as it does inside a longer cell."""
    layers = ["{thickness: 0, material: {sheet_resistance: 200}}", "{thickness: 1, material: 3}"]
    layers, gap = layers if first else layers[::-1], "{thickness: 1, material: 1}"
    result = compare_slab(stack(f"layers: [{', '.join(layers)}]\nengine: {engine}"), 2, 30, non_local=True)
    inside = compare_slab(
        parse_cell(f"layers: [{', '.join([gap, *2 * layers, gap])}]\nfrequency: 0.8"), 1, 30
    )
    delay = np.exp(2j * 2 * np.pi * 0.2 * np.cos(np.pi / 6))
    for slab in (result.lattice, result.effective):
        assert_allclose([slab.r * delay, slab.t * delay], [inside.lattice.r, inside.lattice.t], atol=1e-6)


@FEM
@pytest.mark.slow
def test_strips_on_the_face_are_one_grating_and_on_both_faces_are_announced():
    def strips(x):
        return box([0, 0.5], "pec", center=[x, 0])

    found, _ = real_slab(strips(-0.5), frequency=0.4, layers=1, angles=[0], tolerance=1e-4)
    # The exact Wiener-Hopf series, for the grating half a cell further in.
    r = np.array([0.90380875 - 0.32033602j, 0.09479176 + 0.26744923j]) * np.exp(-2j * np.pi * 0.4)
    assert_allclose(found[0, [0, 1], [0, 1]], r, atol=1e-4)
    both = study(strips(-0.5), strips(0.5), frequency=0.4, polarization="Ez", tolerance=1e-2)
    assert "both faces" in compare_slab(both, 1).notes.item()


@FEM
@pytest.mark.slow
@pytest.mark.parametrize("center", [[0, 0, 0], [0.1, 0, 0.15]])
def test_the_blocks_between_mirrors_give_the_slab_and_the_field_of_the_whole_mesh(center, monkeypatch):
    def solve():
        lump = {"shape": "ellipsoid", "semi_axes": [0.2, 0.3, 0.25], "center": center, "material": "8+1j"}
        cell = study(
            lump, lattice=CUBIC, frequency=0.25, mesh={"order": 1, "size": 0.45}, tolerance=1e-3
        ).cell()
        questions = [Question(Light(np.pi / 2, 35), 2, with_fields=True)]
        (solved,) = map(Solved.of, RowLadder(cell, Cut.of_cell(cell)).solve(0.25, "3D", questions, 1.0))
        return solved.scattering.amplitudes, solved.fields(np.random.default_rng(1).uniform(-1, 3, (40, 3)))

    monkeypatch.setattr("whitneyhom.slab.cascade.interfaces._FEW_TRACES", 10**6)
    split = solve()
    monkeypatch.setattr("whitneyhom.waves.fem.rows.condensation.MeshedRow.mirror_masks", lambda *_: (0, 0))
    for found, expected in zip(split, solve(), strict=True):
        assert 0 < np.abs(found - expected).max() < 1e-9
