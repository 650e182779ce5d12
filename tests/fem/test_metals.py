"""Metals by their skin or as films, against a resolved inside."""

import numpy as np
import pytest
from cells import CUBIC, box, cell, point, rod
from numpy.testing import assert_allclose
from slabs import film_table, real_slab

from whitneyhom.cell.geometry import Box, Geometry, Lattice, Solid
from whitneyhom.cell.materials import Constant
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.waves.fem.engine import measures_of
from whitneyhom.waves.metals.films import Film, plates_of
from whitneyhom.waves.metals.models import Metals

ALONG_X = {"basis": {"directions": ["x"], "probes": []}}
FEM = pytest.mark.fem


def metal(depth, frequency):
    """The conductor that has this skin depth."""
    return f"{2 / (2 * np.pi * frequency * depth) ** 2}j"


def distance(first, second):
    return np.nanmax(np.abs(first.zeta - second.zeta)) / max(1, np.nanmax(np.abs(second.zeta)))


def treatment(*inclusions, frequency, **keys):
    return Metals(cell(*inclusions, frequency=frequency, **keys), measures_of).treatment(frequency)


@FEM
@pytest.mark.parametrize("polarization", ["Ez", "Hz"])
def test_the_surface_impedance_meets_the_harmonics_at_second_order(polarization):
    keys, errors = {"frequency": 0.2, "polarization": polarization}, []
    for depth in (1.6e-4, 0.4e-4):
        wire = rod(0.02, metal(depth, 0.2))
        skin, exact = point(wire, engine="fem", tolerance=1e-8, **keys), point(wire, tolerance=1e-9, **keys)
        errors.append(distance(skin, exact))
        assert errors[-1] < skin.indicators["discretization"] < 1e-4
        assert skin.status == "unconverged" and "surface impedance" in skin.notes[0]
        assert errors[-1] < distance(point(rod(0.02, "pec"), **keys), exact) / 50
    assert errors[1] < errors[0] / 8


@FEM
def test_the_surface_impedance_meets_a_resolved_skin_at_corners():
    bar, keys = box([0.3, 0.3], metal(2e-3, 0.2)), {"frequency": 0.2, "polarization": "Ez", **ALONG_X}
    assert treatment(bar, tolerance=0.03, **keys).skins and not treatment(bar, tolerance=1e-3, **keys).skins
    skin, resolved = (point(bar, tolerance=tolerance, **keys) for tolerance in (0.03, 1e-3))
    assert distance(skin, resolved) < skin.indicators["discretization"] < 5e-3
    assert_allclose(skin.zeta[2, 2].imag, resolved.zeta[2, 2].imag, rtol=0.15)


@FEM
def test_a_sweep_changes_from_the_mesh_to_the_skin():
    keys = {"frequency": [1e-3, 0.2], "polarization": "Hz", "tolerance": 1e-3, "unit": "m"}
    wire = rod(0.2, {"conductivity": 2e3})
    fem, exact = (cell(wire, engine=engine, **keys) for engine in ("fem", "harmonics"))
    assert [bool(Metals(fem, measures_of).treatment(f).skins) for f in fem.frequencies] == [False, True]
    first, second = Homogenizer(fem), Homogenizer(exact)
    for frequency in fem.frequencies:
        found, known = first.point(frequency), second.point(frequency)
        assert found.status == "ok"
        assert_allclose(found.zeta[5, 5].imag, known.zeta[5, 5].imag, rtol=0.02)


@FEM
def test_a_thin_solid_tends_to_its_sheet():
    keys = {"frequency": 0.15, "polarization": "Hz", "tolerance": 1e-4, **ALONG_X}
    sheet = point(box([0, 0.5], "pec"), **keys)
    thick, thin, flattened = (
        distance(point(box([t, 0.5], "pec"), **keys), sheet) for t in (1e-2, 2e-3, 1e-7)
    )
    assert flattened < 1e-6 and thick / 5 < thin < thick / 3 < 1e-2


@pytest.mark.parametrize("depths", [0.01, 1, 3, 30])
def test_a_film_has_the_impedance_of_its_thickness(depths):
    """Lit alike from both sides it absorbs as its sheet does, however many skin depths thick it is."""
    eps, thickness = complex(metal(1e-5 / depths, 0.2)), 1e-5
    r, t = film_table([(eps, 1, thickness)], 0.2, [0])[:, 0, 0]
    conductance = Film(Constant(eps), thickness).medium(0.2).conductance
    assert_allclose(1 + r + t, 4 / (2 + conductance), rtol=1e-8)


@FEM
@pytest.mark.slow
def test_a_film_that_cannot_be_meshed_is_flattened_and_flagged():
    eps, keys = metal(1e-7, 0.2), {"frequency": 0.2, "polarization": "Ez", "engine": "fem", "tolerance": 1e-3}
    found, error = real_slab(box([1e-7, 1], eps), layers=1, angles=[20], **keys)
    gap = (1, 1, 0.5 - 5e-8)
    r, _ = film_table([gap, (complex(eps), 1, 1e-7), gap], 0.2, [20])[:, 0, 0]
    assert abs(found[0, 0, 0] - r) < 1e-4 and error > 1e-3


@FEM
def test_a_film_on_a_substrate_is_within_its_estimate():
    film = box([0.2, 1], 4.4, center=[-0.1, 0]), box([2e-4, 0.5], metal(2e-4, 0.15), center=[1e-4, 0])
    keys = {"frequency": 0.15, "polarization": "Ez", "mesh": {"order": 6}, **ALONG_X}
    (plate,) = treatment(*film, tolerance=0.05, **keys).plates
    assert abs(plate.sheet.center[0]) < 1e-12
    flat, resolved = point(*film, tolerance=0.05, **keys), point(*film, tolerance=1e-3, **keys)
    assert 1e-4 < distance(flat, resolved) < flat.indicators["discretization"] < 1e-2


@pytest.mark.parametrize(
    ("others", "place"),
    [
        ([], 0.005),
        ([Solid(Box((0.2, 1)), 2, (-0.1, 0, 0))], 0),
        ([Solid(Box((0.2, 1)), 2, (1.11, 0, 0))], 0.01),  # on the image of a substrate
        ([Solid(Box((0.2, 1)), 2, (-0.1, 0, 0)), Solid(Box((0.2, 1)), 3, (0.11, 0, 0))], None),
        ([Solid(Box((0.2, 0.1)), 0, (0.1, 0, 0))], None),  # a hole that starts at its face
        ([Solid(Box((0.01, 0.5)), 1, (0.015, 0, 0))], None),  # two layers of metal
    ],
)
def test_a_plate_is_flattened_onto_its_support_and_only_if_nothing_else_changes(others, place):
    geometry = Geometry(Lattice(((1, 0), (0, 1))), (Solid(Box((0.01, 0.5)), 1, (0.005, 0, 0)), *others))
    places = [plate.sheet.center[0] for plate in plates_of(geometry, (1,))]
    assert places == ([] if place is None else [pytest.approx(place, abs=1e-12)])


@FEM
def test_an_opaque_film_keeps_its_inside_and_its_waves():
    eps, omega, thickness = -75000 + 1.5e6j, 2.4, 0.005
    result = point(
        box([thickness, 1], str(eps).strip("()")),
        frequency=omega / (2 * np.pi),
        polarization="Ez",
        engine="fem",
        tolerance=0.03,
        **ALONG_X,
    )
    n, (a, b) = np.sqrt(eps), omega * np.array([thickness, 1 - thickness])
    exact = np.arccos(np.cos(n * a) * np.cos(b) - (n + 1 / n) / 2 * np.sin(n * a) * np.sin(b))
    assert abs(exact.imag) > 11
    assert_allclose(np.abs(2 * np.pi * result.k[:, 0].imag), abs(exact.imag), rtol=1e-3)


@FEM
@pytest.mark.slow
def test_wires_in_three_dimensions_have_the_loss_of_those_in_two():
    keys = {"frequency": 0.2, **ALONG_X}
    wire = rod(0.2, metal(1e-3, 0.2))
    solid, plane = point(wire, lattice=CUBIC, **keys), point(wire, **keys)
    entries = [1, 2, 4, 5]
    assert_allclose(
        solid.zeta.diagonal()[entries].imag, plane.zeta.diagonal()[entries].imag, rtol=0.05, atol=2e-5
    )
