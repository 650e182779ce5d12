"""Quantities over a sweep, described apart from whether they become curves or maps."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.style import COLORS, plain

DOUBLE_NEGATIVE = "Re ε < 0 and Re μ < 0"
WARNED = "has a warning"
# The colour of a range, and the marker of a point.
MARKS = {
    DOUBLE_NEGATIVE: ("#009e73", "_"),
    WARNED: ("#555555", "|"),
    "zone_edge_gap": ("#777777", "x"),
    "unconverged": ("#e69f00", "D"),
    "failed": ("#d00000", "X"),
}
# Errors below this are rounding, and would stretch a logarithmic axis for nothing.
FLOOR = 1e-12
# A model with gain can give any R or T, and would flatten the curve of the real slab.
SHARES = (-1.5, 1.5)


@dataclass(frozen=True)
class Series:
    """`values` is real, (*free dimensions). `name` heads its map, and `label` stands in a legend.

    errors: of the values, if known. local: what the local ζ has in their place. Maps show neither.
    """

    name: str
    label: str
    values: Array
    color: str = COLORS[0]
    style: str = "-"
    errors: Array | None = None
    local: Array | None = None
    width: float | None = None


@dataclass(frozen=True)
class Panel:
    """Series on one scale. "poles" may leave spikes out, and "share" what lies beyond SHARES."""

    label: str
    series: list[Series]
    scale: Literal["share", "poles", "log"]


@dataclass(frozen=True)
class Landmark:
    """A feature of a spectrum, from `low` to `high` on its axis. `panel` is empty if it belongs to all."""

    kind: str
    low: float
    high: float
    text: str = ""
    panel: str = ""


@dataclass(frozen=True)
class PanelColumn:
    """The panels of one polarization. `marks` has, for keys of MARKS, where they hold: (*free dimensions)."""

    title: str
    panels: list[Panel]
    marks: dict[str, Array]
    landmarks: tuple[Landmark, ...] = ()


def check_solved(status: Array, notes: Array) -> None:
    """Refuse to draw points that all failed."""
    if (status == "failed").all():
        reason = " ".join(str(notes.flat[0]).split()).rstrip(".")
        raise InputError(f"every point to be drawn failed ({reason}); mend that, and run it again")


def status_marks(status: Array, notes: Array) -> dict[str, Array]:
    marks = {WARNED: (status == "ok") & (notes != "")}
    return marks | {name: status == name for name in ("zone_edge_gap", "unconverged", "failed")}


def edges(dimension: Dimension) -> Array:
    """(n + 1,) the bounds of the ranges that the points stand for."""
    x = dimension.positions.astype(float)
    if not dimension.is_numeric:
        return np.arange(len(x) + 1) - 0.5
    middles = np.sqrt(x[1:] * x[:-1]) if dimension.is_logarithmic else (x[1:] + x[:-1]) / 2
    return np.concatenate([x[:1], middles, x[-1:]])


def dress(
    axes: Axes, which: Literal["x", "y"], dimension: Dimension, labelled: bool = True, twin: bool = True
) -> None:
    """Make the "x" or "y" axis show a dimension, with a/λ₀ opposite a physical one."""
    low, high = edges(dimension)[[0, -1]]
    scale = "log" if dimension.is_logarithmic else "linear"
    axes.set(**{f"{which}scale": scale, f"{which}lim": (low, high)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if not dimension.is_numeric:
        places = range(0, len(dimension), 1 + len(dimension) // 12)
        labels = [plain(dimension.text(place), 24) for place in places]
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"}
        axis.set_ticks(places, labels, **(tilt if which == "x" and sum(map(len, labels)) > 30 else {}))
    if labelled:
        axis.set_label_text(dimension.label)
    else:
        axes.tick_params(which, which="both", labelbottom=False, labelleft=False)
    if twin and (functions := dimension.conversions()):
        second = (
            axes.secondary_xaxis("top", functions)
            if which == "x"
            else axes.secondary_yaxis("right", functions)
        )
        other = second.xaxis if which == "x" else second.yaxis
        other.set_label_text("a/λ₀")
        if dimension.quantity == "wavelength" and scale == "linear":
            # Even steps in a/λ₀ would crowd at the short end.
            spread = functions[0](low + (high - low) * np.linspace(0.06, 0.94, 5))
            digits = max(2, int(np.ceil(np.log10(high / (high - low)))) + 1)
            other.set_ticks([float(f"{f:.{digits}g}") for f in spread])
        elif scale == "linear":
            other.set_major_locator(MaxNLocator(6))
