"""Polyhedra as CAD solids, and the solids of a STEP file as polyhedra."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from netgen import meshing, occ

from whitneyhom.cell.geometry import Solid, StepFile
from whitneyhom.cell.polyhedron import Polyhedron, arrays_of
from whitneyhom.meshing.cad.step import step_solids
from whitneyhom.meshing.domain import MERGE_DISTANCE, MeshError

_PER_RADIUS = 3  # triangles along a radius of curvature, before they are refined
_SAME_VOLUME = 1e-4  # the share of a STEP solid's volume that its flat triangles may cut off
_MOST_REFINED = 60_000  # triangles; a surface with more is not refined again


def cad_solid(shape: Polyhedron) -> Any:
    """The polyhedron in OpenCascade, with one face for the triangles of each plane."""
    found = []
    for part in shape.body.decompose():
        vertices, triangles = arrays_of(part)
        points = [occ.Pnt(*vertex) for vertex in vertices.tolist()]
        faces = [
            occ.Face(occ.Wire([occ.Segment(points[a], points[b]) for a, b in ((i, j), (j, k), (k, i))]))
            for i, j, k in triangles.tolist()
        ]
        shells = [occ.Solid(shell) for shell in occ.Sew(faces, MERGE_DISTANCE).shells]
        solid, *cavities = sorted((s if s.mass > 0 else s.Reversed() for s in shells), key=lambda s: -s.mass)
        solids = (solid - occ.Compound(cavities) if cavities else solid).UnifySameDomain().solids
        if abs(sum(each.mass for each in solids) - part.volume()) > MERGE_DISTANCE * part.surface_area():
            raise MeshError(f"the faces in {shape.name} cannot be joined")
        found += solids
    return occ.Compound(found)


def as_polyhedra(solid: Solid) -> list[Solid]:
    """A solid from a STEP file as one polyhedron for each of its parts. Any other solid stays as it is."""
    if not isinstance(solid.shape, StepFile):
        return [solid]
    return [replace(solid, shape=shape) for shape in _polyhedra(solid.shape)]


@lru_cache(maxsize=4)
def _polyhedra(file: StepFile) -> list[Polyhedron]:
    found = []
    for body in step_solids(file):
        surface = occ.OCCGeometry(body).GenerateMesh(
            curvaturesafety=_PER_RADIUS, closeedgefac=None, perfstepsend=meshing.MeshingStep.MESHSURFACE
        )
        while True:
            elements = surface.Elements2D().NumPy()
            is_inward = np.array([not face.domin for face in surface.FaceDescriptors()])[
                elements["index"] - 1
            ]
            triangles = (
                np.where(is_inward[:, None], elements["nodes"][:, 2::-1], elements["nodes"][:, :3]) - 1
            )
            shape = Polyhedron.of(file.name, surface.Coordinates(), triangles)
            if abs(shape.volume / body.mass - 1) < _SAME_VOLUME or len(triangles) > _MOST_REFINED:
                break
            surface.Refine()  # The new vertices are put on the true faces.
        found.append(shape)
    return found
