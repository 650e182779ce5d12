"""Which cells the moments engine takes, and what it hands on to the finite elements."""

import numpy as np
import pytest
from boards import ALONG_X, FR4, MOMENTS, RING, Z0, layer, sheet, split_ring
from cells import CUBIC, box, cell, point, rod, sphere

from whitneyhom.errors import InputError
from whitneyhom.waves.engines import engine_names
from whitneyhom.waves.moments import bloch, levels

PATCH = box([0.6, 0.6, 0], "pec")


@pytest.mark.parametrize(
    ("inclusions", "reason"),
    [
        ([*RING, rod(0.03, "pec", height=0.1, center=[-0.35, 0, 0.05])], "inclusions.1 fills only a part"),
        ([box([0.6, 0.6, 0.2], "pec")], "as a via or a thick or tilted plate does"),
        ([box([0.6, 0.6, 0], "pec", rotation=[20, 0, 0])], "a thick or tilted plate"),
        ([PATCH, sphere(0.1, 4, center=[0, 0, 0.3])], "no rounded or tilted solid"),
        ([layer(0, 0.1, {"eps": [2, 2, 3]}), PATCH], "inclusions.0 is anisotropic"),
        ([layer(0.1, 0.4, "-1e6+1e5j"), PATCH], "too many wavelengths or skin depths"),
    ],
)
def test_it_says_why_it_does_not_apply(inclusions, reason):
    with pytest.raises(InputError, match=reason):
        engine_names(cell(*inclusions, frequency=0.1, **MOMENTS))


@pytest.mark.fem
def test_auto_prefers_it_for_sheets_on_layers_only():
    keys = {"lattice": CUBIC, "frequency": 0.1}
    assert engine_names(cell(*RING, **keys)) == ("moments", "fem")
    assert engine_names(cell(*RING, mesh={"order": 2}, **keys)) == ("fem",)
    assert engine_names(cell(box([0.6, 0.6, 0.2], "pec"), **keys)) == ("fem",)
    assert engine_names(cell(layer(0, 0.1, FR4), **keys)) == ("layers", "fem")


@pytest.mark.fem
@pytest.mark.slow
def test_a_point_whose_waves_are_in_doubt_goes_to_the_finite_elements(monkeypatch):
    monkeypatch.setattr(bloch, "_WAVE_SLACK", 0.0)  # No wave then passes the check of its residual.
    keys = {"lattice": CUBIC, "frequency": 0.2, "tolerance": 0.1, **ALONG_X}
    assert point(PATCH, **keys).engine == "fem"
    forced = point(PATCH, engine="moments", **keys)
    assert forced.status == "failed" and "vouch" in forced.notes[0]


def test_a_tolerance_beyond_its_finest_mesh_is_flagged_and_not_handed_on(monkeypatch):
    monkeypatch.setattr(levels, "_MOST_UNKNOWNS", 200)
    result = point(PATCH, lattice=CUBIC, frequency=0.2, tolerance=1e-6, **ALONG_X)
    assert (result.engine, result.status) == ("moments", "unconverged") and "unknowns" in result.notes[0]


def test_thin_copper_is_a_film_with_the_error_of_that_model():
    """The film is many skin depths thick, so it has two surface impedances in parallel."""
    keys = {
        "lattice": {"type": "cubic", "a": "5 mm"},
        "unit": "mm",
        "frequency": "5 GHz",
        "engine": "moments",
    }
    keys |= {"tolerance": 0.1, **ALONG_X}
    ring = split_ring(outer_radius=2, inner_radius=1.5, gap=0.5)
    film = point(ring | {"height": 0.01, "material": {"conductivity": 5.8e7}}, **keys)
    perfect = point(ring, **keys)
    resistive = point(ring | {"material": sheet(2 * Z0 / (0.01845 * (1 - 1j)))}, **keys)
    assert (
        film.zeta[1, 1].imag == pytest.approx(resistive.zeta[1, 1].imag, rel=0.02)
        and film.zeta[1, 1].imag > 1e-4
    )
    assert film.zeta[1, 1].real == pytest.approx(perfect.zeta[1, 1].real, rel=2e-3)
    # t/g = 0.02 gives (t/πg)(1 + ln 4πg/t).
    assert film.indicators["discretization"] == pytest.approx(
        0.02 / np.pi * (1 + np.log(200 * np.pi)), rel=0.1
    )
    tight = point(ring | {"height": 0.01, "material": {"conductivity": 5.8e7}}, **keys | {"tolerance": 0.02})
    assert tight.status == "unconverged" and "taken as a sheet" in tight.notes[0]
