"""The files of runs at an angle, of nonlocal slabs, of half-spaces and of slabs between media."""

import csv
import io
import json

import numpy as np
import pytest
import skrf
import xarray
from cli.driving import RODS, points_of, whom, write
from numpy.testing import assert_allclose

from whitneyhom import homogenize, load_cell, read_fields, read_result, read_slab

pytestmark = pytest.mark.usefixtures("empty_folder")
PLATE = "layers: [{thickness: 2 mm, material: 4+0.5j}]\nfrequency: [8 GHz, 10 GHz]\n"
HZ = RODS + "polarization: Hz\n"


def test_a_loop_over_angles_merges_into_the_sweep_that_every_reader_takes():
    cell = write(HZ)
    assert "S_front" in whom("run", cell, "--set", "incidence.angle=40", "-o", "40.h5").stdout
    whom("run", cell, "--set", "incidence.angle=0", "-o", "0.h5")
    whom("merge", "0.h5", "40.h5", "-o", "merged.h5")
    points = points_of("run", cell, "--set", "sweep.incidence.angle=[0, 40]", "-o", "swept.h5")
    assert "agrees" in whom("check", "merged.h5", "swept.h5").stdout and whom("check", "merged.h5")
    result = read_result("merged.h5")
    assert complex(*points[1]["berreman"][3][0]) == pytest.approx(result.berreman[1, 0, 3, 0])
    assert points[1]["k_t"] == pytest.approx(0.24959 * np.sin(np.radians(40)))
    with xarray.open_dataset("merged.h5", engine="h5netcdf") as data:
        entry = data.surface_front.sel({"incidence.angle": 40, "field_out": "Hs", "field_in": "Et"}).item()
    row = list(csv.DictReader(io.StringIO(whom("export", "merged.h5").stdout)))[1]
    assert float(row["surface_front_HsEt_im"]) == entry.imag == result.surface_front[1, 0, 3, 0].imag != 0
    result.surface_back[1, 0, 0, 0] += 1e-4
    result.save("moved.h5")
    assert "surface_back drifted" in whom("check", "moved.h5", "swept.h5", status=1).stdout
    whom("run", cell, "--set", "host=1", "-o", "bulk.h5")
    assert read_result("bulk.h5").berreman is None
    assert "at an angle" in whom("merge", "bulk.h5", "40.h5", "-o", "mixed.h5", status=2).stderr


def test_workers_give_the_map_over_angles_and_frequencies_that_single_points_do():
    study = load_cell(
        write(HZ), {"frequency": [0.1, 0.2], "sweep": {"incidence.angle": [0, 30], "host": [1, 2]}}
    )
    swept = homogenize(study, jobs=2)
    single = homogenize(study, {"frequency": 0.1, "incidence.angle": 30, "host": 2})
    assert single.shape == (1,) and swept.shape == (2, 2, 2)
    assert_allclose(swept.zeta[1, 1, 0], single.zeta[0], atol=1e-9)


def test_a_nonlocal_half_space_is_written_read_checked_and_exported():
    run = whom("slab", write(HZ), "--layers", "inf", "--angle", 30, "--nonlocal", "-o", "in.h5", "--json")
    document = json.loads(run.stdout)
    (point,) = document["points"]
    assert (document["layers"], document["nonlocal"], point["lattice"]["t"]) == ("inf", True, None)
    assert point["error"] < 1e-8 < 1e-3 < point["bare_error"] < point["local_error"]
    assert read_slab("in.h5").layers == np.inf and "a half-space" in whom("show", "in.h5").stdout
    assert "agrees" in whom("check", "in.h5").stdout
    for name in ("out.csv", "out.mat", "out.s1p"):
        whom("export", "in.h5", name)
    assert skrf.Network("out.s1p").s.item() == pytest.approx(-complex(*point["lattice"]["r"]).conjugate())
    assert "1 port" in whom("export", "in.h5", "out.s2p", status=2).stderr
    whom("fields", "cell.yaml", "--layers", "inf", "--grid", 2, "-o", "fields.h5")
    assert read_fields("fields.h5").thickness == np.inf and whom("check", "fields.h5")


@pytest.mark.parametrize("polarization", ["s", "p"])
@pytest.mark.parametrize("back", [9, "pec"])
def test_touchstone_between_media_is_scikit_rfs_own_line(polarization, back):
    cell = write(PLATE + f"incidence: {{front: 2.25, back: {back}, angle: 40}}")
    whom("slab", cell, "--layers", 3, "-o", "in.h5")
    name = "out.s1p" if back == "pec" else "out.s2p"
    whom("export", "in.h5", name, "--polarization", polarization)
    frequency, eps = skrf.Frequency.from_f([8, 10], unit="GHz"), np.array([2.25, 4 - 0.5j, 9])
    normal = np.sqrt(eps - 2.25 * np.sin(np.radians(40)) ** 2)
    front, inside, behind = 376.730313 * (1 / normal if polarization == "s" else normal / eps)
    gamma = 1j * frequency.w / 299_792_458 * normal[1]
    medium = skrf.media.DefinedGammaZ0(frequency, z0_port=front.real, z0=inside, gamma=gamma)
    line = medium.line(6, "mm")
    if back == "pec":
        line = line ** medium.short()
    else:
        line.renormalize([front.real, behind.real])
    found = skrf.Network(name)
    assert_allclose(found.z0, line.z0, rtol=1e-8)
    assert_allclose(found.s, line.s, atol=1e-6)


def test_touchstone_says_when_its_reference_is_not_the_mediums():
    whom("slab", write(PLATE + "incidence: {back: 3+1j}"), "--layers", 1, "-o", "in.h5")
    assert "lossy or dispersive" in whom("export", "in.h5", "out.s4p").stderr
    assert_allclose(np.abs(skrf.Network("out.s4p").s[:, 1, 0]) ** 2, read_slab("in.h5").lattice.T[:, 0, 0])
