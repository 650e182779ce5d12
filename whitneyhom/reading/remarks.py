"""Notes on a cell that is valid, but may not be what its author meant."""

import numpy as np

from whitneyhom.cell.materials import APERTURE
from whitneyhom.cell.model import Cell
from whitneyhom.cell.visibility import covers_a_sheet, hidden
from whitneyhom.reading.mistakes import listing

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
    found = {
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
