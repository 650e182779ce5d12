"""The round trip through Meep, which has a Python of its own and so runs as a child process."""

import json
import os
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cli.driving import PATIENCE, ROOT, whom
from exports.media import BAND, DIAGONAL, GHZ, TILTED, A, save_fit
from numpy.testing import assert_allclose

from whitneyhom import compare_slab, fit_medium
from whitneyhom.slab.homogeneous import UniformSlab
from whitneyhom.waves.light import Light

PYTHON = Path(os.environ.get("WHOM_MEEP_PYTHON") or ROOT / ".meep" / "python").absolute()
pytestmark = [
    pytest.mark.usefixtures("empty_folder"),
    pytest.mark.skipif(
        not (PYTHON.exists() or os.environ.get("WHOM_MEEP_PYTHON")),
        reason="Meep is not installed: run scripts/setup-meep, or set WHOM_MEEP_PYTHON",
    ),
]

RODS = {
    "lattice": {"type": "square", "a": "10 um"},
    "inclusions": [{"shape": "cylinder", "radius": "3 um", "material": "600+60j"}],
    "frequency": {"from": "0.9 THz", "to": "2.1 THz", "points": 25},
    "polarization": "Hz",
}
SILVER = {"eps": 4, "drude": {"plasma": "2180 THz", "damping": "20 THz"}}
STACK = {
    "unit": "nm",
    "layers": [{"thickness": t, "material": m} for t, m in ((7.5, 2.25), (5, SILVER), (7.5, 2.25))],
    "frequency": {"from": "480 THz", "to": "600 THz", "points": 9},
    "polarization": "Hz",
}


def in_meep(*jobs):
    command = [PYTHON, Path(__file__).with_name("in_meep.py"), json.dumps(jobs)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=5 * PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(Path("answer.json").read_text())


def predicted(zeta, frequencies, angles, layers):
    """(2, n): R and T of a p wave, for whom's homogeneous slab."""
    lights = [Light(2 * np.pi * f, angle) for f, angle in zip(frequencies, angles, strict=True)]
    pairs = zip(lights, zeta, strict=True)
    return np.transpose([w.powers(UniformSlab([w], layers).of_finite_zeta(z)[0])[:, 1] for w, z in pairs])


def round_trip(cell, steepest, layers, pixels):
    """Meep's R and T, after checking them against whom's; then the medium's ζ, and the angles.

    Meep keeps ky fixed, so the angle is `steepest` at the lowest frequency and falls from there.
    """
    fit = fit_medium(cell, (0, steepest), (1, layers), "lorentz", terms=2, output="fit.h5")
    whom("export", "fit.h5", "exported.py")
    frequencies, a = fit.frequency, float(fit.layout.lattice_constant) * 1e6
    ky = frequencies[0] * np.sin(np.radians(steepest))
    angles = np.degrees(np.arcsin(ky / frequencies))
    request = {
        "frequencies": (frequencies / a).tolist(),
        "thickness": layers * a,
        "ky": ky / a,
        "pixels": pixels,
    }
    (answer,) = in_meep(("slab", request))
    powers, zeta = np.array([answer["R"], answer["T"]]), fit.medium().lorentz.zeta(frequencies)
    assert answer["left"] < 0.01
    assert_allclose(powers, predicted(zeta, frequencies, angles, layers), rtol=0, atol=0.01)
    # The real lattice is as close as the fit says: a power is off by at most twice an amplitude's error.
    middle = len(frequencies) // 2
    real = compare_slab(
        cell | {"frequency": float(frequencies[middle])}, layers, angles[middle], real_only=True
    ).lattice
    assert fit.error < 0.02
    assert_allclose(powers[:, middle], [real.R.item(), real.T.item()], rtol=0, atol=0.01 + 2 * fit.error)
    return powers, zeta, frequencies, angles


@pytest.mark.slow
def test_meep_gives_the_predicted_slab_through_a_magnetic_resonance():
    powers, zeta, frequencies, angles = round_trip(RODS, 0, 3, pixels=60)
    assert zeta[:, 5, 5].real.max() > 1.5 and zeta[:, 5, 5].real.min() < 0.1
    zeta[:, 5, 5] = 1
    assert np.abs(powers - predicted(zeta, frequencies, angles, 3)).max() > 0.5


@pytest.mark.slow
def test_meep_gives_the_predicted_slab_of_a_hyperbolic_stack_at_an_angle():
    powers, zeta, frequencies, angles = round_trip(STACK, 45, 4, pixels=80)
    assert (zeta[:, 0, 0].real > 0).all() and (zeta[:, 1, 1].real < 0).all()
    zeta[:, 0, 0] = zeta[:, 1, 1]
    assert np.abs(powers - predicted(zeta, frequencies, angles, 4)).max() > 0.1


@pytest.mark.parametrize(("unit", "metres"), [("mm", 1e-3), ("a", A), ("2.5cm", 0.025)])
def test_meep_reads_the_tensors_in_its_unit(unit, metres):
    halves = tuple(replace(term, sigma=term.sigma / 2) for term in TILTED.terms)
    whom("export", save_fit(replace(TILTED, terms=halves * 2)), "exported.py", "--unit", unit)
    ((real, imaginary),) = in_meep(("tensors", {"frequencies": (BAND * GHZ * metres / A).tolist()}))
    zeta = TILTED.zeta(BAND * GHZ)
    exact = np.stack([zeta[:, :3, :3], zeta[:, 3:, 3:]], axis=1)
    assert_allclose(np.array(real) + 1j * np.array(imaginary), exact, atol=1e-9)


def test_the_stated_time_step_is_stable_where_meeps_own_is_not():
    fast = replace(DIAGONAL, epsilon_infinity=0.3 * np.eye(3), mu_infinity=0.5 * np.eye(3))
    assert "may diverge" in whom("export", save_fit(fast), "exported.py", "--unit", "a").stderr
    stated, usual = in_meep(("growth", {}), ("growth", {"courant": 0.5}))
    assert stated < 10 and not usual < 1e6
