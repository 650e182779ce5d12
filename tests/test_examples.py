"""Every example runs, and shows what its comments promise."""

import numpy as np
import pytest

from whitneyhom import homogenize, load_cell
from whitneyhom.reading.examples import examples

COARSE = {"mesh.order": 2, "mesh.size": 0.4, "tolerance": 0.1}
ONE_WAVE = {"basis": {"directions": ["x"], "probes": []}, "tolerance": 0.5}
FEM, SLOW = [pytest.mark.fem], [pytest.mark.fem, pytest.mark.slow]


def is_bianisotropic(zeta):
    return abs(zeta[0, 1, 5]) > 0.05 and zeta[0, 5, 1] == pytest.approx(-zeta[0, 1, 5], rel=0.1)


# For each example: its marks, values that make it quick, and what ζ (frequencies, 6, 6) must show.
PROMISES = {
    "rods": ([], {}, lambda z: z[0, 0, 0] == pytest.approx(2.015925, abs=1e-6)),
    "wire-medium": ([], {}, lambda z: z[0, 2, 2].real < 0 < z[-1, 2, 2].real),
    "hexagonal-holes": (FEM, {}, lambda z: z[0, 2, 2] == pytest.approx(12.1 - 11.1 * np.pi * 0.18 / 3**0.5)),
    "multilayer": ([], {}, lambda z: (z[:, 1, 1].real < 0).all() and (z[:, 0, 0].real > 0).all()),
    "niobate-grating": (
        [],
        {"wavelength": 2000},
        lambda z: z[0, 0, 1].real < -0.01 and z[0, 1, 1].real > z[0, 0, 0].real,
    ),
    "ferrite-rods": ([], {"frequency": ["6 GHz", "8 GHz"]}, lambda z: z[0, 3, 4].imag < 0 < z[1, 3, 4].imag),
    "graphene-ribbons": (
        FEM,
        {"frequency": ["4 THz", "5.4 THz", "7 THz"]},
        lambda z: z[:, 1, 1].imag.argmax() == 1,
    ),
    "mie-spheres": (FEM, COARSE, lambda z: z[-1, 3, 3].real > 1.3 > z[0, 3, 3].real),
    "gold-spheres": (FEM, COARSE | {"mesh.size": "20 nm"}, lambda z: z[:, 0, 0].imag.argmax() == 1),
    "split-ring": (SLOW, COARSE, is_bianisotropic),
    "microwave-split-ring": (SLOW, COARSE | {"mesh.size": 2}, is_bianisotropic),
    "fishnet": (SLOW, COARSE, lambda z: z[0, 1, 1].real < 0),
    "gold-ring": (SLOW, COARSE | {"mesh.size": 120, "wavelength": 2400}, is_bianisotropic),
    "rings-and-wire": (
        SLOW,
        ONE_WAVE | {"frequency": "11.5 GHz"},
        lambda z: z[0, 1, 1].real < 0 and z[0, 5, 5].real < 0.5,
    ),
    "woodpile": (SLOW, {"wavelength": 10}, lambda z: z[0, 0, 0].real > z[0, 2, 2].real > 2),
    # Hashin and Shtrikman's bounds for the volume fractions, 0.740 and 0.183.
    "opal": (SLOW, {"wavelength": "4000 nm"}, lambda z: 1.74 < z[0, 0, 0].real < 1.78),
    "inverse-opal": (SLOW, {"wavelength": "30 um"}, lambda z: 1.5 < z[0, 0, 0].real < 2.5),
    "helix": (SLOW, COARSE, lambda z: abs(z[0, 2, 5]) > 0.01),
}


def test_no_example_is_left_out():
    assert set(PROMISES) == set(examples())


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks) for name, (marks, *_) in PROMISES.items()])
def test_an_example(name):
    _, overrides, holds = PROMISES[name]
    result = homogenize(load_cell(examples()[name], overrides), jobs=1)
    assert set(result.status.ravel()) <= {"ok", "unconverged" if overrides else "ok"}
    assert holds(result.zeta)


@pytest.mark.fem
@pytest.mark.slow
def test_a_left_handed_helix_has_the_opposite_chirality():
    right, left = (
        homogenize(load_cell(examples()["helix"], COARSE | {"inclusions.0.handedness": hand})).zeta[0]
        for hand in ("right", "left")
    )
    assert left[2, 5] == pytest.approx(-right[2, 5], rel=0.1) and abs(right[2, 5]) > 0.01


@pytest.mark.fem
@pytest.mark.slow
def test_rings_and_a_wire_have_the_index_in_the_readme():
    result = homogenize(load_cell(examples()["rings-and-wire"], ONE_WAVE | {"frequency": "11.5 GHz"}))
    assert np.abs(result.k[0, :2, 0] / result.frequency[0] - (-1.5 + 0.2j)).min() < 0.1
