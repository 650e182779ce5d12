"""What all pictures share: their look, plain text, units of length and colour scales."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import value_text

# Okabe and Ito's colours, which stay distinct to the colour-blind.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999933")
SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "grid.color": "0.9",
    "axes.axisbelow": True,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "0.85",
    "lines.linewidth": 1.5,
    "hatch.linewidth": 0.5,
    "figure.constrained_layout.h_pad": 0.06,
}
SHEET_WIDTH = 2.6  # in points, of a sheet seen edge on
_LENGTHS = (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9))


def plain(text: str, longest: int = 60) -> str:
    """A user's text as it was typed: `$` starts no mathematics, and control characters are spelled out."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: ascii(match[0])[1:-1], text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-(longest // 2) :]}"
    return text.replace("$", r"\$")


def heading(stored: StoredInput, *details: str) -> str:
    """The cell's name and its `--set` values, then the details, which are already plain."""
    settings = [
        plain(f"{path} = {value_text(value, stored.parameter_units.get(path, ''), 6)}")
        for path, value in stored.parameters.items()
    ]
    return ", ".join(filter(None, [plain(stored.name), *settings, *details]))


def wrapped(text: str, inches: float, points: float = 11) -> str:
    return textwrap.fill(text, int(inches * 125 / points), break_long_words=False, break_on_hyphens=False)


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(wrapped(title, width))
    return figure


def length_unit(lattice_constant: float | None) -> tuple[str, float]:
    """The unit that suits a cell with this a in metres, and a in that unit."""
    if not lattice_constant or np.isnan(lattice_constant):
        return "a", 1.0
    name, size = next((unit for unit in _LENGTHS if lattice_constant >= unit[1]), _LENGTHS[-1])
    return name, lattice_constant / size


def length_label(name: str, unit: str) -> str:
    return f"{name} / a" if unit == "a" else f"{name} ({unit})"


def color_scale(values: Array, low: float, high: float) -> tuple[dict[str, Any], Any]:
    """Keywords for a map, red and blue about 0 if it changes sign; and which ends of its bar are open."""
    signed = min(-low, high) > 1e-6 * (high - low)
    colors = "RdBu_r" if signed else "viridis"
    if signed:
        low, high = min(low, -high), max(high, -low)
    elif high - low <= 1e-6 * max(abs(low), abs(high)):
        # Stretching a constant over all the colours would show its rounding errors.
        margin = 0.01 * abs(high) or 1.0
        low, high = low - margin, high + margin
    beyond = int((values < low).any()) + 2 * int((values > high).any())
    return {"norm": Normalize(low, high), "cmap": colors}, ("neither", "min", "max", "both")[beyond]
