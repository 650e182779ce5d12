"""Pictures and arrays as shapes."""

import numpy as np
import pytest
from cells import CUBIC, SQUARE, bound, box, point
from PIL import Image

from whitneyhom import InputError, load_cell
from whitneyhom.cell.geometry import Pattern, Prism
from whitneyhom.cell.sampling import region_at
from whitneyhom.effective.solve.homogenizer import Homogenizer

ELL = np.array([[0, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 0, 0]], bool)
CENTRES = np.array([[(column - 2) / 5, (2 - row) / 5, 0] for row in range(5) for column in range(5)])
DIAGONAL = np.pad(np.eye(2), 1)


@pytest.fixture
def study(tmp_path):
    def read(content, lattice=SQUARE, tolerance=1e-2, **keys):
        if isinstance(content, np.ndarray):
            np.save(path := tmp_path / "design.npy", content)
        elif isinstance(content, bytes):
            (path := tmp_path / "design.png").write_bytes(content)
        else:
            content.save(path := tmp_path / "design.png")
        inclusion = {"shape": "image", "path": str(path), "material": 9} | keys
        return load_cell(
            {"lattice": lattice, "inclusions": [inclusion], "frequency": 0, "tolerance": tolerance}
        )

    return read


def regions(study, points=CENTRES):
    return region_at(study.cell().geometry, np.array(points, float))


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_dark_pixels_are_filled_with_the_first_row_on_top(study, mode):
    if mode == "I;16":
        image = Image.fromarray(np.where(ELL, 20_000, 60_000).astype(np.uint16))
    else:
        image = Image.fromarray(np.where(ELL, 0, 255).astype(np.uint8)).convert(mode)
    assert (regions(study(image)) == ELL.ravel()).all()


def test_transparent_pixels_are_empty_and_grey_ones_are_rounded_with_a_note(study):
    black = np.zeros((5, 5, 4), np.uint8)
    black[..., 3] = np.where(ELL, 255, 0)
    assert (regions(clear := study(Image.fromarray(black))) == ELL.ravel()).all() and not clear.notes
    grey = study(Image.fromarray(np.where(ELL, 127, 128).astype(np.uint8)))
    assert (regions(grey) == ELL.ravel()).all() and "100.00% of its pixels are grey" in grey.notes[0]


def test_an_array_is_filled_above_one_half_in_either_indexing(study):
    assert (regions(study(np.where(ELL, 0.51, 0.5))) == ELL.ravel()).all()
    assert (regions(study(ELL[::-1].T, axes="xyz")) == ELL.ravel()).all()
    assert (regions(study(ELL, invert=True)) == ~ELL.ravel()).all()


def test_a_picture_follows_an_oblique_lattice(study):
    built = study(ELL, {"type": "hexagonal", "a": 1})
    assert (regions(built, CENTRES @ built.cell().lattice.matrix) == ELL.ravel()).all()


def test_in_3d_a_picture_is_extruded_or_a_sheet_of_polygons(study):
    plate = study(ELL, CUBIC, height=0.2)
    assert (regions(plate) == ELL.ravel()).all() and not regions(plate, CENTRES + [0, 0, 0.11]).any()
    (sheet,) = study(ELL, CUBIC, height=0, material="pec").cell().geometry.solids
    assert sheet.is_sheet and isinstance(sheet.shape, Prism | Pattern)
    upright = study(ELL, CUBIC, height=0.2, rotation=[90, 0, 0])
    assert (regions(upright, CENTRES[:, [0, 2, 1]]) == ELL.ravel()).all()


def test_the_layers_of_an_array_rise_along_z(study):
    layers = np.array([ELL, 0 * ELL, ~ELL])
    for z, expected in zip((-0.3, 0, 0.3), layers, strict=True):
        assert (regions(study(layers, CUBIC), CENTRES + [0, 0, z]) == expected.ravel()).all()
    assert study(layers, CUBIC, height=0.3).cell().geometry.solids[0].shape.volume == pytest.approx(0.1)


@pytest.mark.parametrize("pixels", [DIAGONAL, np.roll(DIAGONAL, 2, (0, 1)), DIAGONAL[None]])
def test_metal_pixels_that_touch_at_a_corner_are_joined_unless_told_otherwise(study, pixels):
    lattice, corner = CUBIC if pixels.ndim == 3 else SQUARE, 0.5 * bool(pixels.flat[0])
    beside = corner + np.array([[0.01, 0.01, 0.01], [0.01, -0.01, 0.01]])
    metal = study(pixels, lattice, material="pec")
    assert regions(metal, beside).tolist() == [1, 1] and "joined by a bridge" in metal.notes[0]
    assert regions(study(pixels, lattice, material=-20), beside).tolist() == [1, 1]
    assert regions(study(pixels, lattice, material="pec", corners="apart"), beside).tolist() == [0, 0]
    assert regions(study(pixels, lattice), beside).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"GIF89a", "neither a PNG"),
        (b"\x89PNG\r\n\x1a\n", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + 2 * (50_000).to_bytes(4), "pass the limit"),
        (np.zeros((4, 4)), "no pixel is filled"),
        (np.ones(4), "two or three axes"),
        (np.ones((2, 2, 2)), "the lattice is 2D"),
        (np.full((2, 2), np.nan), "NaN"),
        (np.full((2, 2), None), "real numbers"),
        (np.random.default_rng(0).random((300, 300)), "corners pass the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_picture_is_refused(study, content, words):
    with pytest.raises(InputError, match=words):
        study(content)


@pytest.mark.fem
def test_a_checkerboard_has_the_geometric_mean(study):
    """Dykhne's exact result."""
    result = Homogenizer(study(np.eye(2), material=4, tolerance=1e-3).cell()).point(0.0)
    assert abs(result.zeta[0, 0] - 2) < bound(result)


@pytest.mark.fem
def test_voxels_are_the_block_that_they_make_up(study):
    voxels = np.zeros((10, 10, 10))
    voxels[4:6, 3:7, 2:8] = 1
    result = Homogenizer(study(voxels, CUBIC).cell()).point(0.0)
    expected = point(box([0.6, 0.4, 0.2], 9), frequency=0, lattice=CUBIC)
    assert np.abs(result.zeta - expected.zeta).max() < bound(expected) / 3


@pytest.mark.fem
def test_voxels_that_touch_at_a_vertex_are_solved(study):
    """A ball of ε = 4 adds 1.5 times its volume to ε, and a cube a few percent more."""
    voxels = np.zeros((4, 4, 4))
    voxels[1, 1, 1] = voxels[2, 2, 2] = 1
    result = Homogenizer(study(voxels, CUBIC, material=4).cell()).point(0.0)
    assert result.status == "ok" and result.zeta[0, 0].real - 1 == pytest.approx(1.5 * 2 / 64, rel=0.1)
