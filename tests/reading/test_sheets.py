import numpy as np
import pytest
from scipy import constants
from scipy.integrate import quad
from scipy.special import expit

from whitneyhom.cell.materials import APERTURE, PEC
from whitneyhom.cell.sampling import image_centers, region_at, sheet_at
from whitneyhom.reading.load import parse_cell

Z0 = constants.mu_0 * constants.c
CUBE = "lattice: {type: cubic, a: 1}\nfrequency: 0.1\n"


def strip(material, head="lattice: square\nfrequency: 0.1"):
    return parse_cell(
        f"{head}\ninclusions: [{{shape: box, size: [0, endless], material: {material}}}]"
    ).cell()


@pytest.mark.parametrize(
    ("material", "siemens"),
    [
        ("{sheet_resistance: 500}", 1 / 500),
        ("{sheet_resistance: 1.2 kΩ/□}", 1 / 1200),
        ("{sheet_resistance: 30 mOhm per square}", 1 / 0.03),
        ("{sheet_resistance: 2 Mohm/sq}", 1 / 2e6),
        ("{sheet_resistance: 50-20j ohm}", 1 / (50 - 20j)),
        ("{sheet_resistance: (50 - 20i) ohms}", 1 / (50 - 20j)),
        ("{sheet_resistance: 50-j20 ohm}", 1 / (50 - 20j)),
        ("{sheet_conductance: 2 mS}", 2e-3),
        ("{sheet_conductance: 60.8 µS}", 60.8e-6),
        ("{sheet_conductance: 1e-3j}", 1e-3j),
        ("{sheet_conductance: -1e-3, gain: true}", -1e-3),
    ],
)
def test_a_sheet_has_its_conductance_in_either_convention(material, siemens):
    assert strip(material).media(0.1)[1].conductance == pytest.approx(siemens * Z0)
    flipped = strip(material, "lattice: square\nfrequency: 0.1\nconvention: engineering")
    assert flipped.media(0.1)[1].conductance == pytest.approx(np.conj(siemens) * Z0)


def test_no_resistance_is_pec_and_no_conductance_an_aperture():
    assert strip("{sheet_resistance: 0}").materials[1] == PEC
    assert strip("{sheet_conductance: 0 S}").materials[1] == APERTURE


def kubo(hertz, mu, tau, kelvin):
    """σ in siemens, by integrating over the carriers' energy in eV."""
    kt = constants.k * kelvin / constants.e
    photon = constants.hbar * (2 * np.pi * hertz + 1j / tau) / constants.e

    def filled(energy):
        return expit((mu - energy) / kt)

    def within(energy):
        return energy * sum(filled(e) * (1 - filled(e)) for e in (energy, -energy)) / kt / photon

    def between(energy):
        return photon * (filled(-energy) - filled(energy)) / (photon**2 - 4 * energy**2)

    marks = [0, *sorted([abs(mu), photon.real / 2]), 5, np.inf]
    options = {"complex_func": True, "epsabs": 1e-13, "epsrel": 1e-11, "limit": 500}
    total = sum(
        quad(lambda e: within(e) + between(e), low, high, **options)[0]
        for low, high in zip(marks, marks[1:], strict=False)
    )
    return 1j * constants.e**2 / (np.pi * constants.hbar) * total


def graphene(hertz, mu, tau, kelvin):
    keys = f"chemical_potential: {mu} eV, relaxation_time: {tau * 1e12} ps, temperature: {kelvin} K"
    cell = strip(f"{{graphene: {{{keys}}}}}", f"lattice: {{type: square, a: 100 nm}}\nfrequency: {hertz} Hz")
    return cell.media(cell.frequencies[0])[1].conductance / Z0


@pytest.mark.parametrize(
    "case",
    [
        (3e12, 0.4, 1e-13, 300),
        (193e12, 0.4, 1e-12, 300),
        (190e12, -0.4, 1e-11, 20),
        (30e12, 0, 5e-13, 77),
        (1e12, 0.01, 1e-14, 1000),
        (500e12, 0.1, 1e-13, 300),
        (0, 0.2, 1e-13, 300),
    ],
)
def test_graphene_meets_the_kubo_integral(case):
    assert graphene(*case) == pytest.approx(kubo(*case), rel=1e-8, abs=0)


def test_cold_graphene_is_the_limit_of_warm_and_has_the_universal_conductance():
    assert graphene(50e12, 0.3, 1e-13, 0) == pytest.approx(graphene(50e12, 0.3, 1e-13, 0.1), rel=1e-7, abs=0)
    assert graphene(500e12, 0, 1e-12, 0) == pytest.approx(
        constants.e**2 / 4 / constants.hbar, rel=1e-8, abs=0
    )


def test_apertures_and_later_solids_cut_a_sheet_and_a_surface_does_not():
    geometry = parse_cell(
        CUBE
        + """inclusions:
  - {shape: box, size: [endless, 0.8, 0], center: [0, 0, 0.5], material: pec}
  - {shape: cylinder, radius: 0.1, height: 0, center: [0, 0, -0.5], material: aperture}
  - {shape: box, size: [0, 1, 1], center: [0.15, 0, 0], material: aperture}
  - {shape: cylinder, radius: 0.05, center: [0.3, 0, 0], material: 4}
  - {shape: box, size: 0.1, center: [-0.3, 0, 0.45], material: 4}
"""
    ).cell().geometry  # fmt: skip
    places = [(0.15, 0), (0, 0), (0.3, 0), (-0.3, 0), (0, 0.45), (7.5, 0.2)]
    for z in (0.5, -0.5, 1.5):
        points = np.array([(x, y, z) for x, y in places])
        assert sheet_at(geometry, points, np.array([0, 0, 1.0])).tolist() == [0, 1, -1, 0, -1, 0]
    assert (sheet_at(geometry, points + [0, 0, 1e-6], np.array([0, 0, 1.0])) == -1).all()
    assert region_at(geometry, points[:2]).tolist() == [0, 0]
    assert sorted(image_centers(geometry.solids[0], geometry.lattice)[:, 2]) == [-0.5, 0.5]


@pytest.mark.parametrize(
    ("lattice", "keys", "size"),
    [
        ("{type: orthorhombic, a: 2, b: 3, c: 1}", "size: [0.5, endless, endless]", (0.25, 1.5, 0.5)),
        ("cubic", "size: [endless, 0.1, 0], rotation: 45", (2**0.5, 0.1, 0)),
        ("{type: hexagonal, c: 2}", "size: [endless, endless, 0]", (1, 3**0.5, 0)),
    ],
)
def test_an_endless_side_is_one_period_long(lattice, keys, size):
    text = f"lattice: {lattice}\nfrequency: 0.1\ninclusions: [{{shape: box, {keys}, material: pec}}]"
    assert parse_cell(text).cell().geometry.solids[0].shape.size == pytest.approx(size)


@pytest.mark.parametrize("gap", [0.1, 0.6])
def test_a_square_ring_is_a_frame_less_its_slit(gap):
    ring = f"shape: split_ring, form: square, outer_radius: 0.4, inner_radius: 0.3, gap: {gap}, material: 4"
    geometry = parse_cell(f"{CUBE}inclusions: [{{{ring}}}]").cell().geometry
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (2000, 3))
    x, y, _ = points.T
    frame = np.abs(np.maximum(abs(x), abs(y)) - 0.35) < 0.05
    assert (region_at(geometry, points) == (frame & ~((x > 0) & (abs(y) < gap / 2)))).all()
