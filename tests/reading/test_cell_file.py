"""What a valid file means."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from whitneyhom.cell import geometry
from whitneyhom.cell.materials import PEC, VACUUM, Constant
from whitneyhom.cell.model import Band, Basis, Cell, MeshOptions, Options, Structure
from whitneyhom.reading.examples import examples
from whitneyhom.reading.load import load_cell, parse_cell

ROD = """\
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: 0.33, material: 9.61}
frequency: 0.25
"""
ROD_CELL = Cell(
    Structure(
        geometry.Geometry(geometry.Lattice(((1, 0), (0, 1))), (geometry.Solid(geometry.Cylinder(0.33), 1),)),
        (VACUUM, Constant(9.61)),
    ),
    Band((0.25,), ("Ez", "Hz")),
    Options(Basis(((1, 0, 0), (0, 1, 0)), (1, 1), probes=((1, 1, 0), (1, -1, 0))), 1e-6),
)


def solid(inclusion, lattice="cubic"):
    text = f"lattice: {lattice}\nfrequency: 0.1\ninclusions: [{{material: 2, {inclusion}}}]"
    return parse_cell(text).cell().geometry.solids[0]


def test_defaults():
    assert parse_cell(ROD).cell() == ROD_CELL
    cubic = parse_cell("lattice: cubic\nfrequency: 0").cell()
    assert (cubic.polarizations, cubic.tolerance, len(cubic.basis.directions)) == (("3D",), 1e-2, 3)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250", "mac-roman"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = "# Stäbe\n" + ROD.replace("a: 1", "a: 0.5 µm").replace("0.33", "165nm")
    (tmp_path / "cell.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    cell = load_cell(tmp_path / "cell.yaml").cell()
    assert (cell.geometry, cell.lattice_constant) == (ROD_CELL.geometry, pytest.approx(5e-7))


@pytest.mark.parametrize(
    "text",
    [
        ROD.upper(),
        ROD.title(),
        ROD.replace(" ", "\u00a0"),
        ROD.replace("  - ", "  \u2013 "),
        ROD.replace("cylinder", "“cylinder”").replace("9.61", "'9.61'"),
        ROD.replace("0.33", "33e-2").replace("0.25", ".25").replace("9.61", "+961E\u22122"),
        ROD.replace("0.33", "3.3×10⁻¹").replace("0.25", "2.5 x 10^-1"),
        ROD.replace("a: 1", "a: 010").replace("0.33", "3.3"),
        ROD.replace("9.61", "(9.61 + 0i)"),
        ROD.replace("{type: square, a: 1}", "{vectors: [[2, 0], [0, 2]]}").replace("0.33", "0.66"),
        ROD.replace("frequency: 0.25", "wavelength: 4"),
        ROD.replace("{shape: cylinder,", "{<<: {shape: cylinder, radius: 0.1},"),
        ROD.replace("9.61", "Alumina") + "materials: {alumina: {eps: 9.61}}",
        f"---\n{ROD}...\n",
        f"{ROD}\n\x1a",
        '{"lattice": {"type": "square"}, "frequency": [0.25], "host": "air", "basis": null,\n'
        '"inclusions": {"shape": "cylinder", "radius": 0.33, "material": 9.61, "center": [0,0,0]}}',
    ],
)
def test_ways_of_writing_one_cell(text):
    assert parse_cell(text).cell() == ROD_CELL


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        ("frequency: 299.792458 THz", "THz"),
        ("frequency: 299792.458ghz", "THz"),
        ("frequency: 1.239841984332 eV", "eV"),
        ("frequency: 1239.841984332 mev", "eV"),
        ("frequency: 10000 cm⁻¹", "THz"),
        ("frequency: 10000 1/cm", "THz"),
        ("frequency: 0.299792458 Petahertz", "THz"),
        ("frequency: 0.5", ""),
        ("wavelength: 1 μm", "nm"),
        ("wavelength: 1 microns", "nm"),
        ("wavelength: 10000 Å", "nm"),
        ("wavelength: 1e-6 m", "nm"),
        ("wavelength: 0.039370078740157 mil", "nm"),
        ("wavelength: 1000\nunit: NM", "nm"),
    ],
)
def test_one_micrometre_in_every_unit(line, unit):
    study = parse_cell("lattice: {type: square, a: 500 nm}\n" + line)
    assert study.frequencies == pytest.approx([0.5], rel=1e-11)
    assert study.spectral_unit == unit


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("{from: 0.1, to: 0.4, points: 4}", (0.1, 0.2, 0.3, 0.4)),
        ("{from: 0.3, to: 0, step: 0.1}", (0.3, 0.2, 0.1, 0)),
        ("{from: 1e-3, to: 0.1, points: 3, spacing: log}", (0.001, 0.01, 0.1)),
        ("[0, {from: 0.1, to: 0.2, points: 2}]", (0, 0.1, 0.2)),
        ("[0.1,0.2, 0.3]", (0.1, 0.2, 0.3)),
    ],
)
def test_ranges_give_the_numbers_that_one_would_type(values, expected):
    assert parse_cell(f"lattice: square\nfrequency: {values}").frequencies == expected


def test_a_wavelength_range_is_even_in_wavelength():
    text = "lattice: {type: square, a: 100 nm}\nwavelength: {from: 500 nm, to: 1 um, points: 3}"
    assert parse_cell(text).frequencies == pytest.approx([1 / 5, 1 / 7.5, 1 / 10])


@pytest.mark.parametrize(
    ("lattice", "vectors"),
    [
        ("{type: hexagonal, a: 3}", [[1, 0], [0.5, 0.75**0.5]]),
        ("{type: rectangular, a: 2 mm, b: 0.3 cm}", [[1, 0], [0, 1.5]]),
        ("{type: orthorhombic, a: 2, b: 1, c: 4}", np.diag([1, 0.5, 2])),
        ("{vectors: [[3 nm, 4 nm], [0, 10 nm]]}", [[0.6, 0.8], [0, 2]]),
    ],
)
def test_lattices(lattice, vectors):
    cell = parse_cell(f"lattice: {lattice}\nfrequency: 0").cell()
    np.testing.assert_allclose(cell.lattice.vectors, vectors, atol=1e-15)


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ("shape: sphere, radius: 1", geometry.Sphere(0.5)),
        ("shape: cylinder, radius: 0.2, axis: -y, height: 1", geometry.Cylinder(0.1, (0, -1, 0), 0.5)),
        ("shape: cylinder, radius: 0.2, axis: [3, 4, 0]", geometry.Cylinder(0.1, (0.6, 0.8, 0))),
        ("shape: box, size: 1", geometry.Box((0.5, 0.5, 0.5))),
        ("shape: ellipsoid, Semi-Axes: [1, 2, 3]", geometry.Ellipsoid((0.5, 1, 1.5))),
        (
            "shape: prism, vertices: [[0, 0], [1, 0], [0, 1], [0, 0]]",
            geometry.Prism(((0, 0), (0.5, 0), (0, 0.5))),
        ),
        (
            "shape: split ring, outer_radius: 0.8, inner_radius: 0.6, gap: 0.1, height: 0.2",
            geometry.SplitRing(0.4, 0.3, 0.05, 0.1),
        ),
        (
            "shape: helix, radius: 0.5, wire_radius: 0.1, pitch: 1, handedness: left",
            geometry.Helix(0.25, 0.05, 0.5, None, False),
        ),
    ],
)
def test_shapes_are_in_units_of_a(keys, shape):
    assert solid(keys, "{type: cubic, a: 2}").shape == shape


@pytest.mark.parametrize(
    ("rotation", "image_of_x", "image_of_y"),
    [
        ("90", (0, 1, 0), (-1, 0, 0)),
        ("30°", (0.75**0.5, 0.5, 0), (-0.5, 0.75**0.5, 0)),
        (f"{math.pi} rad", (-1, 0, 0), (0, -1, 0)),
        ("[90, 90, 0]", (0, 0, -1), (1, 0, 0)),
        ("{axis: [1, 1, 1], angle: 120}", (0, 1, 0), (0, 0, 1)),
    ],
)
def test_rotations(rotation, image_of_x, image_of_y):
    matrix = np.array(solid(f"shape: box, size: 0.2, rotation: {rotation}").rotation)
    np.testing.assert_allclose(
        matrix.T, [image_of_x, image_of_y, np.cross(image_of_x, image_of_y)], atol=1e-15
    )


def test_a_helix_takes_its_axis_and_then_its_rotation():
    keys = "shape: helix, radius: 0.2, wire_radius: 0.02, pitch: 0.5, axis: x, rotation: 90"
    matrix = np.array(solid(keys).rotation)
    assert matrix[:, 2].tolist() == [0, 1, 0]
    assert np.linalg.det(matrix) == pytest.approx(1)


def test_equal_materials_share_a_region():
    materials = ("4", "1", "{n: 2}", "PEC")
    inclusions = ", ".join(f"{{shape: cylinder, radius: 0.1, material: {each}}}" for each in materials)
    cell = parse_cell(f"lattice: square\nfrequency: 0\ninclusions: [{inclusions}]").cell()
    assert cell.materials == (VACUUM, Constant(4), PEC)
    assert [each.region for each in cell.geometry.solids] == [1, 0, 1, 2]


def test_basis_and_mesh():
    text = ROD + "basis: {directions: [x, [-1, -1]], weights: [1, 2]}\nmesh: {order: 3, memory: 2 GB}"
    cell = parse_cell(text).cell()
    assert cell.basis == Basis(((1, 0, 0), (-1, -1, 0)), (1, 2), "balanced", ((1, -1, 0),))
    assert cell.mesh == MeshOptions(order=3, memory=2e9)


@pytest.mark.parametrize("name", examples())
def test_a_study_is_rebuilt_from_what_a_result_stores(name):
    study = load_cell(examples()[name], {"tolerance": 0.03})
    assert parse_cell(study.text, study.name, study.overrides, study.files) == study
    assert pickle.loads(pickle.dumps(study)).cell() == study.cell()
    again = parse_cell(study.resolved(), files=study.files)
    assert (again.cell(), again.axes, again.fingerprint) == (study.cell(), study.axes, study.fingerprint)


def test_the_fingerprint_follows_the_numbers_only():
    same = [ROD, "# rods\n" + ROD.upper(), ROD.replace("0.33", "33e-2") + "polarization: both\nhost: 1.0"]
    assert len({parse_cell(text, f"{i}.yaml").fingerprint for i, text in enumerate(same)}) == 1
    changes = [{}, {"host": 1.1}, {"tolerance": 1e-5}, {"frequency": 0.2}, {"sweep.host": [1, 2]}]
    assert len({parse_cell(ROD, overrides=change).fingerprint for change in changes}) == len(changes)


def test_a_plain_file_loads_no_heavy_library():
    program = (
        "import sys; from whitneyhom.reading.load import load_cell; load_cell(sys.argv[1]); "
        "print(*sorted({'pint', 'scipy', 'matplotlib', 'whitneyhom.reading.optical'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", program, examples()["rods"]]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == ""
