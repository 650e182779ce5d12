"""`show`, `export` and `check` on the files of `whom slab`."""

import copy
import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf
from cli.driving import RODS, points_of, whom, write
from scipy.io import loadmat

from whitneyhom import compare_slab
from whitneyhom.reading.load import parse_cell

pytestmark = pytest.mark.usefixtures("empty_folder")
PLATE = "lattice: {type: square, a: 2 mm}\nhost: 4+0.5j\nfrequency: [12 GHz, 8 GHz, 10 GHz]\n"


@pytest.fixture(scope="module")
def original():
    return compare_slab(parse_cell(PLATE), 3, [0, 40])


@pytest.fixture
def plate(original, empty_folder):
    original.save("in.h5")
    return copy.deepcopy(original)


def transmission_line(angle, polarization):
    """The plate as an engineer has it, with ε = 4 - 0.5j: a line between ports of the vacuum's impedance."""
    frequency = skrf.Frequency.from_f([8, 10, 12], unit="GHz")
    normal = np.sqrt(np.array([4 - 0.5j, 1]) - np.sin(np.radians(angle)) ** 2)
    line, port = 376.730313 * (1 / normal if polarization == "s" else normal / [4 - 0.5j, 1])
    gamma = 1j * frequency.w / 299_792_458 * normal[0]
    return skrf.media.DefinedGammaZ0(frequency, z0_port=port.real, z0=line, gamma=gamma).line(6, "mm")


@pytest.mark.parametrize("angle", [0, 40])
def test_touchstone_is_scikit_rfs_own_transmission_line(plate, angle):
    whom("export", "in.h5", "both.s4p", "--angle", angle)
    both = skrf.Network("both.s4p")
    for polarization, ports in (("s", [0, 1]), ("p", [2, 3])):
        whom("export", "in.h5", "one.s2p", "--angle", angle, "--polarization", polarization)
        line = transmission_line(angle, polarization)
        for network in (skrf.Network("one.s2p"), both.subnetwork(ports)):
            np.testing.assert_allclose(network.f, line.f)
            np.testing.assert_allclose(network.z0, line.z0, rtol=1e-8)
            np.testing.assert_allclose(network.s, line.s, atol=1e-5)


def test_each_amplitude_has_its_own_place_among_four_ports(plate):
    names = ["r", "t", "r_cross", "t_cross", "r_back", "t_back", "r_back_cross", "t_back_cross"]
    marked = {name: np.broadcast_to([n + 0j, 10 + n], plate.shape) for n, name in enumerate(names, 1)}
    plate.responses["effective"] = replace(plate.effective, **marked)
    plate.save("in.h5")
    whom("export", "in.h5", "out.s4p", "--angle", 0, "--slab", "effective")
    expected = [[1, 6, 13, -18], [2, 5, 14, -17], [-3, -8, -11, 16], [4, 7, 12, -15]]
    np.testing.assert_allclose(skrf.Network("out.s4p").s[0], expected)
    assert (
        ".s4p"
        in whom("export", "in.h5", "out.s2p", "--angle=0", "--slab=effective", "--polarization=s").stderr
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--angle"),
        (["--angle=0"], "--polarization"),
        (["--angle=5"], "0.0, 40.0"),
        (["--slab=x"], "lattice"),
    ],
)
def test_an_unclear_choice_of_network_is_refused(plate, options, words):
    assert words in whom("export", "in.h5", "out.s2p", *options, status=2).stderr
    assert not Path("out.s2p").exists()


def test_a_cell_without_units_says_what_its_frequencies_are():
    done = whom(
        "slab", write(RODS + "polarization: Hz\nsweep: {host: [1, 1.5]}\n"), "--layers", 1, "-o", "in.h5"
    )
    assert done.stdout.startswith(whom("show", "in.h5").stdout.partition("warning")[0])
    assert "no units" in whom("export", "in.h5", "out.s2p", "--cell", 1).stderr
    network = skrf.Network("out.s2p")
    assert network.f.tolist() == pytest.approx([0.24959e9])
    assert network.s[0, 1, 0].conjugate() == complex(*points_of("show", "in.h5")[1]["lattice"]["t"])


def test_tables_hold_every_wave(plate):
    rows = list(csv.DictReader(io.StringIO(whom("export", "in.h5").stdout)))
    assert [float(row["lattice_t_im"]) for row in rows] == plate.lattice.t.imag.ravel().tolist()
    assert [rows[6][key] for key in ("frequency_THz", "angle", "incident_polarization")] == [
        "0.008",
        "40.0",
        "s",
    ]
    for name in ("out.csv", "out.json", "out.mat") * 2:
        whom("export", "in.h5", name)
    assert Path("out.json").read_text() == whom("show", "in.h5", "--json").stdout
    np.testing.assert_array_equal(
        loadmat("out.mat", simplify_cells=True)["effective"]["R"], plate.effective.R
    )


def test_drift_in_a_slab(plate):
    assert "agrees" in whom("check", "in.h5").stdout
    plate.lattice.t[1, 1, 1] += 1e-4
    plate.save("new.h5")
    assert "(8 GHz), 40°, p" in whom("check", "new.h5", "in.h5", status=1).stdout.split("lattice t at")[1]
    whom("check", "new.h5", "in.h5", "--atol", 1e-3)
    replace(plate, layers=4, angles=np.array([0, 41])).save("new.h5")
    text = whom("check", "new.h5", "in.h5", status=1).stdout
    assert "angle axis" in text and "4 layers" in text
    whom("run", write(PLATE), "--grid", 0)
    assert "whom slab" in whom("check", "cell.h5", "in.h5", status=2).stderr
