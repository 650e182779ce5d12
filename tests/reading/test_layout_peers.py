"""The readers of layouts against KLayout and ezdxf's renderer, on seeded random nestings."""

from functools import reduce

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.addons.drawing import Frontend, RenderContext, recorder
from ezdxf.xclip import XClip
from layout_files import outline, study_of


def random_polygon(rng, size):
    """A star-shaped polygon without any symmetry."""
    angles = (np.arange(5) + rng.uniform(0, 0.8, 5)) * 2 * np.pi / 5
    spokes = rng.uniform(0.3, 1, (5, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return size * (spokes + rng.uniform(-1, 1, 2))


def assert_same(found, expected, reach):
    """Neither shape reaches farther than this beyond the other."""
    assert expected.area > 100 * reach**2 and not expected.buffer(-reach).is_empty
    assert found.difference(expected.buffer(reach)).area < reach**2
    assert expected.difference(found.buffer(reach)).area < reach**2


def random_klayout(db, rng, is_oasis):
    """Three levels of turned, mirrored, magnified and repeated cells, in steps of 0.01 nm."""
    layout, size = db.Layout(), 30_000
    layout.dbu, cells = 1e-5, []

    def points(array):
        return [db.Point(*point) for point in np.round(array).astype(int).tolist()]

    for name in ("LEAF", "MIDDLE", "TOP"):
        cell = layout.create_cell(name)
        shapes, half = cell.shapes(layout.layer(1, 0)), int(rng.integers(1000, 4000))
        shapes.insert(db.Polygon(points(random_polygon(rng, size))))
        cell.shapes(layout.layer(2, 0)).insert(db.Box(size))
        spine = points(rng.uniform(-size, size, (rng.integers(1, 5), 2)))
        kind = rng.integers(4)
        ends = [(0, 0), (half, half), (half, half), rng.integers(0, 3 * half, 2).tolist()][kind]
        # OASIS has no round ends, but writes a round path of one point as a circle.
        shapes.insert(
            db.Path(spine[:1] if kind == 2 and is_oasis else spine, 2 * half, *ends, bool(kind == 2))
        )
        for child in cells[-2:]:
            origin, *steps = (db.Vector(point) for point in points(rng.uniform(-2 * size, 2 * size, (3, 2))))
            turn = db.ICplxTrans(rng.uniform(0.5, 1.5), rng.uniform(0, 360), bool(rng.integers(2)), origin)
            cell.insert(db.CellInstArray(child.cell_index(), turn, *steps, *rng.integers(1, 4, 2).tolist()))
        cells.append(cell)
    return layout


def drawn_by_klayout(db, layout):
    polygons = db.Region(layout.top_cell().begin_shapes_rec(layout.layer(1, 0))).merged()
    rings = ([(p.x, p.y) for p in each.resolved_holes().each_point_hull()] for each in polygons.each())
    return shapely.union_all([shapely.Polygon(layout.dbu * np.array(ring)).buffer(0) for ring in rings])


@pytest.mark.parametrize("suffix", ["gds", "oas"])
@pytest.mark.parametrize("seed", range(5))
def test_nested_cells_are_as_klayout_draws_them(tmp_path, seed, suffix):
    pytest.importorskip("gdstk")
    db = pytest.importorskip("klayout.db")
    layout = random_klayout(db, np.random.default_rng(seed), suffix == "oas")
    layout.write(str(path := tmp_path / f"a.{suffix}"))
    found = outline(study_of(path, "layer: 1/0, chord_error: 2e-4"))
    # KLayout's circles have 32 sides, which stray by 0.5% of a radius of up to 0.09.
    assert_same(found, drawn_by_klayout(db, layout), reach=6e-4)


def random_blocks(rng, is_stretched):
    """Three levels of blocks with base points. Stretched ones are also mirrored, repeated and upside down."""
    document = ezdxf.new(units=13)
    document.layers.add("OFF").off()
    blocks = [document.blocks.new(name, rng.uniform(-0.3, 0.3, 2)) for name in ("LEAF", "MIDDLE")]
    for level, space in enumerate([*blocks, document.modelspace()]):
        space.add_hatch().paths.add_polyline_path(random_polygon(rng, 0.3))
        for child in blocks[:level] * 2:
            scales = rng.uniform(0.5, 1.5, 2) * rng.choice([-1, 1], 2)
            x, y = scales if is_stretched else [abs(scales[0])] * 2
            keys = {"xscale": x, "yscale": y, "rotation": rng.uniform(0, 360)}
            reference = space.add_blockref(child.name, rng.uniform(-1, 1, 2), keys)
            if is_stretched:
                reference.grid(rng.integers(1, 3, 2).tolist(), rng.uniform(-1, 1, 2).tolist())
                reference.dxf.extrusion = 0, 0, rng.choice([-1, 1])
            if rng.random() < 0.4:
                XClip(reference).set_block_clipping_path(rng.uniform(0.2, 0.8, (2, 2)) * [[-1], [1]])
    return document


def is_covered(space, point):
    """Whether a hatch holds the point. It is carried down into each block, so that no maps are composed."""
    for entity in space:
        if entity.dxftype() == "HATCH":
            yield shapely.contains_xy(shapely.Polygon([v[:2] for v in entity.paths[0].vertices]), *point.T)
            continue
        clip = XClip(entity).get_block_clipping_path().vertices
        for copy in entity.multi_insert():
            (inverse := copy.matrix44()).inverse()
            inner = point.copy()
            inverse.transform_array_inplace(inner, 2)
            is_shown = shapely.contains_xy(shapely.Polygon(clip), *inner.T) if clip else True
            yield np.any(list(is_covered(entity.block(), inner)), axis=0) & is_shown


@pytest.mark.parametrize("seed", range(8))
def test_stretched_blocks_cover_the_points_that_ezdxf_carries_into_them(tmp_path, seed):
    document = random_blocks(rng := np.random.default_rng(seed), is_stretched=True)
    document.saveas(path := tmp_path / "a.dxf")
    points = rng.uniform(-3, 3, (20_000, 2))
    expected = np.any(list(is_covered(document.modelspace(), points)), axis=0)
    assert expected.sum() > 100
    assert (shapely.contains_xy(outline(study_of(path)), *points.T) == expected).all()


def drawn_by_ezdxf(document):
    backend, areas = recorder.Recorder(), []
    Frontend(RenderContext(document), backend).draw_layout(document.modelspace())
    for record in backend.records:
        if isinstance(record, recorder.FilledPathsRecord):
            loops = [list(part.flattening(1e-4)) for path in record.paths for part in path.sub_paths()]
            areas.append(reduce(shapely.symmetric_difference, (shapely.Polygon(x).buffer(0) for x in loops)))
        elif isinstance(record, recorder.SolidLinesRecord | recorder.PathRecord):
            continue
        elif len(record.points) > 2:
            areas.append(shapely.Polygon(record.points.vertices()).buffer(0))
    return shapely.union_all(areas)


@pytest.mark.parametrize("seed", range(8))
def test_nested_blocks_are_as_ezdxf_renders_them(tmp_path, seed):
    """Its renderer rewrites inner references, which is exact only without stretches and arrays."""
    document = random_blocks(rng := np.random.default_rng(seed), is_stretched=False)
    document.header["$XCLIPFRAME"] = 0
    for space in (document.blocks["LEAF"], document.modelspace()):
        space.add_solid(random_polygon(rng, 0.3)[:3])
        for keys in ({"invisible": 1}, {"layer": "OFF"}):
            space.add_solid(random_polygon(rng, 1)[:3], keys)
        hatch = space.add_hatch(dxfattribs={"extrusion": (0, 0, rng.choice([-1, 1]))})
        hatch.dxf.hatch_style, centre = rng.integers(3), rng.uniform(-0.5, 0.5, 2)
        shape = np.array([(1, 0), (0, 1), (-1, -0.5)])
        for radius, flags in ((0.3, 1), (0.2, 16), (0.1, 0)):
            hatch.paths.add_polyline_path(radius * shape + centre, flags=flags)
    document.saveas(path := tmp_path / "a.dxf")
    assert_same(outline(study_of(path)), drawn_by_ezdxf(document), reach=1e-6)
