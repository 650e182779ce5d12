"""The share of a cell that is not host, against volumes known in closed form."""

from math import acos, pi, sqrt

import numpy as np
import pytest
from cells import CUBIC, SQUARE, box, cell, rod, sphere

from whitneyhom.cell.volume import filled_share


def fill(*inclusions, lattice=CUBIC):
    return filled_share(cell(*inclusions, lattice=lattice, frequency=0).geometry)


def struts(radius):
    return [rod(radius, 2.7, axis=axis) for axis in "xyz"]


def struts_volume(radius):
    """Three cylinders, less Steinmetz's solids of two (16/3) and plus that of three (16 - 8√2)."""
    return 3 * pi * radius**2 - 8 * sqrt(2) * radius**3


def segment(radius, distance):
    return radius**2 * acos(distance / radius) - distance * sqrt(radius**2 - distance**2)


ELL = {
    "shape": "prism",
    "vertices": [[0, 0], [0.4, 0], [0.4, 0.1], [0.1, 0.1], [0.1, 0.3], [0, 0.3]],
    "material": 4,
}
RING = {"shape": "split_ring", "outer_radius": 0.4, "inner_radius": 0.3, "gap": 0.1, "material": 4}
HELIX = {"shape": "helix", "radius": 0.25, "wire_radius": 0.05, "pitch": 0.5, "material": 4}
COIL = pi * 0.05**2 * 2 * np.hypot(2 * pi * 0.25, 0.5)


@pytest.mark.parametrize(
    ("inclusions", "lattice", "exact"),
    [
        ([], SQUARE, 0),
        ([rod(0.3, 4)], SQUARE, 0.09 * pi),
        ([rod(0.3, 4)], {"type": "hexagonal", "a": 1}, 0.18 * pi / sqrt(3)),
        ([sphere(0.5, 4)], CUBIC, pi / 6),
        ([sphere(0.35, 4)], {"type": "fcc", "a": 1}, 16 / 3 * pi * 0.35**3),
        ([rod(0.1, 4, axis=[1, 1, 0])], CUBIC, 0.01 * pi * sqrt(2)),
        ([box([1, 1, 0.2], 4), box([0.5, 0.5, 0], "pec")], CUBIC, 0.2),
        ([ELL], SQUARE, 0.06),
    ],
)
def test_solids_that_do_not_overlap_have_their_exact_volume(inclusions, lattice, exact):
    share, error = fill(*inclusions, lattice=lattice)
    assert abs(share - exact) <= error < 1e-8


@pytest.mark.parametrize(
    ("inclusions", "lattice", "exact"),
    [
        (struts(0.2), CUBIC, struts_volume(0.2)),
        (struts(0.01), CUBIC, struts_volume(0.01)),
        ([box([0.5] * 3, 4), *struts(0.1)], CUBIC, 0.125 + 1.5 * pi * 0.01),
        ([sphere(0.6, 4)], CUBIC, 4 / 3 * pi * 0.6**3 - 6 * pi * 0.1**2 * (1.8 - 0.1) / 3),
        ([sphere(0.4, 4), sphere(0.3, 1)], CUBIC, 4 / 3 * pi * (0.4**3 - 0.3**3)),
        ([sphere(0.4, 4), sphere(0.3, 9)], CUBIC, 4 / 3 * pi * 0.4**3),
        ([rod(0.6, 4)], SQUARE, 0.36 * pi - 4 * segment(0.6, 0.5)),
        (
            [rod(0.2, 4, center=[0.5, 0]), rod(0.2, 9, center=[-0.3, 0])],
            SQUARE,
            0.08 * pi - 2 * segment(0.2, 0.1),
        ),
        ([box([0.9, 0.9], 4), ELL | {"material": 1}], SQUARE, 0.75),
        ([box([0.9, 0.9, 0.2], 4), ELL | {"material": 1}], CUBIC, 0.15),
        ([RING, box([0.5, 1], 1, center=[0.25, 0])], SQUARE, 0.035 * pi),
        ([HELIX, box([1, 1, 0.5], 1)], CUBIC, COIL / 2),
    ],
)
def test_overlaps_count_once_and_the_error_covers_the_truth(inclusions, lattice, exact):
    share, error = fill(*inclusions, lattice=lattice)
    assert abs(share - exact) <= error < 3e-3 * exact
    assert share == pytest.approx(exact, rel=1e-3 if HELIX in inclusions else 2e-4)


def test_half_of_a_gyroid_has_half_of_its_fill():
    """A shift by half of the cell's diagonal keeps the gyroid, and exchanges these two halves."""
    share, error = fill({"shape": "gyroid", "fill": 0.3, "material": 4}, box([1, 1, 0.5], 1))
    assert abs(share - 0.15) <= error < 3e-4


def test_a_split_ring_has_the_area_that_rays_find_in_it():
    alone, _ = fill(RING, lattice=SQUARE)
    around, error = fill(box([0.9, 0.9], 4), RING | {"material": 1}, lattice=SQUARE)
    assert abs(alone + around - 0.81) <= error < 1e-4


def test_the_share_is_smooth_enough_to_differentiate():
    step = 1e-4
    slope = (fill(*struts(0.2 + step))[0] - fill(*struts(0.2 - step))[0]) / (2 * step)
    assert slope == pytest.approx(6 * pi * 0.2 - 24 * sqrt(2) * 0.04, rel=1e-3)
