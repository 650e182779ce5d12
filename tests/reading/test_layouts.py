import numpy as np
import pytest
from layout_files import HEAD, area, square, study_of, write_dxf

from whitneyhom.cell.geometry import Prism
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import InputError
from whitneyhom.reading.load import parse_cell

POINTS = np.random.default_rng(0).uniform(-0.5, 0.5, (4000, 3))
# A frame with an island in its hole, a bent strip, and an array of triangles.
TYPED = """\
  - {shape: box, size: [4, 4], center: [-2, -2], material: 4}
  - {shape: box, size: [2, 2], center: [-2, -2], material: 1}
  - {shape: box, size: [1, 1], center: [-2, -2], material: 4}
  - {shape: prism, vertices: [[1, -4.25], [4.25, -4.25], [4.25, -1], [3.75, -1], [3.75, -3.75], [1, -3.75]], material: 4}
""" + "".join(  # noqa: E501
    f"  - {{shape: prism, vertices: [[0, 0], [0, 1], [-2, 0]], center: [{x}, 2], material: 4}}\n"
    for x in (-1, 2)
)
STRIP, TRIANGLE = [(1, -4), (4, -4), (4, -1)], [(0, 0), (0.5, 0), (0, 1)]


def regions(study):
    return region_at(study.cell().geometry, POINTS)


def write_gds(path, unit=1e-6):
    gdstk = pytest.importorskip("gdstk")
    library = gdstk.Library(unit=unit, precision=1e-10)
    top, part, size = library.new_cell("TOP"), library.new_cell("PART"), 1e-6 / unit
    outer, hole, island = (gdstk.Polygon(np.multiply(square(half), size), 1) for half in (2, 1, 0.5))
    top.add(*gdstk.boolean(outer, hole, "not", 1e-9, layer=1), island, gdstk.Label("pin", (0, 0), layer=9))
    top.add(gdstk.FlexPath(np.multiply(STRIP, size), 0.5 * size, layer=1, simple_path=True, tolerance=1e-9))
    top.add(
        gdstk.rectangle((0, 0), (size, size), layer=1, datatype=5),
        gdstk.rectangle((0, 0), (size, size), layer=2),
    )
    part.add(gdstk.Polygon(np.multiply(TRIANGLE, size), 1))
    placed = gdstk.Reference(part, (-size, 2 * size), rotation=np.pi / 2, magnification=2)
    placed.repetition = gdstk.Repetition(2, 1, spacing=(3 * size, 0))
    top.add(placed)
    (library.write_oas if path.suffix == ".oas" else library.write_gds)(path)
    return path


@pytest.mark.parametrize(("name", "unit"), [("a.gds", 1e-6), ("a.gds", 1e-3), ("a.oas", 1e-9)])
def test_a_gds_layout_equals_its_polygons_typed(tmp_path, name, unit):
    study = study_of(write_gds(tmp_path / name, unit), "layer: 1/0")
    assert (regions(study) == regions(parse_cell(HEAD + TYPED))).all()
    assert area(study) == pytest.approx(12 + 1 + 3 + 2, rel=1e-10)
    (tmp_path / name).unlink()
    assert parse_cell(study.text, files=study.files).cell() == study.cell()


def test_layers_datatypes_and_cells_are_chosen_or_listed(tmp_path):
    path = write_gds(tmp_path / "a.gds")
    both = study_of(path, "layer: 1")
    assert area(both) == pytest.approx(19) and "1/0, 1/5" in both.notes[0]
    assert area(study_of(path, "layer: [1, 5], scale: 2")) == pytest.approx(4)
    assert area(study_of(path, "cell: PART")) == pytest.approx(0.25)
    for keys in ("layer: 9", "layer: metal", ""):
        with pytest.raises(InputError, match="cell.yaml:5: .* 1/0, 1/5, 2/0$"):
            study_of(path, keys)
    with pytest.raises(InputError, match="its cells are PART, TOP"):
        study_of(path, "cell: top")


@pytest.mark.parametrize("name", ["a.gds", "a.oas"])
def test_a_layout_that_is_cut_short_is_refused(tmp_path, name):
    path = write_gds(tmp_path / name)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 3])
    with pytest.raises(InputError, match="cut short"):
        study_of(path, "layer: 1/0")


def test_a_missing_subcell_and_a_whole_wafer_are_refused(tmp_path):
    gdstk = pytest.importorskip("gdstk")
    library = gdstk.Library()
    part = library.new_cell("PART").add(gdstk.rectangle((0, 0), (1, 1)))
    library.new_cell("WAFER").add(gdstk.Reference(part, columns=30000, rows=30000, spacing=(2, 2)))
    library.new_cell("TORN").add(gdstk.Reference("ELSEWHERE"), gdstk.rectangle((0, 0), (1, 1)))
    library.write_gds(path := tmp_path / "a.gds")
    for keys, words in (("", "TORN, WAFER"), ("cell: WAFER", "limit"), ("cell: TORN", "ELSEWHERE")):
        with pytest.raises(InputError, match=words):
            study_of(path, keys)


def draw_typed(space):
    metal = {"dxfattribs": {"layer": "Metal"}}
    space.add_polyline2d(square(2), close=True, **metal)
    space.add_polyline2d(square(2)[::-1], close=True, **metal)
    space.add_polyline2d(square(0.5), close=True, **metal)
    for start, end in zip(square(1), np.roll(square(1), 1, axis=0) + 1e-13, strict=True):
        space.add_line(start, end, **metal)
    space.add_polyline2d(
        STRIP, dxfattribs={"layer": "Metal", "default_start_width": 0.5, "default_end_width": 0.5}
    )
    space.doc.blocks.new("PART").add_solid(TRIANGLE)
    for x in (-1, 2):
        space.add_blockref("PART", (x, 2), {"layer": "Metal", "rotation": 90, "xscale": 2, "yscale": 2})
    space.add_text("a label", **metal)
    space.add_line((0, 0), (1, 1), {"layer": "Guides"})


@pytest.mark.parametrize(
    ("options", "keys"),
    [({}, ""), ({"fmt": "bin"}, ""), ({"version": "R12"}, "unit: um"), ({"units": 6}, "unit: um")],
)
def test_a_dxf_layout_equals_its_polygons_typed(tmp_path, options, keys):
    study = study_of(write_dxf(tmp_path / "a.dxf", draw_typed, **options), f"layer: metal, {keys}")
    assert (regions(study) == regions(parse_cell(HEAD + TYPED))).all()
    assert area(study) == pytest.approx(18, rel=1e-10)
    assert study.notes == ("a.dxf: left out for having no area: 1 TEXT.",)


def draw_hatch(space):
    space.add_circle((0, 0), 3)
    hatch = space.add_hatch()
    hatch.paths.add_edge_path().add_arc((0, 0), 3)
    hatch.paths.add_polyline_path(square(1, 0, 0))


def draw_array(space):
    space.doc.blocks.new("DOT").add_circle((0, 0), 0.5)
    space.add_blockref("DOT", (-3, -3), {"xscale": -2}).grid((2, 3), (3, 3))


CURVES = {
    "ring": (lambda space: [space.add_circle((0, 0), r) for r in (2, 4)], 12 * np.pi),
    "ellipse": (lambda space: space.add_ellipse((0, 0), (3, 3), 0.5), 9 * np.pi),
    "arc": (lambda space: [space.add_arc((0, 0), 4, 270, 90), space.add_line((0, 4), (0, -4))], 8 * np.pi),
    "bulges": (
        lambda space: space.add_lwpolyline(
            [(-2, 1, 0), (2, 1, -1), (2, -1, 0), (-2, -1, -1)], "xyb", close=True
        ),
        8 + np.pi,
    ),
    "wide": (
        lambda space: space.add_lwpolyline(
            [(-3, 0, 1), (3, 0, 1)], "xyb", close=True, dxfattribs={"const_width": 1}
        ),
        6 * np.pi,
    ),
    "hatch": (draw_hatch, 9 * np.pi - 4),
    "array": (draw_array, 3 * np.pi),
}


@pytest.mark.parametrize("name", CURVES)
def test_curves_tend_to_their_area_with_the_chord_error(tmp_path, name):
    draw, exact = CURVES[name]
    path = write_dxf(tmp_path / "a.dxf", draw)
    assert area(coarse := study_of(path)) == pytest.approx(exact, rel=0.01)
    assert "straight sides" in coarse.notes[0]
    # ezdxf gives a hatch's arcs as Bézier curves, which are 3e-4 off.
    assert area(study_of(path, "chord_error: 5e-5")) == pytest.approx(
        exact, rel=5e-4 if name == "hatch" else 1e-4
    )


def test_a_block_scales_and_stretches_its_strips(tmp_path):
    def draw(space, across):
        space.doc.blocks.new("STRIP").add_lwpolyline([(0, 0), (1, 0)], dxfattribs={"const_width": 0.5})
        space.add_blockref("STRIP", (0, 0), {"xscale": -2, "yscale": across})

    assert area(study_of(write_dxf(tmp_path / "a.dxf", lambda space: draw(space, 2)))) == pytest.approx(2)
    assert area(study_of(write_dxf(tmp_path / "a.dxf", lambda space: draw(space, 1)))) == pytest.approx(1)


def test_dxf_refusals(tmp_path):
    path = write_dxf(tmp_path / "a.dxf", draw_typed)
    for keys, words in (
        ("layer: top", "GUIDES, METAL"),
        ("layer: guides", r"open .* \(0, 0\)"),
        ("cell: X", "PART"),
    ):
        with pytest.raises(InputError, match=words):
            study_of(path, keys)
    for options in ({"units": 0}, {"version": "R12"}):
        with pytest.raises(InputError, match="no length unit"):
            study_of(write_dxf(path, draw_typed, **options), "layer: metal")
    with pytest.raises(InputError, match="check its unit"):
        study_of(write_dxf(path, draw_typed, units=6), "layer: metal")
    for content, words in ((path.read_bytes()[:-999], "cut short"), (b"G04 Gerber*", "not a GDSII")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            study_of(path)


def trace(keys):
    return parse_cell(f"{HEAD}  - {{shape: trace, material: 4, {keys}}}").cell().geometry.solids[0].shape


def test_a_trace_is_mitred_and_may_close():
    bent = trace("points: [[1, -4], [2, -4], [4, -4], [4, -1]], width: 0.5")
    assert isinstance(bent, Prism)
    assert set(bent.vertices) == set(parse_cell(HEAD + TYPED).cell().geometry.solids[3].shape.vertices)
    corners = "[-3, -3], [3, -3], [3, 3], [-3, 3]"
    frame = trace(f"points: [{corners}], width: 2, closed: true")
    assert frame == trace(f"points: [{corners}, [-3, -3]], width: 2")
    ((outline, hole),) = frame.islands
    assert (set(outline), set(hole)) == (set(square(0.4, 0, 0)), set(square(0.2, 0, 0)))
    with pytest.raises(InputError, match="two different points"):
        trace("points: [[0, 0], [0, 0]], width: 1")
