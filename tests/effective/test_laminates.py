"""The ζ of flat layers: uniaxial, and exact for the waves along the normal, however the cell is typed."""

import numpy as np
import pytest
import yaml
from cells import CUBIC, bilayer, box, point
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from whitneyhom import compare_slab
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.reading.load import parse_cell

FEM = pytest.param("fem", marks=pytest.mark.fem)
# Silica, silicon and silica at 1550 nm, with a period of 220 nm.
LOW, HIGH, FREQUENCY = 2.085, 12.11, 220 / 1550
TILTED = {"eps": [7, 3, 4], "rotation": [20, 35, 50]}
FARADAY = {"eps": [[5, 0, 0], [0, 5, "1j"], [0, "-1j", 5]]}
VOIGT = {"eps": [[5, "1j", 0], ["-1j", 5, 0], [0, 0, 5]]}


def stack(layers, **keys):
    listed = [{"thickness": thickness, "material": material} for thickness, material in layers]
    return parse_cell(yaml.safe_dump({"layers": listed, "frequency": FREQUENCY, **keys}))


def solved(study):
    return Homogenizer(study.cell()).point(FREQUENCY)


def across_the_layers():
    """ε = n/Z and μ = nZ of Herpin's equivalent layer, from the transfer matrix of the symmetric period."""
    omega, transfer = 2 * np.pi * FREQUENCY, np.eye(2)
    for n, thickness in ((LOW**0.5, 0.25), (HIGH**0.5, 0.5), (LOW**0.5, 0.25)):
        cos, sin = np.cos(omega * n * thickness), np.sin(omega * n * thickness)
        transfer = transfer @ [[cos, sin / n], [-sin * n, cos]]
    n, impedance = np.arccos(transfer[0, 0]) / omega, np.sqrt(-transfer[0, 1] / transfer[1, 0])
    return n / impedance, n * impedance


def along_the_layers(frequency=FREQUENCY):
    """(ε, μ) across and within the layers, from the even waves along them, with Z taken in the silica."""

    def index(weights):
        def mismatch(n):
            q = 2 * np.pi * frequency * np.sqrt(np.array([LOW, HIGH]) - n**2 + 0j)
            return (q / weights * np.tan(q / 4)).sum().real

        return brentq(mismatch, LOW**0.5, HIGH**0.5, xtol=1e-14)

    def face_over_mean(n, weights):
        """The field along z on the cell's face, over the mean across the cell of that field / weights."""
        q = 2 * np.pi * frequency * np.sqrt(np.array([LOW, HIGH]) - n**2 + 0j)
        return 1 / (np.cos(q[0] / 4) * (2 * np.tan(q / 4) / q / weights).sum()).real

    te, tm = index(np.ones(2)), index(np.array([LOW, HIGH]))
    mu_across, eps_across = face_over_mean(te, np.ones(2)), face_over_mean(tm, np.array([LOW, HIGH]))
    return (eps_across, mu_across), (te**2 / mu_across, tm**2 / eps_across)


def uniaxial(axis, across, within):
    return np.diag(
        np.ravel([np.where(np.arange(3) == axis, *pair) for pair in zip(across, within, strict=True)])
    )


WAYS = {
    "2D box": lambda **keys: point(box([0.5, 1], HIGH), **keys),
    "long cell": lambda **keys: point(box([0.5, 7], HIGH), lattice={"vectors": [[1, 0], [0, 7]]}, **keys),
    "3D": lambda **keys: point(
        box([0.5, 2, 1], HIGH), lattice={"vectors": np.diag([1, 2, 0.3]).tolist()}, **keys
    ),
    "no symmetry": lambda **keys: point(box([0.5, 1], HIGH), symmetry="none", **keys),
    "weights": lambda **keys: point(box([0.5, 1], HIGH), basis={"weights": [1, 5]}, **keys),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("normal", "xy")
def test_isotropic_layers_are_uniaxial_with_the_values_of_the_waves_along_the_normal(way, normal):
    result = WAYS[way](host=LOW, frequency=FREQUENCY, incidence={"normal": normal}, tolerance=1e-8)
    across, within = along_the_layers()
    assert_allclose(
        result.zeta, uniaxial(0, across, across_the_layers() if normal == "x" else within), atol=1e-7
    )
    assert result.zeta[1, 1] == result.zeta[2, 2] and result.zeta[4, 4] == result.zeta[5, 5]
    assert np.count_nonzero(result.zeta) == np.count_nonzero(result.zeta_error) == 6


@pytest.mark.parametrize("engine", ["layers", FEM])
@pytest.mark.parametrize(("polarization", "own"), [("Ez", [2, 3, 4]), ("Hz", [0, 1, 5])])
def test_one_polarization_of_a_grating_has_the_entries_that_both_have(polarization, own, engine):
    keys = {"host": LOW, "frequency": FREQUENCY, "polarization": polarization, "engine": engine}
    result = point(box([1, 0.5], HIGH), **keys)
    assert_allclose(result.zeta.diagonal()[own], uniaxial(1, *along_the_layers()).diagonal()[own], atol=3e-5)
    assert set(result.polarizations) == {polarization} and np.isfinite(result.zeta).sum() == 9


def test_a_gap_across_a_grating_does_not_touch_its_matrix():
    result = point(box([1, 0.5], HIGH), host=LOW, frequency=0.19)
    assert result.status == "ok" and abs(result.k[2, 1].real) == pytest.approx(0.5)
    assert_allclose(result.zeta, uniaxial(1, *along_the_layers(0.19)), atol=3e-5)


def test_an_unsymmetric_stack_has_the_logarithm_of_its_transfer_matrix():
    zeta, within = solved(stack([(0.3, "6+0.2j"), (0.7, 1)])).zeta, [1, 2, 4, 5]
    assert_allclose(zeta[np.ix_(within, within)], bilayer(6 + 0.2j, 0.3, FREQUENCY), atol=1e-7)


def test_an_unsymmetric_grating_is_uniaxial_lossless_and_the_same_in_2d_and_3d():
    flat = point(box([1, 0.4], 9, center=[0, 0.2]), frequency=0.1)
    solid = point(box([1, 0.4, 1], 9, center=[0, 0.2, 0]), lattice=CUBIC, frequency=0.1, tolerance=1e-6)
    assert_allclose(flat.zeta, solid.zeta, atol=1e-6)
    assert flat.zeta[0, 0] == flat.zeta[2, 2] and flat.zeta[0, 5] == -flat.zeta[2, 3]
    assert abs(flat.zeta[0, 5]) > 0.1 and flat.indicators["reciprocity"] < 1e-6
    assert_allclose(flat.zeta, flat.zeta.conj().T, atol=1e-6)


@pytest.mark.parametrize("method", ["whitney", "face"])
@pytest.mark.parametrize(
    "layers",
    [
        [(0.25, LOW), (0.5, HIGH), (0.25, LOW)],
        [(0.2, "-8+0.5j"), (0.5, 4), (0.3, 2)],
        [(0.3, 2), (0, {"sheet_resistance": 500}), (0.7, 5)],
        *([(0.3, 2), (0.5, tensor), (0.2, 9)] for tensor in (TILTED, FARADAY, VOIGT)),
        [(0.4, {"eps": [7, 3, 4], "rotation": 30}), (0.6, 2)],
    ],
    ids=["symmetric", "metal", "sheet", "tilted", "Faraday", "Voigt", "tilted in 2D"],
)
def test_the_slab_is_exact_at_normal_incidence(layers, method):
    result = compare_slab(stack(layers, method=method, tolerance=1e-8), 10)
    assert np.abs(result.lattice.r).max() > 0.05 and np.max(result.error) < 1e-7


def test_a_stack_of_tensors_has_the_symmetry_of_its_tensors():
    """Turning the layers' axes about the normal turns the entries within the layers along with them."""
    angle, within = np.radians(25), np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
    upright, turned = (
        point(
            box([0.4, 1, 1], {"eps": [7, 3, 9], "rotation": [degrees, 0, 0]}), lattice=CUBIC, frequency=0.15
        ).zeta
        for degrees in (0, 25)
    )
    turn = np.kron(np.eye(2), [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    assert_allclose(turned[within], turn @ upright[within] @ turn.T, atol=1e-6)
    assert abs(turned[1, 2]) > 0.5 and np.abs(turned[:3, 3:]).max() == 0


@pytest.mark.fem
def test_diagonal_stripes_are_uniaxial_about_their_normal():
    zeta = point(box([0.3, 2**0.5], 6, rotation=45), frequency=0.1, tolerance=1e-4).zeta
    within = np.array([1, -1, 0]) / 2**0.5
    assert within @ zeta[:3, :3] @ within == pytest.approx(zeta[2, 2], abs=1e-12)
    assert zeta[2, 2] == pytest.approx(1 + 5 * 0.3 * 2**0.5, rel=0.1)


def test_the_papers_own_fit_is_left_as_it_is():
    zeta = solved(stack([(0.25, LOW), (0.5, HIGH), (0.25, LOW)], basis={"weighting": "plain"})).zeta
    assert abs(zeta[1, 1] - zeta[2, 2]) > 0.1
