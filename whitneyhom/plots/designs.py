"""The picture of a table of designs: each parameter against the quantity that it was solved for."""

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.plots.core.style import COLORS, new_figure, plain
from whitneyhom.results.designs import Designs


def look_up_table(designs: Designs, name: str) -> Figure:
    """With one parameter, the line through all the cells of the search shows the curve between the rows."""
    first = designs[0]
    quantity = max(first.targets, key=lambda each: len({design.targets[each] for design in designs}))

    def label(text: str) -> str:
        return plain(f"{text} ({designs.units[text]})" if designs.units[text] else text)

    figure = new_figure(
        f"{plain(name)}: designs for {plain(quantity)}", 6.0, 1.2 + 2.8 * len(first.parameters)
    )
    panels = figure.subplots(len(first.parameters), sharex=True, squeeze=False)[:, 0]
    reached, wanted = (
        np.array([getattr(d, part)[quantity] for d in designs]) for part in ("reached", "targets")
    )
    is_missed = np.array([design.status == "unreachable" for design in designs])
    for axes, parameter in zip(panels, first.parameters, strict=True):
        values = np.array([design.parameters[parameter] for design in designs])
        axes.plot(reached[~is_missed], values[~is_missed], "o", color=COLORS[0], label="design")
        if first.spread:
            least, greatest = np.array([design.spread[quantity] for design in designs]).T
            axes.hlines(values, least, greatest, color=COLORS[0], label="with the spread")
        if is_missed.any():
            axes.plot(wanted[is_missed], values[is_missed], "x", color=COLORS[1], label="out of reach")
        if len(first.parameters) == 1:
            shown = axes.get_xlim()  # A pole among the cells of the search would dwarf the table.
            axes.plot(
                designs.tried[quantity], designs.tried[parameter], color="0.6", zorder=1, label="cells tried"
            )
            axes.set_xlim(shown)
        axes.set_ylabel(label(parameter))
        axes.grid(True)
    panels[0].legend()
    panels[-1].set_xlabel(label(quantity))
    return figure
