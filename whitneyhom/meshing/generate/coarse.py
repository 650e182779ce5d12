"""A valid curved mesh of a partition: run Netgen, improve its mesh, and refine where that is not enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import ngsolve as ngs
import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.cad.partition import Partition
from whitneyhom.meshing.cad.regions import sheets_at
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.mapping import side_corners
from whitneyhom.meshing.curved.node_constraints import node_constraints
from whitneyhom.meshing.curved.nodes import Key, matched_nodes
from whitneyhom.meshing.curved.untangle import BAD_RATIO, FAIR_RATIO, shaped, untangled
from whitneyhom.meshing.domain import BARE, Domain, MeshError
from whitneyhom.meshing.generate.checks import check_filling, check_volumes
from whitneyhom.meshing.generate.gaps import gaps
from whitneyhom.meshing.generate.netgen_run import Settings, Unfinished, run_netgen
from whitneyhom.meshing.grading.ridges import RIDGE_ORDER, Ridge, ridges
from whitneyhom.meshing.sizing import MeshSizes

_ROUNDS, _RESCUES = 5, 2  # runs of Netgen with one setting, and how many of them may fail
_SHRINK = 0.6  # the factor on the size at a misshapen element, from one run to the next
_TOLERABLE_RATIO = FAIR_RATIO / 20  # least over greatest Jacobian; above it, one refinement is enough
JUDGED_ORDER = {2: 8, 3: 4}  # by dimension, the order of curving at which the elements' shapes are checked


@dataclass(frozen=True)
class Coarse:
    """A valid mesh, before it is graded toward ridges.

    base: gives the NGSolve mesh curved to an order, before any repair.
    judged: that mesh at `JUDGED_ORDER`, with the cuts and the correction that repair its elements.
    opening: the fraction by which radii were reduced to separate touching solids.
    """

    base: Callable[[int], Any]
    domain: Domain
    judged: Curving
    opening: float = 0.0

    def curved(self, order: int) -> Curving:
        """The repaired mesh at another order of curving."""
        if order == self.judged.order:
            return self.judged
        curving = Curving(self.base(order), order, self.judged.parts, self.judged.correction * (order > 1))
        if order > 1 and curving.ratios.min() < min(FAIR_RATIO, self.judged.ratios.min()) / 2:
            return untangled(curving, node_constraints(curving, self.domain))
        return curving

    @cached_property
    def side_sheets(self) -> Array:
        return _side_sheets(self.judged, self.domain.geometry)

    @cached_property
    def ridges(self) -> dict[Key, Ridge]:
        order = RIDGE_ORDER[self.domain.dimension]
        return ridges(replace(self.judged, mesh=self.base(order), order=order), self.side_sheets, self.domain)


def _curved(straight: Any, order: int) -> Any:
    mesh = ngs.Mesh(straight.ngmesh.Copy())
    mesh.Curve(order)
    return mesh


def repaired(
    pieces: Partition, sizes: MeshSizes, settings: Settings, order: int | None, spots: Array
) -> Coarse:
    """The best of a few meshes, each finer where the last was poor. `spots` (n, 4) are local sizes."""
    domain = pieces.domain
    judged_order = JUDGED_ORDER[domain.dimension]
    best, best_ratio, failure = None, 0.0, MeshError("curved elements fold over")
    for round_ in range(_ROUNDS):
        try:
            mesh = run_netgen(pieces, sizes, settings, spots)
            nodes = matched_nodes(mesh, domain)
            check_filling(mesh, pieces)
        except MeshError as error:
            failure = error
            if isinstance(error, Unfinished) and len(error.spots) and best is None and round_ < _RESCUES:
                spots = np.concatenate([spots, error.spots])
                continue
            break
        curving = shaped(_curved(mesh, judged_order), judged_order, nodes, domain)
        coarse, corners = Coarse(partial(_curved, mesh), domain, curving), curving.straight()
        ratios = np.minimum(curving.ratios, coarse.curved(order).ratios if order else 1)
        if ratios.min() > best_ratio:
            best, best_ratio = coarse, ratios.min()
        misshapen = (ratios <= 0) | ((ratios < BAD_RATIO) & ~_at_contact(pieces, corners))
        if not misshapen.any() or (best_ratio > _TOLERABLE_RATIO and round_ > 0):
            break
        spots = np.concatenate([spots, _spots(mesh, corners[misshapen])])
    if best is None:
        raise failure
    check_volumes(best.judged, pieces)
    return best


def _at_contact(pieces: Partition, corners: Array) -> Array:
    """(elements,) which of the elements lie where two surfaces touch, and cannot have a good shape."""
    contacts = gaps(pieces).contacts[:, : corners.shape[-1]]
    if len(contacts) == 0:
        return np.zeros(len(corners), bool)
    return KDTree(contacts).query(corners.mean(axis=1))[0] < np.ptp(corners, axis=1).max(axis=1)


def _spots(mesh: Any, corners: Array) -> Array:
    """(n, 4) the vertices of some elements (elements, corners, dimension), each with a smaller size."""
    lengths = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=-1).max(axis=(1, 2))
    points = np.pad(corners.reshape(-1, mesh.dim), ((0, 0), (0, 3 - mesh.dim)))
    present = [mesh.ngmesh.GetLocalH(1).GetH(tuple(point)) for point in points.tolist()]
    return np.column_stack([points, _SHRINK * np.minimum(present, lengths.repeat(mesh.dim + 1))])


def _side_sheets(curving: Curving, geometry: Geometry) -> Array:
    """(elements, corners) the region of the sheet on the side opposite each vertex, read at its centre."""
    corners = curving.parts.cells.shape[1]
    if not geometry.has_sheets:
        return np.full(curving.parts.cells.shape, BARE)
    vertices = np.eye(corners)
    points = curving.positions(curving.elements, np.concatenate([vertices, (1 - vertices) / (corners - 1)]))
    points = np.pad(points, ((0, 0), (0, 0), (0, 4 - corners)))
    centres = points[:, corners:]
    spans = points[:, side_corners(corners)] - centres[:, :, None]
    return sheets_at(geometry, centres.reshape(-1, 3), spans.reshape(-1, corners - 1, 3)).reshape(-1, corners)
