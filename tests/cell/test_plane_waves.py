"""The plane waves of ζ, against the dispersion relations of simple media."""

import numpy as np
import pytest

from whitneyhom.cell.plane_waves import plane_wave_roots

X, Y = np.eye(3)[:2]


def test_a_uniaxial_medium_has_an_ordinary_and_an_extraordinary_wave():
    along, across, frequency, ky = 2.0, 5 + 0.3j, 0.7, 0.4
    roots = plane_wave_roots(np.diag([along, across, across, 1, 1, 1]), X, frequency, 4, ky * Y)
    squares = np.array([across * frequency**2 - ky**2, across * (frequency**2 - ky**2 / along)])
    assert np.sort(roots) == pytest.approx(np.sort(np.outer([1, -1], np.sqrt(squares)).ravel()))


def test_a_chiral_medium_splits_the_index_at_each_frequency():
    zeta, frequencies = np.kron([[4, 0.3j], [-0.3j, 1]], np.eye(3)), np.array([0.1, 0.2])
    roots = plane_wave_roots(np.array([zeta, zeta]), X, frequencies, 4)
    assert np.abs(roots) == pytest.approx(np.outer(frequencies, [1.7, 1.7, 2.3, 2.3]))


def test_undetermined_fields_are_left_out():
    zeta = np.diag([np.nan, np.nan, 9, 1, 1, np.nan])
    assert np.abs(plane_wave_roots(zeta, Y, 0.1, 2)) == pytest.approx([0.3, 0.3])
    assert np.abs(plane_wave_roots(np.diag([9, 1, 1]), Y, 0.1, 2, components=[2, 3, 4])) == pytest.approx(0.3)
    assert np.isnan(plane_wave_roots(np.full((6, 6), np.nan), Y, 0.1, 2)).all()


def test_a_wave_at_its_cutoff_has_a_root_at_zero():
    roots = plane_wave_roots(np.diag([1, 4, 4, 1, 1, 1]), X, 0.5, 4, 0.5 * Y)
    assert np.abs(roots) == pytest.approx([0, 0, 0.75**0.5, 0.75**0.5], abs=1e-7)
