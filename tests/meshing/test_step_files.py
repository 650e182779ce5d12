"""A STEP file's unit, and how its solids are grouped into parts, change nothing."""

import re
from dataclasses import replace

import numpy as np
import pytest
from meshing.test_meshing import COARSE, CUBIC, PI, build_mesh, cell, volumes

from whitneyhom.cell.geometry import Box, Cylinder, Solid, StepFile
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import InputError

pytestmark = pytest.mark.fem


def written(body, folder):
    body.WriteStep(str(folder / "part.step"))
    return (folder / "part.step").read_text()


def joined(texts):
    """One file whose top-level parts are those of the texts."""
    head, _, _ = texts[0].partition("DATA;")
    data = [text.partition("DATA;")[2].rpartition("ENDSEC")[0] for text in texts]
    apart = [re.sub(r"#(\d+)", rf"#{n + 1}0000\1", each) for n, each in enumerate(data)]
    return f"{head}DATA;{''.join(apart)}ENDSEC;\nEND-ISO-10303-21;\n"


def rescaled(text, factor):
    """All lengths times the factor."""
    number = r"-?\d+\.\d*(?:E[-+]?\d+)?"

    def scaled(match):
        return re.sub(number, lambda value: f"{float(value[0]) * factor:.15E}", match[0])

    # Curves in the faces' own coordinates are dropped, as most CAD programs do.
    spatial = dict(re.findall(r"(#\d+) = (?:SURFACE|SEAM)_CURVE\('',(#\d+)", text))
    text = re.sub(r"(?<=,)\s*(#\d+)", lambda use: spatial.get(use[1], use[1]), text)
    return re.sub(r"(CARTESIAN_POINT|VECTOR|CIRCLE|CYLINDRICAL_SURFACE)\([^;]*", scaled, text)


@pytest.mark.parametrize("seed", range(4))
def test_unit_and_grouping_change_nothing(tmp_path, seed):
    from netgen import occ

    from whitneyhom.meshing.cad.regions import regions_at

    rng = np.random.default_rng(seed)
    size, radius, height = rng.uniform(0.1, 0.25, 3), rng.uniform(0.08, 0.12), rng.uniform(0.1, 0.4)
    places = np.array([[-0.3, 0, 0], [0, 0.3, 0.1], [0.3, -0.1, 0]]) + rng.uniform(-0.02, 0.02, (3, 3))
    block = occ.Box(occ.Pnt(*-size / 2), occ.Pnt(*size / 2))
    bodies = [block, block, occ.Cylinder((0, 0, -height / 2), occ.Z, radius, height)]
    bodies = [body.Move(occ.Vec(*place)) for body, place in zip(bodies, places, strict=True)]
    shapes = [Box(tuple(size)), Box(tuple(size)), Cylinder(radius, height=height)]
    typed = cell(CUBIC, *(Solid(shape, 1, tuple(place)) for shape, place in zip(shapes, places, strict=True)))

    groups = [[[0, 1, 2]], [[0], [1], [2]], [[2, 0], [1]], [[1], [0, 2]]][seed]
    factor = [5e-7, 1, 3e-9, 2e4][seed]
    text = joined([written(occ.Compound([bodies[i] for i in group]), tmp_path) for group in groups])
    read = cell(CUBIC, Solid(StepFile("parts.step", rescaled(text, factor).encode(), 1 / factor), 1))
    exact = 2 * size.prod() + PI * radius**2 * height
    assert volumes(build_mesh(read, COARSE, 5))[1] == pytest.approx(exact, rel=1e-4)
    points = rng.uniform(-0.5, 0.5, (20_000, 3))
    assert (regions_at(read, points) != region_at(typed, points)).sum() < 0.01 * exact * len(points)


def test_a_solid_that_is_lost_on_import_is_refused(tmp_path):
    from netgen import occ

    from whitneyhom.meshing.cad.step import step_solids

    texts = [written(occ.Box((x, 0, 0), (x + 1, 1, 1)), tmp_path) for x in (0, 2)]
    whole = StepFile("two.step", joined(texts).encode(), 0.1)
    assert len(step_solids(whole)) == 2
    with pytest.raises(InputError, match=r"only 1 of the 2 solids in two\.step"):
        step_solids(replace(whole, content=joined([texts[0], rescaled(texts[1], 1e-10)]).encode()))


def test_an_inclusion_that_later_ones_hide_is_found(tmp_path):
    from netgen import occ

    from whitneyhom.meshing.cad.regions import hidden_beside_files

    cube = StepFile("cube.step", written(occ.Box((-1, -1, -1), (1, 1, 1)), tmp_path).encode(), 0.2)

    def hidden(*shapes):
        return hidden_beside_files(cell(CUBIC, *(Solid(s, 1, inclusion=n) for n, s in enumerate(shapes))))

    assert hidden(Box((0.3, 0.3, 0.3)), cube) == hidden(cube, Box((0.5, 0.5, 0.5))) == [0]
    assert hidden(Box((0.3, 0.3, 0.41)), cube) == hidden(cube, Box((0.5, 0.5, 0.39))) == []
