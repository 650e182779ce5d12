"""What editors hide, clip, escape or pack, and the layouts that are refused for their cost."""

import gzip
import re

import numpy as np
import pytest
import shapely
from ezdxf.xclip import XClip
from layout_files import area, outline, square, study_of, write_dxf

from whitneyhom.errors import InputError
from whitneyhom.reading import limits


def add_square(space, half, x=0, y=0, **keys):
    return space.add_lwpolyline(square(half, x, y), close=True, dxfattribs=keys)


def add_block(space, half, name="PART", **keys):
    add_square(space.doc.blocks.new(name), half)
    return space.add_blockref(name, (0, 0), keys)


def hatch(style, flags):
    def draw(space):
        (entity := space.add_hatch()).dxf.hatch_style = style
        for half, flag in zip((4, 3, 2), flags, strict=True):
            entity.paths.add_polyline_path(square(half, 0, 0), flags=flag)

    return draw


def crossing_loops(space):
    (entity := space.add_hatch()).dxf.hatch_style = 0
    for x in (0, 1):
        entity.paths.add_polyline_path(square(1, x, 0))


def spline_fit(space):
    line = space.add_polyline2d([], close=True)
    line.append_vertices(square(4, 0, 0), {"flags": 16})
    line.append_vertices(square(1, 0, 0), {"flags": 8})


def hidden(space):
    space.doc.layers.add("COLD").freeze()
    add_square(space, 1)
    add_square(space, 2, invisible=1)
    add_square(space, 3, layer="COLD")
    add_square(space.doc.blocks.new("PART"), 4, layer="METAL")
    space.add_blockref("PART", (0, 0), {"layer": "COLD"})


def clipped(is_inverted):
    def draw(space):
        clip = XClip(add_block(space, 2))
        add_square(space.doc.blocks["PART"], 1)
        clip.set_block_clipping_path([(0, 0), (3, 3)])
        if is_inverted:
            clip.invert_clipping_path(ignore_acad_compatibility=True)

    return draw


def cell_of_an_array(space):
    add_square(space.doc.blocks.new("DOT"), 1)
    space.doc.blocks.new("ARRAY").add_blockref("DOT", (0, 0)).grid((80, 80), (4, 4))
    XClip(space.add_blockref("ARRAY", (0, 0))).set_block_clipping_path([(-2, -2), (2, 2)])


def without_area(space):
    add_square(space, 1)
    space.add_circle((3, 3), 0)
    space.add_line((2, 2), (2, 2))
    space.add_hatch()


def deep(space):
    add_square(space.doc.blocks.new("B0"), 1)
    for level in range(1200):
        space.doc.blocks.new(f"B{level + 1}").add_blockref(f"B{level}", (0, 0), {"rotation": 90})
    space.add_blockref("B1200", (0, 0))


# The drawing, its area, and words of its notes.
DRAWINGS = {
    "normal hatch": (hatch(0, (1, 16, 0)), 44, ""),
    "outermost hatch": (hatch(1, (1, 16, 0)), 28, ""),
    "outermost hatch without marks": (hatch(1, (0, 0, 0)), 28, ""),
    "hatch that ignores islands": (hatch(2, (1, 16, 0)), 64, ""),
    "hatch with wrong marks": (hatch(1, (1, 1, 1)), 44, "editors may fill it differently"),
    "hatch of crossing loops": (crossing_loops, 4, ""),
    "spline fit": (spline_fit, 4, ""),
    "hidden": (hidden, 4, "invisible or frozen: 1 INSERT, 1 LWPOLYLINE.*off or frozen: COLD"),
    "clipped": (clipped(False), 3, "clipping"),
    "clipped from within": (clipped(True), 9, "clipping"),
    "cell of an array": (cell_of_an_array, 4, "clipping"),
    "without area": (without_area, 4, "no area: 1 CIRCLE, 1 HATCH, 1 LINE"),
    "thick": (lambda space: add_square(space, 1, thickness=2), 4, "thickness is ignored"),
    "deep": (deep, 4, ""),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_a_dxf_layer_has_the_area_that_an_editor_shows(tmp_path, name):
    draw, exact, words = DRAWINGS[name]
    study = study_of(write_dxf(tmp_path / "a.dxf", draw))
    assert area(study) == pytest.approx(exact, rel=1e-9)
    assert re.search(words, " ".join(study.notes)) if words else not study.notes


def test_a_frozen_layer_is_solved_only_by_name(tmp_path):
    study = study_of(path := write_dxf(tmp_path / "a.dxf", hidden), "layer: cold")
    assert area(study) == pytest.approx(36) and "because `layer` names it" in study.notes[0]
    with pytest.raises(InputError, match=r"0, COLD \(off or frozen\)$"):
        study_of(path, "layer: metal")


def test_an_mpolygon_is_moved_by_its_offset(tmp_path):
    def draw(space):
        entity = space.add_mpolygon(fill_color=1, dxfattribs={"offset_vector": (2, 1)})
        entity.paths.add_polyline_path(square(1, 0, 0))

    assert outline(study_of(write_dxf(tmp_path / "a.dxf", draw))).bounds == pytest.approx((1, 0, 3, 2))


def test_a_block_needs_no_z_scale_and_a_name_may_be_escaped(tmp_path):
    path = write_dxf(tmp_path / "a.dxf", lambda space: add_block(space, 1, layer="LAYER_NAME", zscale=7))
    text = path.read_text().replace(" 43\n7.0\n", " 43\n0\n").replace("LAYER_NAME", "M\\U+00E9tal")
    assert " 43\n0\n" in text
    path.write_text(text.replace("PART", "\\U+5355\\U+5143"))
    for keys in ("", "layer: métal", "cell: 单元"):
        assert area(study_of(path, keys)) == pytest.approx(4)


def test_a_dxf_file_without_a_header_needs_a_unit(tmp_path):
    (path := tmp_path / "a.dxf").write_text(
        "0 SECTION 2 ENTITIES 0 SOLID 10 0 20 0 11 1 21 0 12 0 22 1 13 1 23 1 0 ENDSEC 0 EOF ".replace(
            " ", "\n"
        )
    )
    with pytest.raises(InputError, match="no length unit"):
        study_of(path)
    assert area(study_of(path, "unit: um")) == pytest.approx(1)


def test_the_lines_of_a_dxf_file_may_end_in_blanks(tmp_path):
    path = write_dxf(tmp_path / "a.dxf", lambda space: add_block(space, 1))
    path.write_bytes(path.read_bytes().replace(b"\n", b" \t\r\n"))
    assert area(study_of(path)) == pytest.approx(4)


def many_corners(space):
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    space.doc.blocks.new("PART").add_lwpolyline(np.column_stack([np.cos(angles), np.sin(angles)]), close=True)
    space.add_blockref("PART", (0, 0)).grid((90, 100), (3, 3))


def star(space):
    angles = 2 * np.pi * 1000 * np.arange(2001) / 2001
    space.add_lwpolyline(np.column_stack([np.cos(angles), np.sin(angles)]), close=True)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (many_corners, "500,000 corners"),
        (star, "crossings"),
        (lambda space: space.add_circle((0, 0), 1e9), "a curve passes the limit"),
        (lambda space: add_block(space, 1).grid((30000, 30000), (3, 3)), "20,000 entities"),
        (lambda space: add_block(space, 1).block().add_blockref("PART", (1, 1)), "contains itself"),
        (lambda space: add_block(space, 1, extrusion=(0, 1, 1)), "tilted"),
        (lambda space: add_square(space, 1, x=np.nan), "not a finite number"),
        (lambda space: space.add_wipeout(square(1)), "WIPEOUT cannot be read"),
        (lambda space: add_square(space, 1, invisible=1), "nothing is visible"),
    ],
)
def test_a_dxf_file_is_refused_with_its_cause(tmp_path, draw, words):
    with pytest.raises(InputError, match=words):
        study_of(write_dxf(tmp_path / "a.dxf", draw))


@pytest.fixture
def gdstk():
    return pytest.importorskip("gdstk")


def write_cells(gdstk, path, *elements):
    library = gdstk.Library()
    top = library.new_cell("TOP").add(*elements)
    library.add(*top.dependencies(False))
    (library.write_oas if path.suffix == ".oas" else library.write_gds)(path)
    return path


def repeated(gdstk, name, size, columns, rows, spacing):
    cell = gdstk.Cell(name).add(gdstk.rectangle((0, 0), size))
    return gdstk.Reference(cell, columns=columns, rows=rows, spacing=(spacing, spacing))


@pytest.mark.slow
def test_intricate_layers_are_refused_and_abutting_pixels_are_not(gdstk, tmp_path):
    path = tmp_path / "a.gds"
    lines = repeated(gdstk, "H", (8, 0.002), 1, 1000, 0.008), repeated(gdstk, "V", (0.002, 8), 1000, 1, 0.008)
    with pytest.raises(InputError, match="crossings"):
        study_of(write_cells(gdstk, path, *lines))
    dots = repeated(gdstk, "DOT", (0.01, 0.01), 100, 100, 0.02)
    with pytest.raises(InputError, match="10,000 shapes, many of them apart"):
        study_of(write_cells(gdstk, path, dots))
    with pytest.raises(InputError, match="a part of it alone"):
        study_of(write_cells(gdstk, path, dots, repeated(gdstk, "BAR", (0.015, 0.005), 100, 100, 0.02)))
    assert area(study_of(write_cells(gdstk, path, dots, gdstk.rectangle((0, 0), (3, 3))))) == pytest.approx(9)
    pixels = repeated(gdstk, "DOT", (0.02, 0.02), 45, 45, 0.02)
    assert area(study_of(write_cells(gdstk, path, pixels))) == pytest.approx(0.9**2)


def test_cells_may_be_nested_to_any_depth(gdstk, tmp_path):
    library = gdstk.Library()
    cell = library.new_cell("C").add(gdstk.rectangle((0, 0), (1, 1)))
    for level in range(1200):
        cell = library.new_cell(f"C{level}").add(gdstk.Reference(cell, (0.001, 0)))
    library.write_gds(path := tmp_path / "a.gds")
    assert outline(study_of(path)).bounds == pytest.approx((1.2, 0, 2.2, 1))


@pytest.mark.parametrize("name", ["a.gds", "a.oas"])
def test_a_magnified_disc_keeps_to_the_chord_error(tmp_path, gdstk, name):
    """KLayout writes a disc as a round path of one point in GDSII, and as a circle in OASIS."""
    db = pytest.importorskip("klayout.db")
    layout = db.Layout()
    top, part = layout.create_cell("TOP"), layout.create_cell("PART")
    part.shapes(layout.layer(1, 0)).insert(db.Path([db.Point(10, 0)], 40, 20, 20, True))
    top.insert(db.CellInstArray(part.cell_index(), db.ICplxTrans(100.0)))
    layout.write(str(tmp_path / name))
    for chord in (1e-2, 1e-4):
        disc = outline(study_of(tmp_path / name, f"chord_error: {chord}"))
        assert chord / 2 < 2 - disc.boundary.distance(shapely.Point(1, 0)) <= chord
        assert disc.bounds == pytest.approx((-1, -2, 3, 2))


def test_a_path_may_double_back_and_one_without_area_is_named(gdstk, tmp_path):
    def path(points, width):
        return gdstk.FlexPath(points, width, simple_path=True)

    paths = path([(0, 0), (3, 0), (1, 0)], 1), path([(0, 2), (3, 2)], 0)
    study = study_of(write_cells(gdstk, tmp_path / "a.gds", *paths, gdstk.Label("pin", (0, 0))))
    assert area(study) == pytest.approx(3.5)  # KLayout extends the turn by half the width
    assert study.notes == ("a.gds: left out for having no area: 1 PATH, 1 TEXT.",)


def test_absolute_widths_and_angles_are_named(gdstk, tmp_path):
    part = gdstk.Cell("PART").add(gdstk.FlexPath([(0, 0), (1, 0)], 0.5, simple_path=True, scale_width=False))
    path = write_cells(gdstk, tmp_path / "a.gds", gdstk.Reference(part, magnification=2))
    path.write_bytes(path.read_bytes().replace(b"\x1a\x01\x00\x00", b"\x1a\x01\x00\x02"))
    study = study_of(path)
    assert area(study) == pytest.approx(1)
    assert "absolute width" in study.notes[0] and "absolute angle" in study.notes[1]


def test_a_gzipped_layout_is_unpacked_up_to_the_limit(tmp_path):
    packed = gzip.compress(write_dxf(tmp_path / "a.dxf", lambda space: add_square(space, 1)).read_bytes())
    (path := tmp_path / "a.dxf.gz").write_bytes(packed)
    assert area(study_of(path)) == pytest.approx(4)
    for content, words in (
        (packed[:-99], "cut short"),
        (gzip.compress(bytes(limits.DATA_BYTES + 1), 1), "20 MB"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            study_of(path)
