"""`whom export CELL OUT.stl` and `.3mf`, read back by trimesh and by `whom` itself."""

import numpy as np
import pytest
import trimesh
import yaml
from cells import bound, box, rod, sphere
from click.testing import CliRunner

from whitneyhom import load_cell
from whitneyhom.cell.volume import filled_share
from whitneyhom.cli import main
from whitneyhom.effective.solve.homogenizer import Homogenizer

GYROID = {"shape": "gyroid", "fill": 0.3, "material": 2.8}
HELIX = {"shape": "helix", "radius": 0.25, "wire_radius": 0.05, "pitch": 0.5, "material": 4}
RING = {"shape": "split_ring", "outer_radius": 0.4, "inner_radius": 0.3, "gap": 0.1, "material": 4}


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(inclusions, *arguments, lattice="cubic", **keys):
        cell = {"unit": "cm", "lattice": {"type": lattice, "a": 1}, "inclusions": inclusions, "frequency": 0}
        (tmp_path / "cell.yaml").write_text(yaml.safe_dump(cell | keys))
        return CliRunner().invoke(main, ["export", "cell.yaml", *arguments])

    return run


@pytest.mark.parametrize(
    ("inclusions", "lattice"),
    [
        ([GYROID], "cubic"),
        (
            [{"shape": "schwarz_p", "form": "sheet", "fill": 0.1, "material": 4, "center": [0.1, 0, 0]}],
            "cubic",
        ),
        ([sphere(0.6, 4), rod(0.2, 1, axis=[1, 0, 0]), box([1, 0.3, 0.3], 5, center=[0, 0.4, 0.4])], "cubic"),
        ([HELIX | {"handedness": "left", "center": [0.4, 0, 0.1]}, RING | {"height": 0.1}], "cubic"),
        ([{"shape": "ellipsoid", "semi_axes": [0.4, 0.2], "rotation": 30, "material": 4}], "hexagonal"),
    ],
)
def test_the_file_is_watertight_in_millimetres_and_has_the_fill(export, inclusions, lattice):
    assert export(inclusions, "out.stl", lattice=lattice).exit_code == 0
    mesh, geometry = trimesh.load_mesh("out.stl"), load_cell("cell.yaml").cell().geometry
    assert mesh.is_watertight and mesh.is_winding_consistent
    cell_volume = 1000 * abs(np.linalg.det(geometry.lattice.matrix))
    assert mesh.volume / cell_volume == pytest.approx(filled_share(geometry)[0], rel=1e-3)


def test_repeated_cells_are_one_solid(export):
    assert export([GYROID], "out.stl", "--repeat", "2,1,2").exit_code == 0
    mesh = trimesh.load_mesh("out.stl")
    assert mesh.is_watertight and mesh.volume == pytest.approx(0.3 * 4000, rel=1e-3)
    assert mesh.bounds == pytest.approx(np.array([[-5, -5, -5], [15, 5, 15]]))
    in_the_joint = np.abs(mesh.triangles[..., 0] - 5).max(axis=1) < 1e-4
    assert not in_the_joint.any()


def test_3mf_keeps_the_materials_apart_and_the_host_can_be_written(export):
    shapes = [box([0.5, 0.5, 0.5], 4), box([0.2, 0.2, 0.2], 9)]
    for _ in range(2):  # An earlier export is replaced.
        assert export(shapes, "out.3mf").exit_code == 0
    scene = trimesh.load_scene("out.3mf")
    assert {name: round(mesh.volume) for name, mesh in scene.geometry.items()} == {
        "inclusions.0": 117,
        "inclusions.1": 8,
    }
    assert "--host" in export([box([0.5, 0.5, 0.5], 1)], "out.stl", host=4).stderr
    assert export([box([0.5, 0.5, 0.5], 1)], "out.stl", "--host", host=4).exit_code == 0
    assert trimesh.load_mesh("out.stl").volume == pytest.approx(875)


def test_what_cannot_be_printed_is_refused_and_no_file_is_lost(export, tmp_path):
    sheet, block = box([0.5, 0.5, 0], "pec", center=[0, 0, 0.4]), box([0.5, 0.5, 0.5], 4)
    (tmp_path / "mine.stl").write_text("mine")
    assert "left out: inclusions.1" in export([block, sheet], "out.stl").stderr
    for inclusions, arguments, words in (
        ([sheet], ["out.stl"], "no solid to print"),
        ([block], ["out.stl", "--repeat", "100,100,100"], "pass the limit"),
        ([block], ["out.stl", "--repeat", "0,1,1"], "as in 4,4,2"),
        ([block], ["mine.stl"], "--force"),
        (
            [{"shape": "file", "path": "out.stl", "unit": "mm", "material": 4}],
            ["out.stl"],
            "read from this file",
        ),
    ):
        outcome = export(inclusions, *arguments)
        assert outcome.exit_code == 2 and words in outcome.stderr
    assert (tmp_path / "mine.stl").read_text() == "mine"


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(
    ("inclusion", "name"), [(GYROID, "out.stl"), (rod(0.3, 2.8, height=0.5, center=[0.4, 0, 0]), "out.3mf")]
)
def test_an_exported_cell_read_back_gives_the_same_matrix(export, inclusion, name):
    assert export([inclusion], name).exit_code == 0
    back = {"inclusions": [{"shape": "file", "path": name, "unit": "mm", "material": 2.8}]}
    first, second = (Homogenizer(load_cell("cell.yaml", each).cell()).point(0.0) for each in ({}, back))
    assert (first.status, second.status) == ("ok", "ok")
    assert np.abs(first.zeta - second.zeta).max() < min(bound(first), 3e-3)
