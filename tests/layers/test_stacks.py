"""The engine for stacks, against dispersion relations in closed form and against finite elements."""

import numpy as np
import pytest
from cells import CUBIC, box, cell, point
from numpy.testing import assert_allclose
from scipy.optimize import newton
from slabs import film_table, real_slab

from whitneyhom import InputError, compare_slab
from whitneyhom.reading.load import parse_cell
from whitneyhom.waves.engines import engine_names
from whitneyhom.waves.interface import Opaque
from whitneyhom.waves.layers.engine import LayersEngine


def phases(built, polarization, direction):
    """θ of the chosen waves, on the second level."""
    levels = LayersEngine(built).solvers(built.frequencies[0], polarization)
    next(levels)
    ((pairs,),) = next(levels).waves(built.frequencies, polarization, [direction])
    return pairs if isinstance(pairs, Opaque) else pairs.phases


def test_a_solver_takes_a_frequency_that_the_cell_does_not_list():
    built = cell(box([0.3, 1], "4+1j"), frequency=[0.05, 0.4])
    ((pairs,),) = next(LayersEngine(built).solvers(0.05, "Ez")).waves([0.23], "Ez", [(1, 0, 0)])
    assert_allclose(np.cos(pairs.phases), rytov([(4 + 1j, 0.3), (1, 0.7)], 0.23, 0, "Ez"), rtol=1e-6)


def rytov(layers, frequency, k_along, polarization):
    """cos θ across two layers (ε, thickness), for a wave number along them (Rytov's relation)."""
    kx = [np.sqrt(eps * (2 * np.pi * frequency) ** 2 - k_along**2 + 0j) for eps, _ in layers]
    first, second = (k * thickness for k, (_, thickness) in zip(kx, layers, strict=True))
    ratio = kx[0] / kx[1] * (layers[1][0] / layers[0][0] if polarization == "Hz" else 1)
    return np.cos(first) * np.cos(second) - (ratio + 1 / ratio) / 2 * np.sin(first) * np.sin(second)


@pytest.mark.parametrize("polarization", ["Ez", "Hz"])
@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0), (1, 1, 0)])
def test_waves_obey_rytovs_relation(polarization, direction):
    rng = np.random.default_rng(4)
    for _ in range(4):
        eps, width = complex(rng.uniform(-9, 9), rng.uniform(0.1, 1)), rng.uniform(0.1, 0.6)
        built = cell(box([width, 1], str(eps), center=[rng.uniform(-1, 1), 0]), frequency=0.1)
        forward, backward = phases(built, polarization, direction)
        exact = newton(
            lambda t, eps=eps, width=width: (
                rytov([(eps, width), (1, 1 - width)], 0.1, t * direction[1], polarization)
                - np.cos(t * direction[0])
            ),
            forward * 1.01,
        )
        assert_allclose([forward, backward], [exact, -exact], rtol=1e-8)
        assert forward.imag > 0


@pytest.mark.parametrize("nepers", [11, 30])
def test_strong_decay_keeps_its_digits(nepers):
    eps = 2j * (nepers / (0.2 * np.pi * 0.02)) ** 2
    forward, _ = phases(cell(box([0.02, 1], str(eps)), frequency=0.1), "Ez", (1, 0, 0))
    assert np.cos(forward) == pytest.approx(rytov([(eps, 0.02), (1, 0.98)], 0.1, 0, "Ez"), rel=1e-7)


def test_an_opaque_layer_closes_one_direction_and_guides_a_wave_along_the_other():
    eps = 1e10j
    built = cell(box([0.2, 1], str(eps)), frequency=0.1)
    assert isinstance(phases(built, "Hz", (1, 0, 0)), Opaque)
    # The parallel-plate line, to first order in the surface impedance.
    loss = 1j / (np.sqrt(eps) * 0.8)
    assert phases(built, "Hz", (0, 1, 0))[0] - 0.2 * np.pi == pytest.approx(loss, rel=1e-3)


def test_resistive_sheets_load_the_line():
    sheet, omega = box([0, 1], {"sheet_resistance": "500 ohm"}, center=[0.2, 0]), 0.2 * np.pi * 1.5
    forward, _ = phases(cell(sheet, host=2.25, frequency=0.1), "Hz", (1, 0, 0))
    assert np.cos(forward) == pytest.approx(np.cos(omega) - 0.5j * 376.730313 / 500 / 1.5 * np.sin(omega))


def test_a_bias_splits_the_circular_waves():
    host = {"eps": [[4, 0, 0], [0, 4, "0.5j"], [0, "-0.5j", 4]]}
    found = phases(cell(host=host, lattice=CUBIC, frequency=0.1, tolerance=1e-8), "3D", (1, 0, 0))
    assert_allclose(np.sort(found.real), 0.2 * np.pi * np.sqrt([4.5, 3.5, 3.5, 4.5]) * [-1, -1, 1, 1])


def test_a_tilted_laminate_has_its_static_closed_form():
    layer = box([0.3, 1], {"eps": [7, 3, 4], "rotation": 30})
    result = point(layer, host=2, frequency=0)
    xy = 0.125 * 3**0.5
    assert_allclose(result.zeta[:3, :3], [[2.5, xy, 0], [xy, 2.46875, 0], [0, 0, 2.6]], atol=1e-12)
    assert result.engine == "layers"


@pytest.mark.parametrize("solid", [False, True])
def test_a_slab_of_layers_is_airys(solid):
    layer = box([0.3, 1, 1][: 2 + solid], "4+0.2j", center=[0.2, 0, 0][: 2 + solid])
    keys = {"lattice": CUBIC} if solid else {}
    amplitudes, _ = real_slab(layer, layers=3, angles=[0, 50], frequency=0.3, tolerance=1e-10, **keys)
    r, t = film_table([(1, 1, 0.55), (4 + 0.2j, 1, 0.3), (1, 1, 0.15)] * 3, 0.3, [0, 50])
    assert_allclose(amplitudes[:, [0, 1], [0, 1]], r, atol=1e-10)
    assert_allclose(amplitudes[:, [2, 3], [0, 1]], t, atol=1e-10)


@pytest.mark.fem
@pytest.mark.parametrize("method", ["whitney", "face"])
def test_finite_elements_agree(method):
    layer = box([1, 0.3], "4+0.1j", center=[0, 0.2])
    exact, meshed = (point(layer, frequency=0.1, method=method, engine=name) for name in ("auto", "fem"))
    assert (exact.engine, meshed.engine) == ("layers", "fem")
    assert_allclose(exact.zeta, meshed.zeta, atol=3e-6)
    assert abs(exact.zeta[0, 5]) > 0.01  # The layer is off the centre, so there is coupling to agree on.


def test_a_strip_with_a_gap_is_no_stack():
    assert "layers" in engine_names(cell(box([0.3, 1], 4), frequency=0.1))
    assert LayersEngine(cell(box([0.3, 2], 4), frequency=0.1)).stack.regions == (0, 1, 0)
    with pytest.raises(InputError, match="flat layers"):
        engine_names(cell(box([0.3, 0.999], 4), frequency=0.1, engine="layers"))


@pytest.mark.parametrize(("sheet_first", "reflected"), [(True, 0), (False, 1)])
def test_a_salisbury_screen_absorbs_all_if_its_sheet_is_in_front(sheet_first, reflected):
    layers = ["{thickness: 0, material: {sheet_resistance: 376.730313}}", "{thickness: 1, material: 1}"]
    listed = ", ".join(layers[:: 1 if sheet_first else -1])
    screen = parse_cell(f"layers: [{listed}]\nfrequency: 0.25\nincidence: {{back: pec}}")
    assert_allclose(compare_slab(screen, 1).lattice.R, reflected, atol=1e-9)
