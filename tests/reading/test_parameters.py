"""A cell with parameters is the cell with their values written out."""

import jsonschema
import numpy as np
import pytest
import yaml

import whitneyhom
from whitneyhom import api
from whitneyhom.reading.load import parse_cell
from whitneyhom.reading.schema.reference import json_schema

GRATING = """\
parameters: {pitch: 220 nm, duty: 0.5, W: duty * pitch}
layers:
  - {thickness: W, material: 12.11}
  - {thickness: pitch - W, material: 2.085}
wavelength: 1550 nm
"""
RODS = """\
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: r, material: 4}
frequency: 0.1
"""
STRUTS = """\
lattice: {type: cubic, a: 1}
inclusions:
  - &strut {shape: cylinder, radius: &r 0.1, material: 2.7, axis: x}
  - {shape: cylinder, radius: *r, material: 2.7, axis: y}
  - {<<: *strut, axis: z}
frequency: 0
"""


def written_out(w, pitch=220):
    text = GRATING.split("\n", 1)[1].replace("pitch - W", f"{pitch - w} nm").replace("W", f"{w} nm")
    return parse_cell(text).cell()


def test_every_kind_of_number_takes_an_expression():
    text = """\
        unit: mm
        parameters: {a: 5, t: 500 um, x: 1, inner: 0.5, e: 2.1, f0: 10 GHz, turn: 15 deg, n: 3, R: 25 ohm}
        lattice: {type: cubic, a: a}
        materials: {my-glass: {eps: [e, e, 2 * e], conductivity: 2 * 0.5 S/m}, layer: e + 0.1j * x}
        host: my-glass
        inclusions:
          - {shape: cylinder, radius: 2*inner, axis: x, height: a - t, material: e^2, rotation: 2 * turn}
          - {shape: sphere, radius: "min(t, 1 in)", center: [x, -x, 0], material: layer}
          - {shape: box, size: [endless, a/2, 0], material: {sheet_resistance: 2 * R}}
        frequency: {from: f0 / 2, to: f0, points: n}
        basis: {directions: [x, y, z, [x, x, 0]]}
        tolerance: 10^-n
        """
    plain = """\
        unit: mm
        lattice: {type: cubic, a: 5}
        host: {eps: [2.1, 2.1, 4.2], conductivity: 1}
        inclusions:
          - {shape: cylinder, radius: 1, axis: x, height: 4.5, material: 4.41, rotation: 30}
          - {shape: sphere, radius: 0.5, center: [1, -1, 0], material: 2.1+0.1j}
          - {shape: box, size: [endless, 2.5, 0], material: {sheet_resistance: 50}}
        frequency: [5 GHz, 7.5 GHz, 10 GHz]
        basis: {directions: [x, y, z, [1, 1, 0]]}
        tolerance: 1e-3
        """
    study = parse_cell(text)
    assert study.cell() == parse_cell(plain).cell()
    assert parse_cell(study.resolved()).cell() == study.cell()
    jsonschema.validate(yaml.safe_load(text) | {"basis": None}, json_schema())


@pytest.mark.parametrize(
    "overrides, w, pitch",
    [
        ({}, 110, 220),
        ({"duty": 0.25}, 55, 220),
        ({"parameters.pitch": "0.3 um"}, 150, 300),
        ({"pitch": 300}, 150, 300),
        ({"W": 20}, 20, 220),
        ({"W": "pitch / 4"}, 55, 220),
    ],
)
def test_set_takes_a_parameters_name_and_its_unit(overrides, w, pitch):
    cell, expected = parse_cell(GRATING, overrides=overrides).cell(), written_out(w, pitch)
    assert cell.geometry == expected.geometry
    assert cell.frequencies == pytest.approx(expected.frequencies, rel=1e-14)


def test_a_layer_is_swept_at_a_fixed_pitch():
    study = parse_cell(GRATING + "sweep: {W: {from: pitch / 4, to: pitch / 2, points: 2}}")
    assert [(axis.path, axis.values, axis.unit) for axis in study.axes] == [("parameters.W", (55, 110), "nm")]
    assert [study.cell((i,)) for i in range(2)] == [written_out(55), written_out(110)]
    assert parse_cell(study.resolved()).fingerprint == study.fingerprint
    assert parse_cell(GRATING, overrides={"sweep.W": [55, 110]}).axes == study.axes


def test_a_loop_over_a_parameter_merges_into_its_sweep(tmp_path):
    text = GRATING.replace("1550 nm", "[7 * pitch, 8 * pitch]")
    for pitch in (200, 220):
        whitneyhom.homogenize(parse_cell(text), {"pitch": pitch}, output=tmp_path / f"{pitch}.h5")
    api.merge([tmp_path / "220.h5", tmp_path / "200.h5"], tmp_path / "all.h5")
    merged = whitneyhom.read_result(tmp_path / "all.h5")
    assert [(a.path, a.values, a.unit) for a in merged.axes] == [("parameters.pitch", (200, 220), "nm")]
    assert merged.input.study().cell((0,)).lattice_constant == pytest.approx(200e-9)


@pytest.mark.parametrize(
    "text, words",
    [
        (
            "parameters: {r: 2 * s, s: r / 2}",
            ":5: parameters.r: it is defined by itself, through 'r → s → r'",
        ),
        ("parameters: {r: __import__('os').getpid()}", ":5: parameters.r: '__import__"),
        ("parameters: {r: size / 2, sise: 1}", "no parameter is named 'size'; did you mean 'sise'?"),
        ("parameters: {s: 1}", ":3: inclusions.0.radius: 'r' is not a number or a parameter"),
        ("parameters: {r: -0.1}", ":3: inclusions.0.radius: as the value of 'r', '-0.1' is not positive"),
        ("parameters: {r: 1 nm * 1 nm}", ":3: inclusions.0.radius: 'r' is 1 nm^2, and no key takes"),
        ("parameters: {r: 1 nm + 1}", ":5: parameters.r: '1 nm' and '1' have different dimensions"),
        ("parameters: {r: [0.1, 0.2]}", "under `sweep`"),
        ("parameters: {r: min(0.1, 0.2)}", "put quotes around"),
        ("parameters: {r: 0.1, host: 2}", "top-level key"),
        ("parameters: {r: 0.1, j: 2}", "word of the cell file"),
        ("parameters: {r: 0.1, a-b: 2}", "letters, digits"),
        ("parameters: {r: 0.1}\nmaterials: {R: 2}", "a material's"),
        ("parameters: {r: 0.1}\nhost: " + "+".join(["1"] * 150), ":6: host: the expression passes the limit"),
        ("parameters: {r: 0.1}\nsweep: {r: [0.1, 0.2], host: [1, 1 + r]}", "'r', which is swept"),
        ("parameters: {r: 0.1, duty: 1}\nsweep: {dutty: [0.1, 0.2]}", "did you mean 'duty'?"),
    ],
)
def test_mistakes(refusal, text, words):
    assert words in refusal(RODS + text)


def test_a_bare_value_that_could_be_in_two_units_is_refused(refusal):
    assert "write its unit" in refusal("unit: um\n" + GRATING, {"pitch": 0.3})


def test_a_parameter_cannot_change_the_number_of_frequencies(refusal):
    text = RODS.replace("0.1", "{from: 0.1, to: 0.2, points: n}") + "parameters: {r: 0.1, n: 2}\n"
    assert "different numbers of frequencies" in refusal(text + "sweep: {n: [2, 3]}")


def test_a_long_chain_of_parameters():
    chain = "".join(f"  p{n}: p{n + 1} + 0.0001\n" for n in range(998))
    study = parse_cell(RODS + f"parameters:\n  r: p0\n{chain}  p998: 0\n")
    assert study.cell().geometry.solids[0].shape.radius == pytest.approx(0.0998)


def test_notes_on_a_slip_and_on_radians():
    assert parse_cell(GRATING).notes == ()
    (note,) = parse_cell(GRATING, overrides={"parameters.dutty": 0.3}).notes
    assert note.startswith("parameters.dutty: no value of the cell uses it")
    (note,) = parse_cell(RODS + "parameters: {r: sin(pi / 4)}").notes
    assert "read as degrees" in note


@pytest.mark.parametrize(
    "overrides", [{"inclusions.0.radius": 0.2}, {"sweep.inclusions.0.radius": [0.2, 0.3]}]
)
def test_an_alias_keeps_the_files_value_and_says_so(overrides):
    study = parse_cell(STRUTS, overrides=overrides)
    assert [solid.shape.radius for solid in study.cell().geometry.solids] == [0.2, 0.1, 0.1]
    (note,) = study.notes
    assert "inclusions.1.radius, inclusions.2.radius keeps" in note and "`parameters`" in note


@pytest.mark.parametrize(
    "overrides",
    [
        {"inclusions.1.radius": 0.2},
        {"inclusions.0.axis": "-x"},
        {f"inclusions.{n}.radius": 0.2 for n in range(3)},
    ],
)
def test_no_note_where_no_alias_is_left_behind(overrides):
    assert parse_cell(STRUTS, overrides=overrides).notes == ()


def test_a_dict_is_a_cell(tmp_path):
    keys = yaml.safe_load(RODS) | {"parameters": {"r": np.float64(0.2)}, "host": 1 + 0.1j}
    keys["frequency"] = np.array([0.1])
    expected = whitneyhom.homogenize(parse_cell(RODS + "parameters: {r: 0.3}\nhost: 1+0.1j"))
    result = whitneyhom.homogenize(keys, {"r": 0.3}, output=tmp_path / "a.h5")
    assert np.array_equal(result.zeta, expected.zeta)
    assert whitneyhom.read_result(tmp_path / "a.h5").input.study().cell() == expected.input.study().cell()
    assert whitneyhom.wave_fields(keys, grid=4).input.name == "cell"
    assert whitneyhom.compare_slab(keys, 1).input.name == "cell"
    with pytest.raises(whitneyhom.InputError, match="^cell: hots: unknown key"):
        whitneyhom.load_cell(keys | {"hots": 2})
    with pytest.raises(whitneyhom.InputError, match="not a list"):
        whitneyhom.homogenize([keys])
