"""Fields on a grid."""

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, rod
from numpy.testing import assert_allclose
from slabs import films, study

from whitneyhom import compare_slab, slab_fields, wave_fields

PAPER = {"frequency": 0.24959, "polarization": "Hz"}
FEM = pytest.mark.fem


def airy_field(points, eps, thickness, frequency, angle, polarization):
    """(..., 6) in and around a film, as two plane waves in each of the three regions."""
    r, t = films([(eps, 1, thickness)], frequency, angle, polarization)
    omega, sine, cosine = 2 * np.pi * frequency, np.sin(np.radians(angle)), np.cos(np.radians(angle))
    kx, x = np.sqrt(eps - sine**2), points[..., 0]
    slope = cosine * (1 - r) / kx * (1 if polarization == "s" else eps)
    front, back = x < -1e-9, x > thickness + 1e-9
    waves = [
        (front, 1, cosine, 1),
        (front, 1, -cosine, r),
        (back, 1, cosine, t / np.exp(1j * omega * cosine * thickness)),
    ]
    waves += [(~front & ~back, eps, sign * kx, (1 + r + sign * slope) / 2) for sign in (1, -1)]
    total = 0
    for where, medium, k, amplitude in waves:
        vector = [0, 0, 1, sine, -k, 0] if polarization == "s" else [-sine / medium, k / medium, 0, 0, 0, 1]
        total += (where * amplitude * np.exp(1j * omega * (k * x + sine * points[..., 1])))[
            ..., None
        ] * vector
    return total


@pytest.mark.parametrize(
    ("keys", "atol"),
    [
        ({}, 1e-6),
        pytest.param({"lattice": {"vectors": [[-0.8, 0.6], [0, 0.7]]}, "method": "face"}, 1e-5, marks=FEM),
        pytest.param({"lattice": CUBIC}, 1e-2, marks=[FEM, pytest.mark.slow]),
    ],
)
def test_a_homogeneous_slab_has_the_airy_field(keys, atol):
    result = slab_fields(study(host="2+0.3j", frequency=0.15, **keys), 3, [0, 40], grid=4)
    for case, (polarization, angle) in enumerate(zip(result.polarizations, result.angles, strict=True)):
        exact = airy_field(result.points, 2 + 0.3j, result.thickness, 0.15, angle, polarization)
        # The basis waves hold the exact field at normal incidence only.
        for name in ["lattice", "effective"] + ["rebuilt"] * int(angle == 0):
            assert_allclose(
                result.fields[name][case], exact, atol=atol, err_msg=f"{name}, {result.labels[case]}"
            )
    assert_allclose(result.permittivity[[0, len(result.grid[0]) // 2, -1], 0, 0], [1, 2 + 0.3j, 1])


@FEM
@pytest.mark.parametrize("material", [9.61, "pec"])
def test_the_engines_give_the_same_field_near_the_rods(material):
    first, second = (
        slab_fields(study(rod(0.33, material), frequency=0.2, engine=engine), 2, [30], grid=8).fields
        for engine in ("harmonics", "fem")
    )
    assert_allclose(first["lattice"], second["lattice"], atol=3e-4)
    assert_allclose(first["rebuilt"], second["rebuilt"], atol=3e-4)


def test_far_from_the_slab_the_field_holds_r_and_t():
    crystal = study(CRYSTAL, **PAPER)
    result, slab = slab_fields(crystal, 5, [30], grid=4), compare_slab(crystal, 5, [30]).lattice
    on_axis = result.fields["lattice"][0, [0, -1], 2, 0, 5]
    front, back = np.exp(2j * np.pi * result.k[0, 0] * (result.grid[0][[0, -1]] - [0, 5]))
    assert_allclose(on_axis, [front + slab.r.item() / front, slab.t.item() * back], atol=1e-8)


@pytest.mark.parametrize("method", ["whitney", "face"])
def test_the_rebuilt_field_is_much_closer_than_the_coarse_one(method):
    errors = slab_fields(study(CRYSTAL, method=method, **PAPER), 5, grid=12).errors()
    assert errors["rebuilt"].item() < 0.08 < 0.3 < errors["effective"].item()


def test_the_remainder_has_no_circulation_on_the_edges():
    result = wave_fields(study(CRYSTAL, frequency=0.2), grid=32)
    fine, remainder = result.fields["fine"][:, :, :, 0], result.fields["remainder"][:, :, :, 0]
    assert result.labels == tuple(f"{p} {s}{a}" for p in ("Ez", "Hz") for a in "xy" for s in "+-")
    assert_allclose(remainder[:, ::32, ::32][..., [2, 5]], 0, atol=1e-5)
    simpson = np.array([1, *[4, 2] * 15, 4, 1]) / 96
    assert_allclose(np.einsum("x,wxyc->wyc", simpson, remainder[:, :, ::32][..., [0, 3]]), 0, atol=1e-4)
    assert np.abs(remainder).max() > 0.1
    bloch = np.exp(2j * np.pi * result.k[:, 0, None, None])
    assert_allclose(fine[:, -1], bloch * fine[:, 0], atol=1e-4)


def test_static_fields_are_named_by_the_applied_field():
    result = wave_fields(study(rod(0.1, 3), frequency=0, polarization="Hz"), grid=4)
    assert result.labels == ("Hz static Ex", "Hz static Ey", "Hz static Hz")
    # Inside a thin rod the field is 2/(ε + 1) of the applied one.
    assert_allclose(result.fields["fine"][0, 2, 2, 0, 0], 0.5, rtol=0.03)
