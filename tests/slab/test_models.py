"""The homogeneous slab, and the routes to a smaller error."""

import numpy as np
import pytest
from cells import CRYSTAL, rod
from numpy.testing import assert_allclose
from slabs import film_table, study

from whitneyhom import compare_slab
from whitneyhom.cell.cut import Cut
from whitneyhom.slab.homogeneous import UniformSlab
from whitneyhom.slab.pointwise import pointwise_levels
from whitneyhom.slab.real import Question, converge
from whitneyhom.waves.light import Light

ANGLES = np.array([0.0, 35.0, -70.0, 89.99])
PAPER = {"frequency": 0.24959, "polarization": "Hz"}


def uniform(angles, phase):
    return UniformSlab([Light(1.0, angle) for angle in np.atleast_1d(angles).tolist()], phase)


def slab_amplitudes(zeta, angles, phase):
    return uniform(angles, phase).of_finite_zeta(zeta)


def isotropic(eps, mu, chirality=0):
    return np.kron([[eps, 1j * chirality], [-1j * chirality, mu]], np.eye(3))


def lossless(seed):
    rng = np.random.default_rng(seed)
    part = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    return 2 * np.eye(6) + 0.2 * (part + part.conj().T)


@pytest.mark.parametrize(("eps", "mu"), [(4, 1), (-2 + 0.1j, -1.5 + 0.1j), (-30 + 1j, 1), (0.2, 1), (1, 1)])
@pytest.mark.parametrize("thickness", [0.01, 3, 1e5])
def test_an_isotropic_slab_gives_the_airy_formula(eps, mu, thickness):
    found = slab_amplitudes(isotropic(eps, mu), ANGLES[:3], 2 * np.pi * 0.2 * thickness)
    r, t = film_table([(eps, mu, thickness)], 0.2, ANGLES[:3])
    assert_allclose([found[:, [0, 1], [0, 1]], found[:, [2, 3], [0, 1]]], [r, t], atol=1e-8)


def test_a_chiral_slab_rotates_the_polarization_by_its_closed_form():
    """The circular waves have n ± κ and one impedance, so Airy's t turns by κωd, and r does not turn."""
    phase, chirality = 2 * np.pi * 0.2 * 3, 0.1
    found = slab_amplitudes(isotropic(3, 1.2, chirality), ANGLES[:1], phase)[0]
    r, t = film_table([(3, 1.2, 3)], 0.2, [0])[:, 0]
    turn = chirality * phase
    # With D = εE + iκH the wave ŷ + iẑ has n + κ, so E turns from y toward -z.
    assert_allclose(
        found[2:, :2], t[0] * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    )
    assert_allclose(found[:2, :2], np.diag(r), atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_a_hermitian_matrix_conserves_power(seed):
    found = slab_amplitudes(lossless(seed), ANGLES, 40.0)
    assert_allclose(found.conj().swapaxes(1, 2) @ found, [np.eye(4)] * 4, atol=1e-9)


def test_undetermined_entries_spoil_only_what_needs_them():
    result = compare_slab(study(CRYSTAL, frequency=0.2, basis={"directions": ["x"]}), 3, [0, 20])
    complete = compare_slab(study(CRYSTAL, frequency=0.2), 3)
    assert_allclose(result.effective.r[0, 0], complete.effective.r[0, 0], atol=1e-6)
    assert np.isnan(result.effective.r[0, 1]).all() and np.isfinite(result.lattice.r).all()
    assert "undetermined or singular" in result.notes[0, 1, 0]


def test_a_singular_matrix_gives_nan():
    assert np.isnan(uniform(ANGLES, 1.0).of_zeta(isotropic(0, 1), 1e-6)).all()


def test_the_face_method_is_far_better_at_normal_incidence():
    # From finite elements and the Airy formula: 0.053 and 0.002.
    errors = [compare_slab(study(CRYSTAL, method=m, **PAPER), 5).error.item() for m in ("whitney", "face")]
    assert_allclose(errors, [0.053, 0.002], atol=1e-3)


def test_adapting_halves_the_worst_error_and_keeps_the_form_of_zeta():
    result = compare_slab(study(CRYSTAL, **PAPER), 5, [0, 15, 30, 45, 60], adapt=True)
    assert result.error.max() < 0.15 and result.error_of("bulk").max() > 0.3
    block = result.zeta[0][np.ix_([0, 1, 5], [0, 1, 5])]
    assert_allclose(block, np.diag(block.diagonal().real), atol=1e-12)
    assert np.isnan(result.zeta[0, 2, 2])
    assert_allclose(result.bulk_zeta[0, 0, 0], 2.015925, atol=2e-6)


def test_a_fit_that_strays_far_from_the_bulk_says_so():
    result = compare_slab(
        study(CRYSTAL, frequency=[0.1, 0.38], polarization="Hz"), 5, [0, 15, 30, 45, 60], True
    )
    assert ["a mere fit" in note for note in result.notes[:, 0, 0]] == [False, True]


def test_adapting_leaves_alone_what_the_slab_does_not_feel():
    result = compare_slab(study(rod(0.3, "6+1j"), **PAPER), 2, adapt=True)
    assert result.error.item() < 1e-4 < result.error_of("bulk").item()
    assert_allclose(result.zeta[0, 0, 0], result.bulk_zeta[0, 0, 0], atol=1e-8)


@pytest.mark.fem
def test_an_adapted_matrix_is_reciprocal_and_has_only_the_coupling_that_the_cell_allows():
    rods = rod(0.2, 8, center=[-0.15, 0]), rod(0.1, 8, center=[0.28, 0])
    result = compare_slab(study(*rods, tolerance=1e-4, **PAPER), 3, [0, 30], adapt=True)
    zeta = result.zeta[0]
    assert abs(zeta[1, 5]) > 1e-3
    assert_allclose([zeta[1, 5] + zeta[5, 1], zeta[0, 1], zeta[0, 5], zeta[1, 5].real], 0, atol=1e-12)
    assert result.error.max() < result.error_of("bulk").max()


@pytest.mark.parametrize("polarization", ["Ez", "Hz"])
def test_the_unaveraged_solver_gives_the_transfer_matrix_for_a_constant_zeta(polarization):
    hz = np.isin(range(6), [0, 1, 5])
    zeta = (lossless(1) + 0.1j * np.eye(6)) * (hz[:, None] == hz)
    cut = Cut.of(study(frequency=0.2, lattice={"vectors": [[0.8, 0.6], [0, -0.9]]}).cell().lattice)
    levels = pointwise_levels(lambda u: np.broadcast_to(zeta, (*u.shape[:-1], 6, 6)), cut, 0.2, polarization)
    (solved,) = converge(levels, cut, [Question(Light(2 * np.pi * 0.2, 35.0), 3)], 1e-7)
    own = slice(polarization == "Hz", None, 2)
    expected = slab_amplitudes(zeta, np.array(35.0), 2 * np.pi * 0.2 * 2.4)[0]
    assert_allclose(solved.scattering.amplitudes[own, own], expected[own, own], atol=1e-7)


def test_unaveraged_and_averaged_agree_when_the_fit_follows_the_waves_along_x():
    """The interpolants of those waves then solve both problems, and have the same values on the faces."""
    basis = {"directions": ["x", "y"], "weights": [1e5, 1]}
    result = compare_slab(study(CRYSTAL, frequency=0.15, basis=basis), 3, pointwise=True)
    unaveraged = result.responses["pointwise"]
    assert_allclose([unaveraged.r, unaveraged.t], [result.effective.r, result.effective.t], atol=1e-4)
