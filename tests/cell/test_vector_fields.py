import numpy as np
from scipy.spatial.transform import Rotation

from whitneyhom.cell.vector_fields import curl_matrix, on_fields


def test_the_curl_matrix_gives_the_cross_products_of_a_plane_wave():
    k, e, h = np.random.default_rng(1).normal(size=(3, 5, 3, 2)) @ [1, 1j]
    found = np.einsum("wij,wj->wi", curl_matrix(k), np.hstack([e, h]))
    np.testing.assert_allclose(found, np.hstack([-np.cross(k, h), np.cross(k, e)]), atol=1e-14)


def test_rotations_and_reflections_take_plane_waves_to_plane_waves():
    turn, k = Rotation.from_rotvec([0.3, -0.5, 0.9]).as_matrix(), np.array([0.2, 0.7, -1.1])
    for operation in (turn, -turn):
        action = on_fields(operation)
        np.testing.assert_allclose(action @ curl_matrix(k) @ action.T, curl_matrix(operation @ k), atol=1e-14)
