"""`whom slab --compare`, on files that are written here from Airy's formula."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from cli.driving import RODS, files_here, whom, write
from numpy.testing import assert_allclose
from slabs import films

from whitneyhom import InputError
from whitneyhom.reading.network import read_network

pytestmark = pytest.mark.usefixtures("empty_folder")
GHZ = 1e6 / 299_792_458  # as 1 mm/λ₀
BAND = np.linspace(8, 12, 81)
# The cell is a little off the sample, which is 40 mm and so more than three wavelengths thick.
CELL = (
    "layers: [{thickness: 2 mm, material: {eps: 6+0.1j, mu: 1.5}}]\nfrequency: [11.33 GHz, 8 GHz, 10 GHz]\n"
)
EPS, MU = 6.1 + 0.15j, 1.52 + 0.02j


def sample(angle=0, polarization="s", back=1, shifts=(0, 0), eps=EPS, mu=MU):
    """(n, 2, 2) with exp(-iωt), as waves of tangential E that are scaled to their power."""
    sine = np.sin(np.radians(angle))
    kx = np.sqrt(np.array([1, back]) - sine**2)
    scales = np.sqrt(kx if polarization == "s" else kx / [1, back])
    inside = np.degrees(np.arcsin(sine / np.sqrt(back)))
    rows, sign = [], 1 if polarization == "s" else -1
    for f in BAND * GHZ:
        r, t = films([(eps, mu, 40)], f, angle, polarization, back=back)
        r_back, _ = films([(eps, mu, 40)], f, inside, polarization, front=back)
        t, paths = t * scales[1] / scales[0], np.exp(2j * np.pi * f * kx * shifts)
        rows.append(np.array([[sign * r, t], [t, sign * r_back]]) * np.outer(paths, paths))
    return np.array(rows)


def touchstone(s, name="sample.s2p", impedance=376.73):
    rows = np.column_stack([BAND, s.transpose(0, 2, 1).reshape(len(s), -1).copy().view(float)])
    lines = [f"# GHz S RI R {impedance}", *(" ".join(map(repr, row)) for row in rows.tolist())]
    return write("\n".join(lines) + "\n", name)


def compare(*options, cell=CELL, file="sample.s2p", layers=20):
    done = whom("slab", write(cell), "-n", layers, "--compare", file, "--json", "--jobs", 1, *options)
    return json.loads(done.stdout)["comparison"]


def numbers(pairs):
    return np.array(pairs) @ [1, 1j]


@pytest.mark.parametrize(
    ("angle", "polarization", "back", "convention"),
    [
        (0, "s", 1, "engineering"),
        (0, "p", 2.25, "physics"),
        (40, "s", 2.25, "physics"),
        (40, "p", 2.25, "engineering"),
    ],
)
def test_a_thick_sample_is_retrieved_on_the_cells_branch(angle, polarization, back, convention):
    s = sample(angle, polarization, back, shifts=(700, -3))
    touchstone(s.conj() if convention == "engineering" else s)
    options = "--angle", angle, "--polarization", polarization, "--convention", convention
    found = compare(*options, "--shift", "70cm,-3mm", "--set", f"incidence.back={back}")
    file, real = found["retrieved"]["file"], found["retrieved"]["lattice"]
    assert_allclose([numbers(file["epsilon"]), numbers(file["mu"])], [[EPS] * 3, [MU] * 3], atol=1e-4)
    assert_allclose([numbers(real["epsilon"]), numbers(real["mu"])], [[6 + 0.1j] * 3, [1.5] * 3], atol=1e-6)
    assert_allclose(numbers(found["bloch_index"]) ** 2, 9 + 0.15j - np.sin(np.radians(angle)) ** 2, atol=1e-5)
    exact = sample(angle, polarization, back) - sample(angle, polarization, back, eps=6 + 0.1j, mu=1.5)
    assert_allclose(found["difference"]["lattice"][1:], np.abs(exact[[0, 40]]).max(axis=(1, 2)), atol=1e-6)


def test_a_negative_index_keeps_its_sign():
    touchstone(sample(eps=-3 + 0.05j, mu=-1.2 + 0.01j).conj())
    found = compare("--polarization", "s", cell=CELL.replace("6+0.1j", "-3.05+0.04j").replace("1.5", "-1.2"))
    assert_allclose(numbers(found["retrieved"]["file"]["epsilon"]), -3 + 0.05j, atol=1e-4)
    assert (numbers(found["bloch_index"]).real < 0).all()


def test_a_slabs_own_export_differs_by_nothing():
    cell = RODS.replace("0.24959", "[0.1, 0.2, 0.38]") + "polarization: Hz\n"
    whom("slab", write(cell), "-n", 5, "--angle", 10, "--real-only", "--jobs", 1)
    whom("export", "cell-slab.h5", "sample.s2p")
    found = compare("--angle", 10, "--real-only", cell=cell, layers=5)
    assert max(found["difference"]["lattice"]) < 1e-9
    index = numbers(found["retrieved"]["file"]["index"])
    assert_allclose(index, numbers(found["bloch_index"]), atol=0.01)
    assert index[2].real < 0 < index[1].real


def test_doubts_are_named():
    touchstone(sample(eps=6 + 0.1j, mu=1.5), impedance=50)
    warnings = " ".join(compare("--polarization", "s")["warnings"])
    assert "--convention physics" in warnings and "names 50 Ω" in warnings
    touchstone(sample(eps=7.3 + 0.1j, mu=1.5).conj())
    assert compare("--polarization", "s")["retrieved"]["file"]["flag"] == ["branch"] * 3
    write(
        "\n".join(
            Path("sample.s2p").read_text().splitlines()[:2]
            + Path("sample.s2p").read_text().splitlines()[21::20]
        ),
        "coarse.s2p",
    )
    assert "is interpolated" in compare("--polarization", "s", file="coarse.s2p")["warnings"][0]


def test_a_file_that_a_solver_renormalized():
    s, one = sample().conj(), np.eye(2)
    impedance = 376.730313 * (one + s) @ np.linalg.inv(one - s)
    touchstone((impedance - 50 * one) @ np.linalg.inv(impedance + 50 * one), impedance=50)
    found = compare("--polarization", "s", "--renormalize")
    assert_allclose(numbers(found["retrieved"]["file"]["epsilon"]), EPS, atol=1e-4)


def test_a_ground_plane_has_one_port():
    index = np.sqrt((6 + 0.1j) * 1.5)
    impedance = -1j * 1.5 / index * np.tan(2 * np.pi * BAND * GHZ * index * 4)
    touchstone(((impedance - 1) / (impedance + 1)).conj()[:, None, None], "sample.s1p")
    found = compare("--polarization", "p", "--set", "incidence.back=pec", file="sample.s1p", layers=2)
    assert max(found["difference"]["lattice"]) < 1e-5 and found["retrieved"] == {}


def test_the_report_and_its_picture():
    touchstone(s := sample().conj())
    options = "--compare", "sample.s2p", "--polarization", "s", "--plot", "both.svg", "--jobs", 1
    lines = [line.split() for line in whom("slab", write(CELL), "-n", 20, *options).stdout.splitlines()]
    first, second = (line for line in lines if line[:2] == ["10", "GHz"])
    assert first[6:10:2] == [
        f"{20 * np.log10(abs(s[40, 1, 0])):.2f}",
        f"{np.angle(s[40, 1, 0], deg=True):.1f}",
    ]
    assert second[2:5] == ["6.100+0.150i", "6.000+0.100i", "1.520+0.020i"]
    assert "file sample.s2p" in Path("both.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--compare sample.s2p", "--polarization s or p"),
        ("--polarization s", "goes with --compare"),
        ("--compare sample.s2p --polarization s --set polarization=Hz", "solved for p only"),
        ("--compare one.s1p --polarization s", "it has 1 port, and this slab has a front and a back"),
        ("--compare sample.s2p --polarization s --set incidence.back=pec", "give a .s1p file"),
        ("--compare sample.s2p --polarization s --set frequency=13GHz", "covers 8 GHz to 12 GHz"),
        ("--compare sample.s2p --polarization s --angle 0 --angle 5", "one angle"),
        ("--compare sample.s2p --polarization s --shift 5", "unit"),
        ("--compare sample.s2p --polarization s --shift 5GHz", "not a length"),
        ("--compare sample.s2p --polarization s --shift 1mm,2mm,3mm", "one length"),
        ("--compare sample.s2p --polarization s --plot sample.s2p", "no picture format"),
        ("--compare sample.s2p --polarization s --shift 5km --set incidence.back=2+1j", "that far"),
        ("--compare simple.s2p --polarization s", "no such file"),
    ],
)
def test_a_mismatch_is_refused_before_anything_is_solved(options, words):
    touchstone(sample())
    touchstone(sample()[:, :1, :1], "one.s1p")
    assert words in whom("slab", write(CELL), "-n", 2, *options.split(), status=2).stderr
    assert files_here() == ["cell.yaml", "one.s1p", "sample.s2p"]


ROWS = "1 0.1 0 0.5 90 0.25 90 0.2 180\n2 0.3 0 0.5 -90 0.25 -90 0.2 0\n"
FILE = "# GHz S MA R 50\n" + ROWS


@pytest.mark.parametrize(
    "text",
    [
        "! 23 °C\r\n" + FILE.replace("\n", " ! note\r\n").replace(" ", "\t"),
        "# R 50 ma GHZ\n" + ROWS,
        "#\n" + ROWS.replace(".", ","),
        "#\n" + ROWS.replace(" ", ","),
        "#\n" + "".join(ROWS.splitlines(keepends=True)[::-1]),
        FILE + ROWS.splitlines()[1],
        FILE.replace(" 0.25", "\n 0.25"),
        FILE + "1 2.5 0.3 45 0.2\n2 2.7 0.3 50 0.2\n",
        "[Version] 2.0\n# GHz S MA\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Reference]\n50 50\n"
        f"[Number of Frequencies] 2\n[Network Data]\n{ROWS}[End]\n",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_files_as_instruments_write_them(text, encoding):
    Path("A.S2P").write_bytes(text.encode(encoding))
    network = read_network("A.S2P", 2, "")
    assert_allclose(network.hertz, [1e9, 2e9])
    assert_allclose(network.s, [[[0.1, 0.25j], [0.5j, -0.2]], [[0.3, -0.25j], [-0.5j, 0.2]]], atol=1e-12)


def test_zeros_from_an_instrument_that_drives_one_port_are_not_data():
    network = read_network(write("#\n1 0.1 0 0.5 90 0 0 0 0\n", "a.s2p"), 2, "")
    assert np.isnan(network.s[0, :, 1]).all() and np.isfinite(network.s[0, :, 0]).all()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ROWS, "no option line"),
        ("", "0 rows"),
        ("# THz S MA R 50\n" + ROWS, "not an option line"),
        ("#\n1 0.1 0\n2 0.2 0\n3 0.3 0\n", "line 2 has 3 numbers"),
        (FILE + "3 0.1 0 0.5 90", "line 4 has 5 numbers"),
        (FILE.replace("0.3", "nan"), "line 3: .* not a finite number"),
        ("[Version] 2.0\n#\n[Reference]\n", "0 rows"),
        (pickle.dumps([1], 0).decode(), "no option line"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, words):
    with pytest.raises(InputError, match=f"a.s2p: .*{words}"):
        read_network(write(content, "a.s2p"), 2, "")
