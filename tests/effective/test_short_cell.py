"""Cells that are uniform along a lattice vector, and waves that are folded."""

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, box, point, rod, solve
from numpy.testing import assert_allclose
from scipy.optimize import newton

from whitneyhom.whitney.forms import EDGE_AXIS, EDGE_START
from whitneyhom.whitney.quadrature import panel_rule

SILVER = -7.632 + 0.731j
ENGINES = ["auto", pytest.param("fem", marks=pytest.mark.fem)]


def grating(length, material, width=1 / 3, **keys):
    lattice = {"type": "rectangular", "a": 1, "b": length}
    return solve(box([width, length], str(material).strip("()")), lattice=lattice, **keys)


def is_aliased(result):
    return any("aliases" in note for note in result.notes)


def index_along_layers(eps, host, width, frequency, start):
    """Of the even Hz wave: Σ (q/ε) tan(qd/2) = 0 over the two layers, with q² = ω²(ε - n²)."""

    def mismatch(n):
        q = 2 * np.pi * frequency * np.sqrt(np.array([eps, host]) - n**2 + 0j)
        return (q / [eps, host] * np.tan(q * np.array([width, 1 - width]) / 2)).sum()

    return newton(mismatch, complex(start), tol=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_silver_grating_has_a_positive_index_along_its_layers(engine):
    """180 nm at 500 nm. ε_xx is n/Z of the exact wave, with Z taken midway between the layers."""
    result = grating(1, SILVER, host=2.25, frequency=0.36, polarization="Hz", engine=engine).point()
    assert result.zeta[0, 0] == pytest.approx(3.38177392 + 0.03019093j, abs=1e-5)
    assert result.k[2, 1] / 0.36 == pytest.approx(
        index_along_layers(SILVER, 2.25, 1 / 3, 0.36, 1.9), abs=1e-5
    )


def test_a_silicon_grating():
    result = grating(1, 12.25, 0.5, frequency=0.36, polarization="Ez").point()
    assert result.zeta[3, 3] == pytest.approx(0.3619931, abs=1e-6)


@pytest.mark.parametrize("method", ["whitney", "face"])
def test_a_gap_plasmon_is_unfolded_although_no_material_has_its_index(method):
    keys = {"frequency": 0.3, "polarization": "Hz", "method": method}
    short, long = (grating(length, -3 + 0.002j, 0.9, **keys).point() for length in (0.02, 3))
    assert long.k[2, 1] / 0.3 == pytest.approx(index_along_layers(-3 + 0.002j, 1, 0.9, 0.3, 4.2))
    assert_allclose(long.zeta, short.zeta, rtol=1e-6)


@pytest.mark.parametrize("method", ["whitney", "face"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_length_of_a_uniform_direction_changes_nothing(seed, dimension, method):
    """Three layers without a mirror between them, one of them a metal or a tilted crystal."""
    random = np.random.default_rng(seed)
    frequency, widths = random.uniform(0.05, 0.25), random.uniform(0.1, 0.3, 2).tolist()
    other = {"eps": [6, 3, 4], "rotation": [0, 0, 30] if dimension == 3 else 30} if seed % 2 else "-6+0.5j"

    def layered(lengths):
        rest = [0] * len(lengths)
        return point(
            box([widths[0], *lengths], "5+0.1j", center=[-widths[0] / 2, *rest]),
            box([widths[1], *lengths], other, center=[widths[1] / 2, *rest]),
            lattice={"vectors": np.diag([1, *lengths]).tolist()},
            frequency=frequency,
            method=method,
            tolerance=1e-7,
        )

    first, second = (layered(random.uniform(*span, dimension - 1).tolist()) for span in ((0.1, 1), (3, 9)))
    assert_allclose(first.zeta, second.zeta, rtol=0, atol=1e-6 * np.abs(first.zeta).max())
    assert_allclose(first.k, second.k, atol=1e-6)


@pytest.mark.fem
@pytest.mark.slow
def test_the_length_of_endless_rods_changes_nothing():
    first, second = (
        point(rod(0.3, 6), lattice={"type": "orthorhombic", "a": 1, "b": 1, "c": c}, frequency=0.2)
        for c in (0.4, 3)
    )
    assert_allclose(first.zeta, second.zeta, atol=0.02)
    assert second.k[8, 2].real * 3 > 0.5 and second.k[8, 2] == pytest.approx(first.k[8, 2], rel=3e-3)


@pytest.mark.parametrize("frequency", [0.25, 0.5], ids=["half a wave", "a whole wave"])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_homogeneous_cell_has_no_zone_edge(frequency, engine):
    result = point(host=4, frequency=frequency, engine=engine, tolerance=1e-5)
    assert (result.status, result.notes) == ("ok", ())
    assert_allclose(result.zeta, np.diag([4, 4, 4, 1, 1, 1]), atol=1e-4)
    assert result.k[0, 0] == pytest.approx(2 * frequency, abs=1e-5)


@pytest.mark.parametrize("frequency", [[0.3], [0, 0.3]])
def test_the_fields_and_circulations_are_those_of_the_cell_as_typed(frequency):
    (solution,) = grating(2.5, 9 + 1j, frequency=frequency, polarization="Hz").solutions
    basis, (nodes, weights) = solution.basis, panel_rule(np.linspace(-0.5, 0.5, 7), 8)
    vectors = basis.lattice.matrix
    assert solution.waves.lattice.matrix[1, 1] < 1 < vectors[1, 1]
    for edge, axis in enumerate(EDGE_AXIS):
        u = EDGE_START[edge] - 0.5 + np.outer(nodes + 0.5, np.eye(3)[axis])
        fields = basis.fields(u @ vectors).reshape(len(u), 2, 3, -1)
        direct = np.einsum("n,i,nfiw->wf", weights, vectors[axis], fields)
        assert_allclose(basis.circulations[..., edge], direct, atol=1e-6)


def test_a_second_band_is_said_to_alias_and_a_first_is_not():
    first, second = (point(box([0.5, 1], 2.25), frequency=f, polarization="Ez") for f in (0.3, 0.55))
    assert not is_aliased(first) and is_aliased(second) and second.k[0, 0].real < 0
    assert not is_aliased(point(CRYSTAL, frequency=0.3, polarization="Hz"))
    assert is_aliased(point(host=4, frequency=0.3, basis={"weighting": "plain"}))


def test_a_small_resonator_with_a_negative_index_does_not_alias():
    result = point(rod(0.3, "600+0.1j"), host="-0.5+0.001j", frequency=0.054, polarization="Hz")
    assert result.k[0, 0].real < 0 and not is_aliased(result)


@pytest.mark.parametrize(("frequency", "aliases"), [(0.15, False), (0.5, True)])
def test_a_cell_that_repeats_inside_itself_is_warned_of_only_where_it_folds(frequency, aliases):
    layers = [box([0.25, 1, 1], 2.25, center=[x, 0, 0]) for x in (-0.25, 0.25)]
    result = point(*layers, lattice=CUBIC, frequency=frequency)
    assert any("repeats inside" in note for note in result.notes) == aliases == is_aliased(result)
