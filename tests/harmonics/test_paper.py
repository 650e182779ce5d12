"""The checks of Tsukerman, JOSA B 28, 577 (2011), section 5.

K is from treams 0.4.7, static values from Rayleigh's multipole method, and ζ from an order-9
finite-element solve.
"""

import numpy as np
import pytest
from cells import CRYSTAL, point, rod


def rods(*inclusions, **keys):
    return point(*inclusions, engine="harmonics", **keys)


@pytest.mark.parametrize("frequency", [0, 0.05, 0.25, 0.45])
def test_an_empty_cell_is_vacuum(frequency):
    result = rods(frequency=frequency)
    np.testing.assert_allclose(result.zeta, np.eye(6), atol=1e-9)
    assert result.status == "ok" and not result.notes
    assert result.indicators["out_of_basis"] < 1e-9


def test_the_static_field_along_the_rods_sees_the_area_mean():
    zeta = rods(rod(0.4, 3), rod(0.2, "7+1j"), frequency=0, host=2).zeta
    assert zeta[2, 2] == pytest.approx(2 + np.pi * (0.4**2 * (3 - 2) + 0.2**2 * (4 + 1j)))


def maxwell_garnett(radius, eps):
    filling = np.pi * radius**2 * (eps - 1) / (eps + 1)
    return (1 + filling) / (1 - filling)


@pytest.mark.parametrize("eps", [5, 10])
def test_thin_rods_follow_maxwell_garnett_and_thick_ones_depart(eps):
    for radius in (0.05, 0.1):
        assert rods(rod(radius, eps), frequency=0).zeta[0, 0] == pytest.approx(
            maxwell_garnett(radius, eps), abs=1e-7
        )
    assert rods(rod(0.45, eps), frequency=0).zeta[0, 0].real > 1.02 * maxwell_garnett(0.45, eps)


@pytest.mark.parametrize(
    ("eps", "radius", "rayleigh"), [(5, 0.3, 1.465056273), (5, 0.45, 2.533776131), (10, 0.4, 2.429042192)]
)
def test_static_values_match_rayleigh(eps, radius, rayleigh):
    result = rods(rod(radius, eps), frequency=0)
    assert result.status == "ok" and result.indicators["discretization"] <= 1e-6
    assert abs(result.zeta[1, 1] - rayleigh) < max(3 * result.indicators["discretization"], 1e-9)


def test_the_matrix_tends_to_the_static_one_as_the_square_of_the_frequency():
    frequencies = np.array([0.02, 0.01, 0.005])
    static = rods(CRYSTAL, frequency=0, tolerance=1e-9).zeta
    gaps = [
        np.abs(rods(CRYSTAL, frequency=float(f), tolerance=1e-9).zeta - static).max() for f in frequencies
    ]
    assert np.polyfit(np.log(frequencies), np.log(gaps), 1)[0] == pytest.approx(2, abs=0.01)


def test_the_crystal():
    result = rods(CRYSTAL, frequency=0.24959, polarization="Hz")
    assert result.status == "ok"
    np.testing.assert_allclose(
        result.zeta.diagonal()[[0, 1, 5]], [2.015925198, 2.015925198, 0.988738205], atol=2e-8
    )
    assert np.isnan(result.zeta.diagonal()[2:5]).all()


@pytest.mark.parametrize(
    ("frequency", "bloch"),
    [
        (0.02, 0.026628199),
        (0.1, 0.134117448),
        (0.3, 0.44066824),
        (0.35, 0.451088819),
        (0.4, 0.268153475),
        (0.42, 0.086140761j),
    ],
)
def test_eps_and_mu_give_the_gamma_x_bands(frequency, bloch):
    zeta = rods(CRYSTAL, frequency=frequency, polarization="Hz").zeta
    assert frequency * np.sqrt((zeta[1, 1] * zeta[5, 5]).real + 0j) == pytest.approx(bloch, abs=1e-7)


def test_the_second_band_is_double_negative():
    for frequency in np.linspace(0.332, 0.418, 12).tolist():
        result = rods(CRYSTAL, frequency=frequency, polarization="Hz")
        assert result.zeta[1, 1].real < 0 and result.zeta[5, 5].real < 0
        assert result.k[0, 0].real < 0  # the wave that carries power toward +x
    assert rods(CRYSTAL, frequency=0.419, polarization="Hz").zeta[5, 5].real > 0
    assert rods(CRYSTAL, frequency=0.331, polarization="Hz").status == "zone_edge_gap"
