"""n and Z of each wave, by its polarization, against homogeneous media and exact stacks."""

from pathlib import Path

import numpy as np
import pytest
from cells import CRYSTAL, SQUARE
from quantities.models import solved, stack

from whitneyhom import InputError, read_result
from whitneyhom.results.quantities.catalog import Catalog

BASELINES = Path(__file__).parents[1] / "baselines"
EPS, MU = dict(zip("xyz", (2, 3, 5), strict=True)), dict(zip("xyz", (1.1, 1.7, 1.3), strict=True))


def names(result):
    return [str(wave) for wave in Catalog(result).waves]


def assert_is(result, name, exact):
    found = result.quantity(name)
    assert np.abs(found.value - exact).max() <= 3 * found.error.max() + 1e-10 < 1e-4


def test_each_wave_of_a_biaxial_medium_has_the_entries_along_its_own_fields():
    medium = {"eps": list(EPS.values()), "mu": list(MU.values())}
    result = stack((1, medium), frequency=[0, 0.05], basis={"directions": ["x", "y", "z"]})
    assert sorted(names(result)) == ["n_xy", "n_xz", "n_yx", "n_yz", "n_zx", "n_zy"]
    for name in names(result):
        along, e = name[2:]
        (h,) = set("xyz") - {along, e}
        for sense in ("", "m"):
            assert_is(result, f"n_{sense}{along}{e}", np.sqrt(EPS[e] * MU[h]))
            assert_is(result, f"Z_{sense}{along}{e}", np.sqrt(MU[h] / EPS[e]))


@pytest.mark.parametrize(("axis", "u", "v"), [("x", 1, 2), ("y", 2, 0), ("z", 0, 1)])
def test_circular_waves_are_named_by_their_helicity(axis, u, v):
    """With (axis, u, v) right-handed, E = u + iv has helicity +1 and sees ε = 4 + i·ε_uv."""
    eps = 4 * np.eye(3, dtype=complex)
    eps[u, v], eps[v, u] = 1j, -1j
    rows = [[str(entry).strip("()") for entry in row] for row in eps]
    result = stack((1, {"eps": rows}), frequency=[0, 0.05], basis={"directions": ["x", "y", "z"]})
    assert {f"n_{axis}plus", f"n_{axis}minus"} <= set(names(result))
    assert_is(result, f"n_{axis}plus", np.sqrt(3))
    assert_is(result, f"Z_{axis}minus", 1 / np.sqrt(5))
    assert_is(result, f"n_m{axis}plus", np.sqrt(5))
    with pytest.raises(InputError, match=f"not the polarization of any wave.*n_{axis}plus"):
        result.quantity(f"n_{axis}{'xyz'[u]}")


def test_waves_polarized_between_two_axes_are_named_by_both():
    result = stack((1, {"eps": [[2, 0, 0], [0, 4, 1], [0, 1, 4]]}), frequency=[0, 0.05])
    assert names(result)[:2] == ["n_xyz", "n_xymz"]
    assert_is(result, "n_xyz", np.sqrt(5))
    assert_is(result, "n_xymz", np.sqrt(3))


def test_a_tilted_crystal_has_its_extraordinary_index_when_static_too():
    result = stack((1, {"eps": [[3, 1, 0], [1, 4, 0], [0, 0, 2]]}), frequency=[0, 0.05])
    assert_is(result, "n_xy", np.sqrt(4 - 1 / 3))
    assert_is(result, "Z_xy", 1 / np.sqrt(4 - 1 / 3))


def test_a_static_double_negative_medium_has_a_negative_index():
    result = stack((1, {"eps": -4, "mu": -1}), frequency=[0, 0.05])
    assert_is(result, "n_xz", -2)
    assert_is(result, "Z_xz", 0.5)


def test_the_index_across_a_stack_is_kronig_and_penneys():
    phases = 2 * np.pi * 0.12 * np.array([0.4 * 3, 0.6])
    cosine = np.cos(phases).prod() - (3 + 1 / 3) / 2 * np.sin(phases).prod()
    result = stack((0.3, 1), (0.4, 9), (0.3, 1), frequency=0.12)
    assert_is(result, "n_xz", np.arccos(cosine) / (2 * np.pi * 0.12))


def test_the_papers_rods_have_n_and_z_that_give_their_matrix():
    result = solved(lattice=SQUARE, inclusions=[CRYSTAL], frequency=0.24959, polarization="Hz")
    assert names(result) == ["n_xy", "n_yx"]
    assert result.quantity("n_xy / Z_xy").value == pytest.approx([2.015925], abs=1e-6)
    assert result.quantity("n_yx * Z_yx").value == pytest.approx([0.988738], abs=1e-6)
    with pytest.raises(InputError, match="n_xz .* it has n_xy, n_yx"):
        result.quantity("n_xz")


def test_a_wave_that_folding_takes_off_its_direction_keeps_its_index():
    """Along [2, 1] the first zone ends at k_x = π, and the Bloch factor is -1 only at twice that."""
    keys = {"basis": {"directions": ["x", "y", [2, 1]], "probes": []}, "polarization": "Ez"}
    result = solved(lattice=SQUARE, inclusions=[CRYSTAL], frequency=0.05, **keys)
    (waves,) = np.nonzero((result.directions[0] == [2, 1, 0]).all(axis=1))
    result.k[0, waves] = np.array([0.6 - 1, 0.3, 0])
    assert_is(result, "n_210z", np.hypot(0.6, 0.3) / 0.05)


def test_released_files_have_their_quantities():
    spheres, skew = (read_result(BASELINES / f"{name}.h5") for name in ("fem-spheres", "fem-ellipses"))
    index = spheres.quantity("n_zx")
    assert abs(index.value - np.sqrt(spheres.epsilon[0, 0, 0] * spheres.mu[0, 1, 1])) < index.error < 1e-3
    assert spheres.quantity("fill").value == pytest.approx(4 / 3 * np.pi * 0.3**3)
    assert names(skew) == ["n_100y", "n_100z", "n_yx", "n_yz"]
    with pytest.raises(InputError, match="angle of incidence"):
        read_result(BASELINES / "rods-at-an-angle.h5").quantity("n_xy")
