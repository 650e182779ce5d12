"""A cell given as `layers`, with each layer at its true thickness."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.plots.core.style import SHEET_WIDTH, length_label, length_unit

_REACH = 0.75  # in periods, from the centre
_THINNEST_LABELLED = 0.025  # in periods


def draw_stack(axes: Axes, cell: Cell, colors: Array) -> None:
    """The period, and a little of its neighbours, faded."""
    (unit, size), solids = length_unit(cell.lattice_constant), cell.geometry.solids
    shapes: list[Any] = [solid.shape for solid in solids]
    widths, centres = np.array([shape.size[0] for shape in shapes]), np.array([s.center[0] for s in solids])
    fills, is_sheet = colors[[solid.region for solid in solids]], widths == 0
    for shift in (-1, 1, 0):
        x = size * (shift + centres[:, None] + widths[:, None] * [-0.5, 0.5, 0.5, -0.5])
        corners = np.stack(np.broadcast_arrays(x, [0, 0, 1, 1]), axis=-1)
        shown = (fills + 1) / 2 if shift else fills
        # The outline keeps a layer thinner than a pixel in sight.
        outline = "0.7" if shift else "0.25"
        axes.add_collection(
            PolyCollection(list(corners), facecolors=shown, edgecolors=outline, linewidths=0.5)
        )
        lines = list(corners[is_sheet, 1:3])
        axes.add_collection(LineCollection(lines, colors=shown[is_sheet], linewidths=SHEET_WIDTH, zorder=2))
    for width, centre in zip(widths, centres, strict=True):
        if width >= _THINNEST_LABELLED:
            text = f"{width * size:.4g} {unit}"
            axes.text(centre * size, 0.5, text, ha="center", va="center", rotation=90 * (width < 0.15))
    axes.set(xlim=(-_REACH * size, _REACH * size), ylim=(0, 1), yticks=[], xlabel=length_label("x", unit))
