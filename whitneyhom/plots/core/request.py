"""What the user asks to see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import InputError

PARTS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "re": ("Re {}", np.real),
    "im": ("Im {}", np.imag),
    "abs": ("|{}|", np.abs),
}
_SYNONYMS = {"s": "Ez", "p": "Hz", "Ez": "s", "Hz": "p"}


@dataclass(frozen=True)
class PlotRequest:
    """The options of `whom plot`, as typed. What is empty is left to the picture.

    regions: gives the region (n,) at points (n, 3); STEP solids need one that can read them.
    remarks: filled while drawing, with what was chosen or left out on the user's behalf.
    """

    at: Mapping[str, str] = field(default_factory=dict)
    against: tuple[str, ...] = ()
    entry: tuple[str, ...] = ()
    part: str = ""
    polarization: str = ""
    case: str = ""
    cut: Mapping[str, str] = field(default_factory=dict)
    limits: tuple[float, float] | None = None
    regions: Callable[[Geometry, Array], Array] = region_at
    remarks: list[str] = field(default_factory=list)

    def polarizations(self, held: list[str]) -> list[str]:
        """Those to draw, of those that a file holds. s is Ez, and p is Hz."""
        if not self.polarization:
            return held
        if held == ["3D"]:
            raise InputError("the polarizations of a 3D cell are coupled; leave out --polarization")
        chosen = [name for name in held if name in (self.polarization, _SYNONYMS[self.polarization])]
        if not chosen:
            raise InputError(
                f"it holds no {self.polarization} waves, only {' and '.join(held)}; "
                "leave out --polarization, or run the cell with `polarization: both`"
            )
        return chosen
