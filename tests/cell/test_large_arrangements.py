"""The symmetry of cells with too many solids to compare all with all."""

from itertools import product

import numpy as np
import pytest

from whitneyhom.cell.congruence import Arrangement
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Lattice, Solid
from whitneyhom.cell.symmetry import _symmetry

SQUARE = Lattice(((1, 0), (0, 1)))
CUBIC = Lattice(((1, 0, 0), (0, 1, 0), (0, 0, 1)))


def discs(count, without=(), radius=lambda i, j: 0.01, shift=(0, 0)):
    sites = [site for site in product(range(-(count // 2), count // 2 + 1), repeat=2) if site not in without]
    return tuple(Solid(Cylinder(radius(*site)), 1, (*(np.divide(site, count) + shift), 0)) for site in sites)


@pytest.mark.parametrize(
    ("solids", "name", "translations"),
    [
        (discs(7), "C4v", 48),
        (discs(7, shift=(0.013, 0.41)), "C4v", 48),
        (discs(31, without=[(3, 5)]), "C4v", 0),
        (discs(7, without=[(0, 0), (1, 0)]), "C2v", 0),
        (discs(7, without=[(0, 0), (1, 0), (0, 2)]), "C1", 0),
        (discs(7, radius=lambda i, j: 0.01 + 0.001 * i), "Cs", 6),
        (discs(7, radius=lambda i, j: 0.01 + 1e-8 * (i == 2)), "C2v", 6),
    ],
)
def test_an_array_of_discs_has_the_group_that_its_defects_leave(solids, name, translations):
    symmetry = _symmetry(Geometry(SQUARE, solids), frozenset(), True)
    assert (symmetry.name, len(symmetry.translations)) == (name, translations)


def test_many_layers_repeat_with_their_pairs():
    layers = (
        Solid(Box((0.025, 1, 1)), 1 + i % 2, ((i - 19.5) / 40, 0, 0))
        for i in (*range(0, 40, 2), *range(1, 40, 2))
    )
    symmetry = _symmetry(Geometry(CUBIC, tuple(layers)), frozenset(), True)
    assert symmetry.name == "D4h"
    assert np.sort(symmetry.translations[:, 0] % 1) == pytest.approx(np.arange(1, 20) / 20)


def test_the_order_of_overlapping_solids_counts_among_many():
    cores = [Solid(Cylinder(0.005), 2, each.center) for each in discs(5)]
    assert len(list(Arrangement(Geometry(SQUARE, (*discs(5), *cores))).shifts(np.eye(3)))) == 25
    buried = (cores[0], *discs(5), *cores[1:])
    assert len(list(Arrangement(Geometry(SQUARE, buried)).shifts(np.eye(3)))) == 1
