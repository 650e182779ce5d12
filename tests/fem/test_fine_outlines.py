"""Polygons of many sides, and edges that run very near a face of the cell."""

import numpy as np
import pytest
import yaml

import whitneyhom
from whitneyhom.reading.load import parse_cell

pytestmark = [pytest.mark.fem, pytest.mark.slow]


def solved(inclusion, **keys):
    cell = {"lattice": {"type": "square", "a": 1}, "inclusions": [inclusion], "frequency": 0} | keys
    result = whitneyhom.homogenize(parse_cell(yaml.safe_dump(cell)))
    assert (np.asarray(result.status) == "ok").all()
    return np.squeeze(result.zeta), float(np.max(result.indicators["discretization"]))


@pytest.mark.parametrize("material", [10, "pec"])
def test_a_polygon_of_slight_bends_keeps_its_error_estimate(material):
    angles = 2 * np.pi * np.arange(48) / 48
    polygon = {
        "shape": "prism",
        "vertices": (0.4 * np.column_stack([np.cos(angles), np.sin(angles)])).tolist(),
    }
    (coarse, error), (fine, _) = (
        solved(polygon | {"material": material}, polarization="Hz", tolerance=tolerance)
        for tolerance in (1e-4, 1e-6)
    )
    assert abs(coarse[0, 0] - fine[0, 0]) <= error * abs(fine[0, 0]) <= 1e-4 * abs(fine[0, 0])


@pytest.mark.parametrize(("height", "material", "gap"), [(0, "pec", 1e-5), (0.2, 10, 1e-5)])
def test_a_shape_beside_a_face_has_the_static_permittivity_of_a_centred_one(height, material, gap):
    box = {"shape": "box", "size": [0.6, height], "material": material}
    (beside, _), (centred, _) = (
        solved(box | {"center": [0, y]}, polarization="Hz", tolerance=1e-3)
        for y in (0.5 - height / 2 - gap, 0)
    )
    assert beside[0, 0] == pytest.approx(centred[0, 0], rel=1e-3) and abs(centred[0, 0]) > 1.2
