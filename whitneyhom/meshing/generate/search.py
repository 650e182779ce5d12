"""The search for a valid mesh: by Netgen alone or by extrusion, with ever more careful settings."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from netgen import meshing, occ

from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.patterned_stack import PatternedStack, as_patterned_stack
from whitneyhom.meshing.cad.overlay import overlay
from whitneyhom.meshing.cad.partition import partition
from whitneyhom.meshing.cad.regions import with_apertures
from whitneyhom.meshing.curved.curving import uncorrected
from whitneyhom.meshing.domain import Domain, MeshError
from whitneyhom.meshing.generate.checks import check_shapes, check_sheets
from whitneyhom.meshing.generate.coarse import JUDGED_ORDER, Coarse, repaired
from whitneyhom.meshing.generate.extrusion import extruded, plane_sizes, slice_levels
from whitneyhom.meshing.generate.gaps import gaps, with_contacts_opened
from whitneyhom.meshing.generate.netgen_run import Settings, cell_edge_spots, region_spots, sheet_spots
from whitneyhom.meshing.grading.remap import Remapped
from whitneyhom.meshing.sizing import MeshSizes

# Each setting is finer and more gently graded than the last, and turns the seams of round shapes elsewhere.
_SETTINGS = (
    Settings(),
    Settings(variant=1, scale=0.85, max_grading=0.7),
    Settings(variant=2, scale=0.7, max_grading=0.6, close_edges=0.3),
    Settings(variant=3, scale=0.55, max_grading=0.5, close_edges=0.6, delaunay=False),
    Settings(variant=5, scale=0.4, max_grading=0.4, close_edges=1.0),
)
_VARIANTS_PER_ATTEMPT = 8  # more than the variants above, so that no seam recurs after a crash
_LATE_VARIANT = 2  # from here on, two settings have failed or Netgen has crashed
# Between mirrors, Netgen would span a sphere's whole octant by one element, which converges slowly in order.
_PART_SCALE = 0.6
_CLOSED_BELOW = 10  # a gap this many times narrower than `sizes.opening` counts as a contact
_THIN = 0.04  # in units of a; a thinner layer takes fewer prisms than tetrahedra from Netgen
_FAILURES = (MeshError, meshing.NgException, occ.OCCException, RuntimeError)


@lru_cache(maxsize=8)
def coarse_mesh(geometry: Geometry, sizes: MeshSizes, attempt: int, order: int | None = None) -> Coarse:
    """A mesh that passes every check, also at `order` if that is given."""
    domain = Domain(with_apertures(geometry, sizes.apertures), sizes.mirrors)
    stack, failures = as_patterned_stack(domain.geometry), []
    for settings in _SETTINGS[min(attempt, len(_SETTINGS) - 1) :]:
        settings = replace(settings, variant=settings.variant + _VARIANTS_PER_ATTEMPT * attempt)
        routes = [partial(_unstructured, domain)]
        if stack is not None:
            # Netgen needs fewer elements for blocks that are not thin, endless or touching.
            is_first = attempt > 0 or _is_slender(stack) or _has_contacts(stack, domain)
            routes.insert(0 if is_first else 1, partial(_extruded, stack, domain))
        for route in routes:
            try:
                coarse = route(sizes, settings, order)
                check_shapes(coarse.judged, domain)
                check_sheets(coarse.judged, coarse.side_sheets, domain)
                return coarse
            except _FAILURES as error:
                failures.append(str(error))
    raise MeshError(f"the cell could not be meshed: {'; '.join(dict.fromkeys(failures))}")


def _is_slender(stack: PatternedStack) -> bool:
    """Whether the stack has endless rods, sheets or a thin layer, all of which suit long or flat prisms."""
    return stack.is_uniform or stack.has_sheets or stack.thinnest < _THIN


def _has_contacts(stack: PatternedStack, domain: Domain) -> bool:
    try:
        return len(gaps(overlay(stack, domain.mirrors, 0)[0]).contacts) > 0
    except _FAILURES:
        return False


def _unstructured(domain: Domain, sizes: MeshSizes, settings: Settings, order: int | None) -> Coarse:
    """The mesh that Netgen makes of the whole domain."""
    on_edges = cell_edge_spots(domain, sizes.frame, along_edges=domain.dimension == 3)
    spots = np.concatenate([on_edges, sheet_spots(domain, sizes)])
    if domain.dimension == 2:
        return repaired(partition(domain, settings.variant), sizes, settings, order, spots)
    for opening in (0.0, sizes.opening, -sizes.opening):
        pieces = partition(
            replace(domain, geometry=with_contacts_opened(domain.geometry, opening)), settings.variant
        )
        narrow = gaps(pieces)
        # A line of contact looks like a shallow crossing, and is opened only after meshing has failed.
        is_suspect = opening == 0 and settings.variant >= _LATE_VARIANT and len(narrow.contacts) > 0
        if narrow.narrowest > sizes.opening / _CLOSED_BELOW and not is_suspect:
            break
    else:
        raise MeshError("curved surfaces touch")
    if domain.mirrors and len(narrow.contacts) == 0:
        settings = replace(settings, scale=min(settings.scale, _PART_SCALE))
    spots = np.concatenate([spots, region_spots(domain, sizes)])
    return replace(repaired(pieces, sizes, settings, order, spots), opening=opening)


def _extruded(
    stack: PatternedStack, domain: Domain, sizes: MeshSizes, settings: Settings, order: int | None
) -> Coarse:
    """The mesh that Netgen makes of the stack's plane, extruded through the layers."""
    pieces, materials = overlay(stack, domain.mirrors, settings.variant)
    on_edges = cell_edge_spots(pieces.domain, sizes.frame, along_edges=True)
    on_sheets = sheet_spots(domain, sizes)
    on_sheets[:, :3] = on_sheets[:, :3] @ stack.axes.T * [1, 1, 0]
    spots = np.concatenate([on_edges, on_sheets])
    plane = repaired(pieces, plane_sizes(sizes, materials[:, : len(stack.layers)]), settings, order, spots)
    levels = slice_levels(stack, materials, sizes, plane.judged, domain)

    def base(order: int) -> Any:
        prisms = extruded(plane.curved(order), stack, materials, levels, domain)
        return Remapped(prisms, prisms.parts, domain)

    mesh = base(JUDGED_ORDER[3])
    return Coarse(base, domain, uncorrected(mesh, JUDGED_ORDER[3], mesh.parts))
