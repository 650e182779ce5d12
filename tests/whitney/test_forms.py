"""Properties of the edge and face functions, on seeded random parallelepipeds of either handedness."""

import numpy as np
import pytest

from whitneyhom.effective.recipe import bloch_integrals
from whitneyhom.whitney.forms import (
    EDGE_AXIS,
    EDGE_START,
    FACE_AXIS,
    FACE_SIDE,
    curl,
    edge_functions,
    face_functions,
)
from whitneyhom.whitney.interpolants import coarse_db, coarse_eh


@pytest.fixture(params=range(6))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def vectors(rng):
    return (np.eye(3) + rng.uniform(-0.35, 0.35, (3, 3))) * rng.choice([-1, 1])


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def numerical_curl(field, vectors, u):
    """Of field(u) -> (3, m). Central differences are exact, since the fields are quadratic."""
    steps = 0.1 * np.linalg.inv(vectors)
    d = [(field(u + step) - field(u - step)) / 0.2 for step in steps]
    return np.array([d[1][2] - d[2][1], d[2][0] - d[0][2], d[0][1] - d[1][0]])


def test_edge_functions_have_unit_circulation_on_their_own_edge_only(vectors, rng):
    # The tangential part is constant along an edge, so any point gives the integral.
    u = EDGE_START - 0.5 + rng.random((12, 1)) * np.eye(3)[EDGE_AXIS]
    circulations = np.einsum("ec,ecf->ef", vectors[EDGE_AXIS], edge_functions(vectors, u))
    np.testing.assert_allclose(circulations, np.eye(12), atol=1e-14)


def test_face_functions_have_unit_flux_through_their_own_face_only(vectors, rng):
    u = rng.uniform(-0.5, 0.5, (6, 3))
    u[range(6), FACE_AXIS] = FACE_SIDE - 0.5
    areas = np.cross(vectors[(FACE_AXIS + 1) % 3], vectors[(FACE_AXIS + 2) % 3]) * np.sign(
        np.linalg.det(vectors)
    )
    np.testing.assert_allclose(
        np.einsum("fc,fcg->fg", areas, face_functions(vectors, u)), np.eye(6), atol=1e-14
    )


def test_curls_of_edge_functions_are_sums_of_face_functions(vectors, rng):
    u = rng.uniform(-0.5, 0.5, 3)
    curls = numerical_curl(lambda p: edge_functions(vectors, p), vectors, u)
    np.testing.assert_allclose(curls, face_functions(vectors, u) @ curl(vectors, np.eye(12)).T, atol=1e-13)


def test_coarse_bloch_fields_satisfy_maxwells_equations(vectors, rng):
    omega, u = 1.3, rng.uniform(-0.5, 0.5, 3)
    circulations, fluxes = bloch_integrals(
        vectors, complex_normal(rng, 4, 2, 3), complex_normal(rng, 4, 3) / 2, omega
    )
    d, b = np.split(coarse_db(vectors, fluxes, u), 2)
    curl_e = numerical_curl(lambda p: coarse_eh(vectors, circulations, p)[:3], vectors, u)
    curl_h = numerical_curl(lambda p: coarse_eh(vectors, circulations, p)[3:], vectors, u)
    np.testing.assert_allclose(curl_e, 1j * omega * b, atol=1e-12)
    np.testing.assert_allclose(curl_h, -1j * omega * d, atol=1e-12)


@pytest.mark.parametrize("axis", range(3))
def test_tangential_eh_and_normal_db_are_continuous_into_the_next_cell(vectors, rng, axis):
    phases = complex_normal(rng, 1, 3) / 2
    circulations, fluxes = bloch_integrals(vectors, complex_normal(rng, 1, 2, 3), phases, 0.9)
    low = rng.uniform(-0.5, 0.5, 3)
    low[axis] = -0.5
    tangents = np.delete(vectors, axis, axis=0)
    for interpolate, data, kept in (
        (coarse_eh, circulations, tangents),
        (coarse_db, fluxes, np.cross(*tangents)),
    ):
        here = interpolate(vectors, data, low + np.eye(3)[axis]).reshape(2, 3)
        next_cell = interpolate(vectors, data * np.exp(1j * phases[0, axis]), low).reshape(2, 3)
        np.testing.assert_allclose(here @ kept.T, next_cell @ kept.T, atol=1e-12)
