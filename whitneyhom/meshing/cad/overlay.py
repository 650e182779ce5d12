"""The plane of a patterned stack, cut along the outlines in all its layers, so that one 2D mesh fits all."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Mirror
from whitneyhom.cell.patterned_stack import PatternedStack
from whitneyhom.meshing.cad.bodies import Body
from whitneyhom.meshing.cad.painting import fused, painted, pieces
from whitneyhom.meshing.cad.partition import Partition, glued
from whitneyhom.meshing.domain import Domain


@lru_cache(maxsize=8)
def overlay(stack: PatternedStack, mirrors: tuple[Mirror, ...], variant: int) -> tuple[Partition, Array]:
    """The pieces of the plane, and a table (pieces, 2 × layers) of the regions above each piece.

    The table has a column for each of `stack.layers`, and then one for each of `stack.sheets`.
    """
    in_plane = tuple(replace(m, axis=m.axis - (m.axis > stack.axis)) for m in mirrors if m.axis != stack.axis)
    patterns = [*stack.layers, *stack.sheets]
    distinct = list(dict.fromkeys(patterns))
    first, *others = (painted(Domain(pattern, in_plane), variant) for pattern in distinct)
    columns: dict[tuple[int, ...], Body] = {(region,): body for region, body in first.items()}
    for regions in others:
        columns = {
            (*column, region): old if len(regions) == 1 else fused(common, 2)
            for column, old in columns.items()
            for region, body in regions.items()
            if (common := pieces(old if len(regions) == 1 else old * body, 2))
        }
    materials = np.array(list(columns))[:, [distinct.index(pattern) for pattern in patterns]]
    plane = glued(Domain(stack.sections, in_plane), dict(enumerate(columns.values())), variant)
    return replace(plane, is_section=True), materials
