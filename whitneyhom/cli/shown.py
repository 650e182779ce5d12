"""Some points of a run as text, each number with the digits that its own error supports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import measured_text
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.quantities.catalog import chosen_points, estimates, naming, with_impedances
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.names import WaveName
from whitneyhom.results.quantities.waves import Points
from whitneyhom.results.table import Source

_NAMES = ("status", "notes", "solver/engine", "solver/resolution", *(f"indicators/{n}" for n in INDICATORS))


def texts(estimate: Estimate, with_error: bool = False) -> Array:
    return np.vectorize(measured_text, otypes=[object])(
        estimate.value, estimate.error, with_error, estimate.loss_error
    )


@dataclass(frozen=True, eq=False)
class Shown:
    """The points at `places`, in rising order. Arrays start with an axis over them."""

    source: Source
    places: Array

    @cached_property
    def points(self) -> Points:
        return chosen_points(self.source, self.places, (*_NAMES, *["frame"] * self.source.layout.oblique))

    @cached_property
    def entries(self) -> Array:
        """(points, 6, 6) text."""
        return texts(self.points.zeta)

    @cached_property
    def waves(self) -> list[WaveName]:
        """The indices that name the points' waves. At an angle of incidence there are none."""
        return [] if self.source.layout.oblique else naming(self.points)

    @cached_property
    def quantities(self) -> dict[str, Estimate]:
        """n and Z of each of `waves`."""
        return estimates(self.points, with_impedances(self.waves))
