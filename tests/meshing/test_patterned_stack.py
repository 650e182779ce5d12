"""Recognizing a patterned stack, which needs no mesher."""

import subprocess
import sys

import numpy as np
import pytest

from whitneyhom.cell.geometry import Box, Geometry, Lattice, Solid, Sphere
from whitneyhom.cell.patterned_stack import SHEET_OFFSET, as_patterned_stack

CUBIC = Lattice(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))


@pytest.mark.parametrize("axis", range(3))
def test_a_patch_on_a_board_is_a_stack_along_its_normal(axis):
    def turned(*vector):
        return tuple(np.roll(vector, axis).tolist())

    board = Solid(Box(turned(0.2, 1.0, 1.0)), 1)
    patch = Solid(Box(turned(0.0, 0.6, 0.3)), 2, turned(0.1, 0.0, 0.0))
    stack = as_patterned_stack(Geometry(CUBIC, (board, patch)))
    assert stack.axis == axis
    assert stack.levels == pytest.approx([-0.5, -0.1, 0.1, 0.5])
    assert [[solid.region for solid in layer.solids] for layer in stack.layers] == [[], [1], []]
    assert [[solid.region - SHEET_OFFSET for solid in plane.solids] for plane in stack.sheets] == [
        [],
        [],
        [2],
    ]
    assert sorted(stack.sheets[2].solids[0].shape.size) == [0.3, 0.6]


def test_a_sphere_is_no_stack():
    assert as_patterned_stack(Geometry(CUBIC, (Solid(Sphere(0.3), 1),))) is None


def test_the_recognition_loads_no_mesher():
    code = "import sys, whitneyhom.cell.patterned_stack; sys.exit('netgen' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
