"""The marks of a spectrum's features on a panel of curves."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from whitneyhom.plots.core.chart import Landmark
from whitneyhom.results.quantities.features import STATIC_SHARE

# For each kind of band: its name, its colour, and the height of its bar in the panel.
_BANDS = {
    "gap": ("gap", "#333333", 0.985),
    "negative_index": ("negative index", "#009e73", 0.965),
    "hyperbolic": ("hyperbolic", "#cc79a7", 0.945),
}
_LINES = {
    "resonance": ("resonance", ":"),
    "quasi_static": (f"n leaves its static value by {STATIC_SHARE:.0%}", "-."),
}
# More labels of Q than this would cover the curves.
_MOST_LABELS = 6
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}


def mark_landmarks(axes: Axes, label: str, landmarks: Sequence[Landmark], legend: dict[str, Artist]) -> None:
    """Mark those that belong to the panel of this label, or to all. The axes' ranges are already set."""
    own = [each for each in landmarks if each.panel in ("", label)]
    across: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "zorder": 1.8}
    for each in own:
        if each.kind in _BANDS:
            name, color, height = _BANDS[each.kind]
            axes.hlines(height, each.low, each.high, color=color, linewidth=3, **across)
            legend[name] = Line2D([], [], color=color, linewidth=3)
        elif each.kind in _LINES:
            name, style = _LINES[each.kind]
            look: dict[str, Any] = {"color": "0.35", "linestyle": style, "linewidth": 0.9}
            axes.vlines(each.low, 0, 1, **look, **across)
            legend[name] = Line2D([], [], **look)
        else:
            axes.scatter(
                each.low, 0, s=22, marker="D", facecolor="white", edgecolor="k", linewidth=0.9, zorder=4
            )
            legend["zero"] = Line2D([], [], color="k", marker="D", mfc="white", ms=4.5, linestyle="")
    for each in [each for each in own if each.text][:_MOST_LABELS]:
        place: dict[str, Any] = {
            "xycoords": across["transform"],
            "textcoords": "offset points",
            "xytext": (-8, 0),
        }
        axes.annotate(each.text, (each.low, 0.92), ha="right", va="top", fontsize=7.5, bbox=_BACKING, **place)
