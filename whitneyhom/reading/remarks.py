"""Notes on a cell that is valid, but may not be what its author meant."""

import re
from typing import Any

import numpy as np

from whitneyhom.cell.geometry import MinimalSurface, Polyhedron, StepFile
from whitneyhom.cell.materials import APERTURE
from whitneyhom.cell.model import Cell
from whitneyhom.cell.visibility import covers_a_sheet, hidden
from whitneyhom.reading import limits
from whitneyhom.reading.document import Document
from whitneyhom.reading.expressions import NAME
from whitneyhom.reading.mistakes import Place, dotted, listing
from whitneyhom.reading.paths import value_at
from whitneyhom.reading.schema.parameters import Parameters

_SAME_TENSOR = 1e-9  # relative; far above the rounding of a rotation


def remarks(cell: Cell) -> list[str]:
    geometry, media = cell.geometry, cell.generic_media
    apertures = {each.inclusion: each for each in geometry.solids if cell.materials[each.region] == APERTURE}
    turned = {
        solid.inclusion
        for solid in geometry.solids
        if not (medium := media[solid.region]).is_isotropic
        and not np.allclose(medium.turned(np.array(solid.rotation)).tensors, medium.tensors, _SAME_TENSOR)
    }
    is_on_grid = any(isinstance(solid.shape, MinimalSurface | Polyhedron) for solid in geometry.solids)
    faceted = {
        solid.inclusion for solid in geometry.solids if is_on_grid and isinstance(solid.shape, StepFile)
    }
    found = {
        "beside a minimal surface or a mesh, this STEP solid is replaced by flat triangles, whose error is "
        "not in the estimate; if it is curved, give it as a fine STL file": sorted(faceted),
        "later inclusions cover it entirely, so it has no effect; list the outer shape first": hidden(
            geometry
        ),
        "the aperture lies on no earlier sheet, so it cuts nothing; check its plane and the order": [
            number for number, solid in apertures.items() if not covers_a_sheet(geometry, solid)
        ],
        "the shape is turned, and its tensor is not; a `rotation` in the material turns that": sorted(turned),
    }
    return [
        f"{listing(f'inclusions.{number}' for number in numbers)}: {remark}."
        for remark, numbers in found.items()
        if numbers
    ]


def aliases_of(document: Document, place: Place) -> list[Place]:
    """The places that hold a copy of the value at `place`, or of a part of it, through YAML aliases."""
    found, waiting = [], [place]
    while waiting:
        source = waiting.pop(0)
        for alias, anchor in document.aliases.items():
            shared = min(len(anchor), len(source))
            if anchor[:shared] != source[:shared]:
                continue
            copy = (*(alias[: alias.index("<<")] if "<<" in alias else alias), *source[shared:])
            # A mapping that merges another may give the key a value of its own.
            is_own = "<<" in alias and source[shared:] and copy in document.spans
            if not is_own and copy not in found and copy[: len(place)] != place:
                found.append(copy)
                waiting += [copy] * (len(found) < limits.SCANNED)
    return [copy for copy in found if value_at(document.tree, copy) is not None]


def alias_remarks(document: Document, changed: list[Place]) -> list[str]:
    """A note for each value that is set or swept while an alias of it keeps the file's value."""
    notes = []
    for place in changed:
        copies = aliases_of(document, place)
        if left := [copy for copy in copies if not any(copy[: len(other)] == other for other in changed)]:
            notes.append(
                f"{dotted(place)} changes, but its YAML alias at {listing(map(dotted, left))} keeps the "
                "file's value; to change them together, name it under `parameters`, and use the name in each."
            )
    return notes


def unused_remarks(tree: dict[str, Any], used: set[str]) -> list[str]:
    """A note on the parameters that neither the cell nor its sweep uses, as after a slip in `--set`."""
    parameters = Parameters.as_far_as_valid(tree)
    in_sweep = re.findall(NAME, repr(list((tree.get("sweep") or {}).values())))
    unused = sorted(parameters.values.keys() - parameters.behind([*used, *in_sweep]))
    subject = listing(f"parameters.{name}" for name in unused)
    return [f"{subject}: no value of the cell uses it, so it has no effect."] * bool(unused)
