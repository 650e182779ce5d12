"""`sweep:` and `--set`."""

import numpy as np
import pytest

from whitneyhom.cell.materials import Constant
from whitneyhom.errors import InputError
from whitneyhom.reading.axes import SweptPath
from whitneyhom.reading.load import parse_cell

ROD = """\
lattice: {type: square, a: 1}
materials: {Al2.O3: {n: 3}}
inclusions: [{shape: cylinder, radius: 0.3, material: Al2.O3}]
frequency: [0.1, 0.2]
"""
NANO = "lattice: {type: square, a: 100 nm}\nwavelength: 1 um\n"


def test_axes_are_in_the_order_of_the_file():
    study = parse_cell(
        ROD + "sweep:\n  Inclusions[0].Radius: {from: 0.1, to: 0.4, points: 4}\n  host: [1, 2+1i]"
    )
    assert study.axes == (
        SweptPath("inclusions.0.radius", (0.1, 0.2, 0.3, 0.4), ""),
        SweptPath("host", (1, 2 + 1j), ""),
    )
    cell = study.cell((2, 1))
    assert (cell.geometry.solids[0].shape.radius, cell.materials[0]) == (0.3, Constant(2 + 1j))
    with pytest.raises(InputError, match="shape"):
        study.cell((4, 0))


@pytest.mark.parametrize(
    ("text", "path", "values", "labels", "unit"),
    [
        (ROD, "inclusions.0.center.y", ["0", "0.1"], (0, 0.1), ""),
        (ROD, "inclusions.0.center", ["[0, 0]", "[0.1, 0]"], ("[0, 0]", "[0.1, 0]"), ""),
        (ROD, "inclusions.0.material", ["pec", "{n: 2}"], ("pec", "{n: 2}"), ""),
        (ROD, "materials.al2.o3.k", ["0", "1e-2"], (0, 0.01), ""),
        (ROD, "host.n", ["1.5", "2"], (1.5, 2), ""),
        (ROD + "host: 2\n", "host.loss_tangent", ["0", "0.1"], (0, 0.1), ""),
        (ROD + "convention: engineering\n", "host", ["2-1j", "3-1j"], (2 + 1j, 3 + 1j), ""),
        (ROD, "lattice.type", ["square", "hexagonal"], ("square", "hexagonal"), ""),
        (NANO, "lattice.a", ["100 nm", "200nm"], (100, 200), "nm"),
        (NANO + "unit: µm\n", "lattice.a", ["0.1", "0.2"], (0.1, 0.2), "um"),
    ],
)
def test_a_loop_over_set_is_the_sweep(text, path, values, labels, unit):
    swept = parse_cell(f"{text}sweep:\n  {path}: [{', '.join(values)}]")
    (axis,) = swept.axes
    assert (axis.values, axis.unit) == (labels, unit)
    assert swept.cell((0,)) != swept.cell((1,))
    for i, value in enumerate(values):
        single = parse_cell(text, overrides={path: value})
        assert single.cell() == swept.cell((i,)) == parse_cell(swept.resolved()).cell((i,))
        assert (single.parameters, single.parameter_units) == ({axis.path: labels[i]}, {axis.path: unit})


def test_a_swept_lattice_constant_changes_the_reduced_frequency():
    study = parse_cell(NANO + "sweep: {lattice.a: [100 nm, 0.2 um]}")
    assert study.axes[0].values == (100, 200)
    assert [study.cell((i,)).frequencies for i in range(2)] == [(0.1,), (0.2,)]


def test_frequency_is_never_an_axis_or_a_parameter():
    for study in (
        parse_cell(ROD + "sweep: {wavelength: [2, 4]}"),
        parse_cell(ROD, overrides={"wavelength": [2, 4]}),
    ):
        assert (study.frequencies, study.axes, study.parameters) == ((0.5, 0.25), (), {})


def test_set_pins_or_edits_an_axis():
    text = ROD + "sweep: {host: {from: 1, to: 2, points: 2}}"
    assert parse_cell(text, overrides={"host": 3}).shape == ()
    assert parse_cell(text, overrides={"sweep.host.points": "3"}).axes[0].values == (1, 1.5, 2)
    assert parse_cell(text, overrides={"sweep.lattice.a": [1, 2, 3]}).shape == (2, 3)


def test_python_values():
    overrides = {"host": 2 - 1j, "host.gain": True, "frequency": np.array([0.5]), "inclusions.0": None}
    study = parse_cell(ROD, overrides=overrides)
    assert (study.cell().materials, study.frequencies) == ((Constant(2 - 1j),), (0.5,))
    assert parse_cell(study.text, study.name, study.overrides, study.files) == study


def test_set_changes_only_one_use_of_an_anchor():
    text = "lattice: square\nfrequency: 0\ninclusions: [&a {shape: cylinder, radius: 0.1, material: 2}, *a]"
    solids = parse_cell(text, overrides={"inclusions.1.radius": 0.2}).cell().geometry.solids
    assert [each.shape.radius for each in solids] == [0.1, 0.2]


@pytest.mark.parametrize(
    ("axis", "words"),
    [
        ("inclusions.0.radius: {from: 0.3, to: -0.3, points: 7}", "not positive"),
        ("inclusions.0.raduis: [0.1, 0.2]", "did you mean `radius`"),
        ("inclusions.1.radius: [0.1]", "no entry 1"),
        ("inclusions.radius: [0.1]", "by number"),
        ("inclusions.0.material.n: [2]", "materials.Al2.O3.n"),
        ("host: [2, 2.0]", "repeated"),
        ("host: []", "no value"),
        ("polarization: [Ez, Hz]", "shape of the result"),
        ("frequency.0: [0.3]", "cannot be swept"),
        ("lattice.type: [square, cubic]", "2D and 3D"),
    ],
)
def test_refused_axes(refusal, axis, words):
    (message,) = refusal(f"{ROD}sweep:\n  {axis}").splitlines()
    assert message.startswith("cell.yaml:6: sweep.")
    assert words in message


def test_a_combination_that_fails_is_named(refusal):
    ring = "{shape: split_ring, outer_radius: 0.4, inner_radius: 0.2, gap: 0.1, material: 2}"
    message = refusal(ROD, {"inclusions": f"[{ring}]", "sweep": "{inclusions.0.outer_radius: [0.4, 0.1]}"})
    assert "inclusions.0.outer_radius = 0.1" in message


def test_every_value_of_a_large_sweep_is_checked(refusal):
    axes = "sweep:\n  host: {from: 1, to: 2, points: 100}\n"
    axes += "  inclusions.0.radius: [0.1, -1, {from: 0.2, to: 0.3, points: 20}]"
    assert "'-1' is not positive" in refusal(ROD + axes)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (
            "inclusions.0.radius",
            "-1",
            "--set inclusions.0.radius=-1: inclusions.0.radius: '-1' is not positive",
        ),
        ("inclusions.3.radius", "0.1", "--set: inclusions.3.radius: `inclusions` has 1 entries"),
        ("tolerence", "0.1", "did you mean `tolerance`"),
        ("materials.Al2O3.n", "2", "did you mean 'Al2.O3'"),
        ("host", "", "missing"),
        ("host", "{eps: ", "not valid YAML"),
        ("host", object(), "not a value"),
    ],
)
def test_refused_overrides(refusal, path, value, words):
    assert words in refusal(ROD, {path: value})
