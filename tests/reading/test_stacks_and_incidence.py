import numpy as np
import pytest

from whitneyhom.cell.materials import PEC, Constant
from whitneyhom.cell.model import Incidence
from whitneyhom.cell.sampling import region_at
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.reading.load import load_cell, parse_cell, with_overrides

STACK = """\
unit: nm
layers:
  - {thickness: 10, material: 2}
  - {thickness: 0, material: {sheet_resistance: 100}}
  - {thickness: 0.06 um, material: {eps: [3, 4, 5]}}
  - {thickness: 30, material: 6}
wavelength: 1000
"""


def test_layers_fill_the_cell_from_its_low_face():
    cell = parse_cell(STACK).cell()
    assert (cell.lattice_constant, *cell.frequencies) == pytest.approx((1e-7, 0.1), abs=0)
    points = np.outer([-0.499, -0.401, -0.399, 0.199, 0.201, 0.499], [1, 0.9, 0])
    eps = [cell.media(0.1)[region].tensors[0, 0, 0] for region in region_at(cell.geometry, points)]
    assert eps == [2, 2, 3, 3, 6, 6]
    (sheet,) = (solid for solid in cell.geometry.solids if solid.is_sheet)
    assert sheet.center[0] == pytest.approx(-0.4) and sheet.inclusion == 1


@pytest.mark.parametrize(
    ("more", "dimension"),
    [
        ("incidence: {angle: 30, back: 2}", 2),
        ("sweep: {layers.2.material.rotation: [0, 30]}", 2),
        ("sweep: {layers.2.material.rotation.x: [0, 30]}", 3),
        ("sweep: {incidence.azimuth: [0, 30]}", 3),
        ("incidence: {normal: z}", 3),
    ],
)
def test_a_stack_is_3d_throughout_if_any_of_its_cells_needs_it(more, dimension):
    study = parse_cell(STACK + more)
    again = parse_cell(study.resolved())
    for index in study.sample():
        assert study.cell(index).lattice.dimension == dimension
        assert again.cell(index) == study.cell(index)


def test_a_symmetric_stack_keeps_its_mirror():
    layers = ", ".join(
        f"{{thickness: {d}, material: {eps}}}" for d, eps in zip("13731", "24642", strict=True)
    )
    assert symmetry_of(parse_cell(f"layers: [{layers}]\nfrequency: 0.1").cell()).name == "C2v"


def test_incidence_is_read_and_swept():
    text = "lattice: cubic\nfrequency: 0.1\nsymmetry: none\n"
    cell = parse_cell(
        text + "incidence: {normal: Z, azimuth: 10, front: {n: 2}, back: pec, angle: -0.5 rad}"
    ).cell()
    assert cell.incidence == Incidence(2, 10, Constant(4), PEC, np.degrees(-0.5))
    assert not cell.uses_symmetry
    study = parse_cell(text + "sweep: {incidence.angle: {from: 0, to: 60, step: 30}}")
    assert [study.cell((i,)).incidence.angle for i in range(3)] == [0, 30, 60]
    assert study.axes[0].unit == "deg"
    assert with_overrides(study, {"incidence.angle": None}).cell().incidence == Incidence()


def test_the_trace_of_loss_in_a_prism_is_dropped_with_a_note():
    study = parse_cell(STACK + "incidence: {front: {n: 1.5, k: 1e-8}}")
    assert study.cell().incidence.front.medium(0.1).eps == pytest.approx(2.25, abs=1e-12)
    assert "taken as 0" in study.notes[0]


def test_overrides_add_to_those_of_a_loaded_study(tmp_path):
    (tmp_path / "cell.yaml").write_text(STACK)
    (tmp_path / "film.csv").write_text("wavelength (nm),n\n500,2\n1500,2\n")
    first, second = {"wavelength": 900, "layers.0.material": 7}, {"layers.0.material": {"file": "film.csv"}}
    study = with_overrides(load_cell(tmp_path / "cell.yaml", first), second)
    assert study.fingerprint == load_cell(tmp_path / "cell.yaml", first | second).fingerprint
    assert parse_cell(study.text, study.name, study.overrides, study.files).cell() == study.cell()


@pytest.mark.parametrize(
    ("lattice", "shape", "count", "fraction"),
    [
        ("fcc", "sphere, radius: 0.35355", 4, np.pi / 18**0.5),
        ("bcc", "sphere, radius: 0.43301", 2, np.pi * 3**0.5 / 8),
        ("bcc", "cylinder, radius: 0.2, axis: [1, 1, 1]", 1, np.pi * 0.04 * 3**0.5),
        ("fcc", "box, size: [endless, 0.2, 0.25], rotation: 45", 2, 0.05 * 2 * 2**0.5),
        ("{type: hexagonal, c: 2}", "sphere, radius: 0.5", 1, np.pi / 6 / 3**0.5),
    ],
)
def test_a_lattice_has_its_packing_fraction(lattice, shape, count, fraction):
    text = f"lattice: {lattice}\nfrequency: 0.1\ninclusions: [{{shape: {shape}, material: 2}}]"
    geometry = parse_cell(text).cell().geometry
    assert [solid.inclusion for solid in geometry.solids] == [0] * count
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (40_000, 3)) @ geometry.lattice.matrix
    assert region_at(geometry, points).mean() == pytest.approx(fraction, abs=0.007)


SHEET = "{shape: box, size: [0.5, 0.5, 0], material: pec}"


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("{shape: sphere, radius: 0.2, material: 2}", "sphere, radius: 0.3, material: 3", "0: later"),
        ("{shape: sphere, radius: 0.3, material: 2}", "sphere, radius: 0.2999, material: 3", None),
        ("{shape: box, size: 0.2, material: 2}", "sphere, radius: 0.173, material: 3", None),
        ("{shape: cylinder, radius: 0.1, material: 2}", "box, size: [1, 1, 0.99], material: 3", None),
        (SHEET, "box, size: 0.6, material: 3", "0: later"),
        (SHEET, "box, size: 0.6, center: [0, 0, 0.3], material: 3", None),
        (SHEET, "cylinder, radius: 0.1, height: 0, material: aperture", None),
        (
            SHEET,
            "cylinder, radius: 0.1, height: 0, center: [0, 0, 0.01], material: aperture",
            "1: the aperture",
        ),
        (SHEET, "box, size: 0.1, rotation: 30, material: {eps: [2, 3, 3]}", "1: the shape is turned"),
        (SHEET, "box, size: 0.1, rotation: 30, material: {eps: [2, 2, 3]}", None),
    ],
)
def test_an_inclusion_without_effect_gets_a_note(first, second, words):
    notes = parse_cell(f"lattice: cubic\nfrequency: 0.1\ninclusions: [{first}, {{shape: {second}}}]").notes
    assert [note.startswith(f"inclusions.{words}") for note in notes] == ([True] if words else [])
