"""The cut grid: its meshes against the true shapes, its ζ against Netgen's, and what it reports as lost."""

import numpy as np
import pytest
from cells import CUBIC, bound, box, cell, point, rod, sphere

from whitneyhom.cell.geometry import Mirror
from whitneyhom.cell.sampling import region_at
from whitneyhom.cell.volume import filled_share
from whitneyhom.meshing.grid.sizes import GridSizes
from whitneyhom.waves.fem import engine
from whitneyhom.waves.fem.space import mesh_handle

pytestmark = pytest.mark.fem
GYROID = {"shape": "gyroid", "fill": 0.5, "material": 2.8}
STATIC = {"frequency": 0, "lattice": CUBIC}
LEFT_HANDED = {"vectors": [[1, 0, 0], [0.2, 0, 0.9], [0.1, 1.1, 0.1]]}
HELIX = {"shape": "helix", "radius": 0.25, "wire_radius": 0.08, "pitch": 1, "material": 4}


def grid(*inclusions, steps=6, lattice=CUBIC, mirrors=()):
    from whitneyhom.meshing.grid.build import cut_grid

    geometry = cell(*inclusions, frequency=0, lattice=lattice).geometry
    return geometry, cut_grid(geometry, GridSizes(1 / steps, mirrors=mirrors))


@pytest.fixture
def on_grid(monkeypatch):
    def solve(*inclusions, **keys):
        with monkeypatch.context() as patch:
            patch.setattr(engine, "needs_grid", lambda geometry: True)
            return point(*inclusions, **STATIC | keys)

    return solve


@pytest.mark.parametrize(
    ("inclusions", "lattice"),
    [
        ([GYROID | {"form": "sheet", "fill": 0.3, "center": [0.02, 0.1, 0]}], CUBIC),
        ([GYROID, sphere(0.3, 1), box([1, 1, 0.15], 4, center=[0, 0, 0.425])], CUBIC),
        ([sphere(0.4, 4, center=[0.4, 0.1, 0])], LEFT_HANDED),
        ([rod(0.3, 4, height=0.5, center=[0, 0.4, 0.25])], CUBIC),
        ([HELIX], CUBIC),
    ],
)
def test_the_elements_fill_the_cell_and_have_the_materials_of_the_shapes(inclusions, lattice):
    geometry, mesh = grid(*inclusions, lattice=lattice)
    curving, whole = mesh.judged, abs(np.linalg.det(geometry.lattice.matrix))
    volumes = curving.volumes() / whole
    assert curving.ratios.min() > 0 and volumes.sum() == pytest.approx(1, abs=1e-12)
    assert volumes[curving.regions > 0].sum() == pytest.approx(filled_share(geometry)[0], abs=2e-3)
    centres = curving.positions(curving.elements, np.full((1, 4), 0.25))[:, 0]
    assert volumes[region_at(geometry, centres) != curving.regions].sum() < 3e-3


def test_the_part_between_mirrors_has_its_share_of_the_volume():
    mirrors = (Mirror(0), Mirror(2, 0.1))
    shape = {"shape": "schwarz_p", "fill": 0.3, "material": 4, "center": [0, 0, 0.1]}
    curving = grid(shape, mirrors=mirrors)[1].judged
    assert np.bincount(curving.regions, curving.volumes()) == pytest.approx([0.7 / 4, 0.3 / 4], rel=1e-4)


def test_a_finer_grid_follows_the_surface_more_closely():
    coarse, fine = (grid(GYROID, steps=steps)[1].misfits[0].roughness for steps in (4, 8))
    assert 0 < fine < coarse / 2**4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inclusion", "keys"),
    [
        (box([0.6, 0.4, 0.2], 12, rotation=[10, 20, 30]), {}),
        (rod(0.3, "pec", height=0), {}),
        (box([0.6, 0.6, 0], "pec", center=[0, 0, 0.5]), {"frequency": 0.1, "basis": {"probes": []}}),
        (sphere(0.3, "pec"), {"frequency": 0.1, "basis": {"probes": []}}),
    ],
)
def test_the_error_is_within_three_times_the_estimate(on_grid, inclusion, keys):
    result = on_grid(inclusion, **keys)
    expected = point(inclusion, tolerance=2e-3, **STATIC | keys)
    assert (result.status, expected.status) == ("ok", "ok")
    assert np.abs(result.zeta - expected.zeta).max() < bound(result)


def test_a_slanted_wall_far_thinner_than_the_grid_is_whole():
    """It runs through the lattice, with a thickness of a fortieth of a step."""
    mesh = grid(box(["endless", 0.004, "endless"], 9, rotation=45, center=[0.05, 0, 0]))[1]
    volumes = np.bincount(mesh.judged.regions, mesh.judged.volumes())
    assert volumes[1] == pytest.approx(0.004 * 2**0.5, rel=1e-3) and mesh.misfits[0].lost == 0


@pytest.mark.slow
def test_a_wire_that_the_grid_loses_is_flagged(on_grid):
    result = on_grid(rod(2e-4, "pec", center=[0.071, 0.137, 0]))
    assert result.status == "unconverged" and result.indicators["discretization"] > 1
    assert "inclusions.0 is thinner than the grid resolves" in " ".join(result.notes)


def test_a_slanted_sheet_is_refused_with_the_reason():
    result = point(GYROID, box([0.4, 0.4, 0], "pec", rotation=[30, 0, 0]), **STATIC)
    assert result.status == "failed" and "nclusions.1 is a slanted sheet" in result.notes[0]


def test_the_grid_takes_over_where_netgen_fails(monkeypatch):
    meshed = mesh_handle.MeshHandle.of

    def failing(space):
        if not isinstance(space.sizes, GridSizes):
            raise mesh_handle.Unmeshable("it cannot be meshed")
        return meshed(space)

    monkeypatch.setattr(mesh_handle.MeshHandle, "of", failing)
    result, polarization = point(sphere(0.29, 4), **STATIC), 4 / 3 * np.pi * 0.29**3 / 2
    assert result.status == "ok"
    assert abs(result.zeta[0, 0] - (1 + 2 * polarization) / (1 - polarization)) < bound(result)
