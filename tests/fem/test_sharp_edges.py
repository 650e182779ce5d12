"""The error estimate at the edges and corners of 3D conductors, against values found by other methods."""

import numpy as np
import pytest
from cells import CUBIC, box, cell, point, rod
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from whitneyhom.results.columns import zeta_scale

pytestmark = pytest.mark.fem

# The references for sheets are from a spectral moment method, extrapolated from grids of 20 to 80.
PATCH = box([0, 0.6, 0.6], "pec")
BOARD = box([1, 1, 0.1], {"eps": 4.4, "loss_tangent": 0.02}, center=[0, 0, 0.05])
RING = {"shape": "split_ring", "form": "square", "outer_radius": 0.4, "inner_radius": 0.3, "gap": 0.1}


def solved(*inclusions, **keys):
    """The point, and its estimated absolute error."""
    result = point(*inclusions, lattice=CUBIC, engine="fem", **keys)
    assert result.status == "ok", result.notes
    return result, result.indicators["discretization"] * zeta_scale(result.zeta)


@pytest.mark.parametrize("tolerance", [2e-3, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_a_conducting_cube_has_its_polarizability(tolerance):
    """3.644305 times its volume (Helsing and Perfekt, 2013). Clausius and Mossotti leave out about 1e-5."""
    result, error = solved(box([0.2, 0.2, 0.2], "pec"), frequency=0, tolerance=tolerance)
    dipoles = 3.644305 * 0.2**3
    assert abs(result.zeta[0, 0] - 1 - dipoles / (1 - dipoles / 3)) < 2 * error < dipoles / 5


@pytest.mark.parametrize("tolerance", [3e-2, 1e-2, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_the_estimate_covers_the_error_of_static_patches(tolerance):
    result, error = solved(PATCH, frequency=0, tolerance=tolerance)
    assert error / 10 < result.zeta[1, 1].real - 1.2437 < 2 * error


@pytest.mark.parametrize(
    ("inclusions", "frequency", "wave_number"),
    [
        ([PATCH], 0.2, 0.22471),
        pytest.param(
            [BOARD, RING | {"height": 0, "material": "pec"}], 0.1, 0.23368 + 0.00441j, marks=pytest.mark.slow
        ),
    ],
)
def test_the_estimate_covers_the_error_of_waves_through_sheets(inclusions, frequency, wave_number):
    """K = f √(εμ), and here neither ε nor μ is below 0.9."""
    result, error = solved(*inclusions, frequency=frequency, tolerance=2e-2)
    assert np.abs(result.k[:, 0] - wave_number).min() < frequency * error < (abs(wave_number) - frequency) / 5


@pytest.mark.parametrize("frequency", [0, pytest.param(0.01, marks=pytest.mark.slow)])
def test_a_tilted_disc_has_its_exact_polarizabilities(frequency):
    """16r³/3 for e in its plane, and -8r³/3 for h across it. Clausius and Mossotti leave out about 1e-4."""
    radius, angles = 0.2, [35, 20, 0]
    disc = rod(radius, "pec", height=0, rotation=angles)
    result, error = solved(disc, frequency=frequency, tolerance=2e-3, basis={"probes": []})
    normal = Rotation.from_euler("xyz", angles, degrees=True).apply([0, 0, 1])
    across = np.outer(normal, normal)
    electric, magnetic = (alpha / (1 - alpha / 3) for alpha in np.array([16, -8]) * radius**3 / 3)
    exact = np.eye(6) + block_diag(electric * (np.eye(3) - across), magnetic * across)
    assert (np.abs(result.zeta - exact) < 3 * result.zeta_error + 1e-4).all()
    assert 3 * error < electric / 5


@pytest.mark.slow
def test_a_via_joins_two_patches():
    """They then float at one potential. Edge elements at a low frequency must agree with the nodal ones."""
    patches = [box([0.6, 0.6, 0], "pec", center=[0, 0, z]) for z in (-0.2, 0.2)]
    (static, first), (slow, second), (apart, _) = (
        solved(*patches, box([0.1, 0.1, length], "pec"), frequency=f, tolerance=2e-2, basis={"probes": []})
        for length, f in ((0.4, 0), (0.4, 0.005), (0.3, 0))
    )
    assert abs(slow.zeta[2, 2] - static.zeta[2, 2]) < first + second
    assert static.zeta[2, 2].real - apart.zeta[2, 2].real > 10 * (first + second)


def test_a_resonance_does_not_size_the_mesh_of_a_whole_sweep():
    from whitneyhom.waves.fem.levels import levels

    def size(frequency):
        resonant = {"eps": 4, "lorentz": [{"strength": 10, "resonance": 0.2, "damping": 0.001}]}
        return next(levels(cell(box([0.5, 0.5], resonant), frequency=frequency), False)).sizes.region[1]

    assert size({"from": 0.1, "to": 0.198, "points": 50}) > 1.4 * size(0.198)


def test_narrow_gaps_between_corners_reach_the_default_tolerance():
    result = point(box([0.995, 0.99], 12.25), frequency=0.1, polarization="Hz")
    assert result.status == "ok" and result.indicators["discretization"] <= 1e-6
