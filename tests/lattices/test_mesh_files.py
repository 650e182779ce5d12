"""STL, OBJ and 3MF files: what is read, mended and refused."""

import io
import zipfile

import numpy as np
import pytest
import trimesh
from cells import bound

from whitneyhom import InputError, homogenize, load_cell, read_result
from whitneyhom.cell.sampling import region_at
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.reading.solids import mesh_files


def brick(size=(6, 4, 2), center=(0, 0, 0)):
    """(12, 3, 3) the corners of its triangles."""
    return trimesh.creation.box(size).triangles + center


BALL = trimesh.creation.icosphere(3, 3.0).triangles


def encoded(corners, form="stl"):
    mesh = trimesh.Trimesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3), process=False)
    content = mesh.export(file_type=form)
    return content.encode() if isinstance(content, str) else content


@pytest.fixture
def study(tmp_path):
    def read(content, suffix="stl", tolerance=1e-2, **keys):
        (path := tmp_path / f"part.{suffix}").write_bytes(
            content if isinstance(content, bytes) else encoded(content)
        )
        inclusion = {"shape": "file", "path": str(path), "material": 6, "unit": "mm"} | keys
        return load_cell(
            {
                "unit": "mm",
                "lattice": {"type": "cubic", "a": 10},
                "inclusions": [{key: value for key, value in inclusion.items() if value is not None}],
                "frequency": 0,
                "tolerance": tolerance,
            }
        )

    return read


def shape_of(study):
    return study.cell().geometry.solids[0].shape


def solved(study):
    return Homogenizer(study.cell()).point(0.0)


@pytest.mark.parametrize("form", ["stl", "stl_ascii", "obj", "3mf"])
def test_each_format_gives_the_solid(study, form):
    shape = shape_of(study(encoded(brick(center=(1, 0, 0)), form), form[:3]))
    assert shape.bounds == pytest.approx(np.array([[-0.2, -0.2, -0.1], [0.4, 0.2, 0.1]]))
    assert shape.volume == pytest.approx(0.048)


@pytest.mark.parametrize(
    "changed",
    [
        lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
        lambda text: text.decode().upper().encode("utf-16"),
        lambda text: text.replace(b".", b",").replace(b" ", b"\t"),
        lambda text: text.replace(b"solid", b"solid vertex 1 normal \xe9", 1),
    ],
)
def test_a_text_stl_is_read_as_editors_save_it(study, changed):
    assert shape_of(study(changed(encoded(brick((6.5, 4, 2)), "stl_ascii")))).volume == pytest.approx(0.052)


def test_a_binary_stl_may_start_like_a_text_one(study):
    assert shape_of(study(b"solid part" + encoded(brick())[10:])).volume == pytest.approx(0.048)


def test_an_obj_face_may_be_concave_and_count_from_the_end(study):
    outline = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
    lines = ["mtllib gone.mtl", *(f"v {x} {y} {z}" for z in (0, 1) for x, y in outline)]
    lines += ["f 6 5 4 3 2 1", "f -6/1 -5/1 -4/1 -3/1 -2/1 -1/1 # the top"]
    lines += [f"f {i + 1} {(i + 1) % 6 + 1} {(i + 1) % 6 + 7} {i + 7}" for i in range(6)]
    shape = shape_of(study("\n".join(lines).encode(), "obj"))
    assert (shape.volume, shape.body.surface_area()) == pytest.approx((3e-3, 0.14))


def with_model(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(".model") else old.read(name))
    return file.getvalue()


def test_a_3mf_file_has_its_own_unit_and_an_stl_file_needs_one(study):
    content = with_model(encoded(brick() / 25.4, "3mf"), lambda text: text.replace(b"millimeter", b"inch"))
    assert shape_of(study(content, "3mf", unit=None)).volume == pytest.approx(0.048)
    with pytest.raises(InputError, match="declares no length unit"):
        study(brick(), unit=None)


def test_flipped_faces_and_repeated_or_displaced_vertices_are_mended(study):
    rng, whole = np.random.default_rng(0), shape_of(study(BALL)).volume
    flipped = np.where(rng.random((len(BALL), 1, 1)) < 0.2, BALL[:, ::-1], BALL)
    assert "were turned" in study(flipped).notes[0]
    sliver = BALL[:1, [0, 0, 1]]
    for corners in (
        flipped,
        BALL[:, ::-1],
        np.concatenate([BALL, BALL[:5], sliver]),
        np.concatenate([BALL] * 2),
    ):
        assert shape_of(study(corners)).volume == pytest.approx(whole, rel=1e-9)
    assert shape_of(study(BALL + rng.uniform(-5e-6, 5e-6, BALL.shape))).volume == pytest.approx(
        whole, rel=1e-5
    )


@pytest.mark.parametrize(
    ("other", "volume"),
    [
        (brick((2, 2, 4), (1, 0, 1)), 56),  # overlapping
        (brick((1, 1, 1)), 48),  # within
        (brick((1, 1, 1))[:, ::-1], 47),  # a cavity
        (brick(center=(0, 0, 2)), 96),  # sharing a face
        (brick(center=(0, 4, 2)), 96),  # sharing an edge
        (brick((1, 1, 1), (0, 0, 3))[:, ::-1], 49),  # inside out
    ],
)
def test_parts_are_united(study, other, volume):
    assert shape_of(study(np.concatenate([brick(), other]))).volume == pytest.approx(volume / 1000)


def test_a_part_wraps_around_and_joins_its_images_in_spite_of_rounding(study):
    geometry = study(brick((9.99999, 2, 2), (5, 5, 0))).cell().geometry
    points = np.array([[x, 0.45, 0] for x in (-0.5, -1e-7, 1e-7, 0.3)] + [[0.2, -0.45, 0], [0, 0.3, 0]])
    assert region_at(geometry, points).tolist() == [1, 1, 1, 1, 1, 0]


def test_the_symmetry_does_not_depend_on_the_triangulation(study):
    assert symmetry_of(study(brick(center=(1, 0, 0))).cell()).name == "D2h"
    assert symmetry_of(study(BALL).cell()).name == "Th"


def test_a_hole_is_refused_with_its_place(study):
    corners = brick()
    with pytest.raises(InputError, match=r"part.stl.*open.* 4 edges, between \(-3, -2, 1\) and \(3, 2, 1\)"):
        study(corners[corners[..., 2].min(axis=1) < 1])


@pytest.mark.parametrize(
    ("content", "suffix", "words"),
    [
        (b"", "stl", "not an STL file"),
        (encoded(BALL)[:-70], "stl", "cut short"),
        (encoded(brick(), "stl_ascii")[:600], "stl", "cut short"),
        (b"solid a\nendsolid a\n", "stl", "no triangles"),
        (encoded(brick() * [1, 1, 0]), "stl", "no volume"),
        (encoded(brick(), "stl_ascii").replace(b"3.0", b"nan"), "stl", "not a finite number"),
        (b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", "obj", "not in the file"),
        (b"v 0 0\n", "obj", "line 1"),
        (b"PK and nothing", "3mf", "cannot be read as 3MF"),
        (encoded(np.where(BALL[..., :1] > 1.5, BALL - [6, 0, 0], BALL)), "stl", "passes through itself"),
        (encoded(brick() * 1000), "stl", "check the unit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(study, content, suffix, words):
    with pytest.raises(InputError, match=words):
        study(content, suffix)


@pytest.mark.parametrize("form", ["stl", "stl_ascii", "obj", "3mf"])
def test_too_many_triangles_are_refused_before_they_are_mended(study, monkeypatch, form):
    monkeypatch.setattr(mesh_files, "MOST_TRIANGLES", 1000)
    monkeypatch.setattr(mesh_files, "mended", None)
    with pytest.raises(InputError, match="1,280 triangles pass the limit of 1,000"):
        study(encoded(BALL * 0.9, form), form[:3])


@pytest.mark.fem
def test_the_unit_and_the_order_of_the_triangles_change_nothing(study):
    shuffled = np.roll(np.random.default_rng(0).permutation(BALL), 1, axis=1)
    assert shape_of(study(shuffled)) == shape_of(study(BALL))
    first, second = solved(study(BALL)), solved(study(shuffled / 25.4, unit="inch"))
    assert second.zeta == pytest.approx(first.zeta, abs=1e-5)
    # Maxwell Garnett's formula is right to 1e-4 for spheres that fill a ninth of a cubic cell.
    polarization = shape_of(study(BALL)).volume * 5 / 8
    assert abs(first.zeta[0, 0] - (1 + 2 * polarization) / (1 - polarization)) < bound(first)


@pytest.mark.fem
def test_a_hollow_brick_is_the_boxes_that_it_shows_and_is_stored_with_its_result(study, tmp_path):
    hollow = study(np.concatenate([brick(), brick((4, 2, 1))[:, ::-1]]))
    boxes = [
        {"shape": "box", "size": [6, 4, 2], "material": 6},
        {"shape": "box", "size": [4, 2, 1], "material": 1},
    ]
    expected = solved(load_cell(hollow.template.tree | {"inclusions": boxes}))
    homogenize(hollow).save(tmp_path / "result.h5")
    (tmp_path / "part.stl").unlink()
    result = read_result(tmp_path / "result.h5")
    assert np.abs(result.zeta.reshape(6, 6) - expected.zeta).max() < bound(expected) / 3
    assert shape_of(result.input.study()).volume == pytest.approx(0.04)
