"""One material's ε and index over a range."""

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.plots.core.style import new_figure, plain
from whitneyhom.reading.optical.browse import WIDE, Spectrum

_FEW_POINTS = 20  # fewer make no smooth curve, and get markers


def draw_material(spectrum: Spectrum) -> Figure:
    figure = new_figure(plain(spectrum.name), 6.4, 5.6)
    panels = figure.subplots(2, sharex=True)
    order = np.argsort(spectrum.axis)
    axis, eps = spectrum.axis[order], spectrum.permittivity[order]
    marker = "o" if len(axis) < _FEW_POINTS else ""
    contents = (eps, ("Re ε", "Im ε"), "permittivity"), (np.sqrt(eps), ("n", "k"), "refractive index")
    for panel, (values, names, title) in zip(panels, contents, strict=True):
        panel.plot(axis, values.real, marker=marker, label=names[0])
        panel.plot(axis, values.imag, "--", marker=marker, label=names[1])
        panel.set(ylabel=title, xscale="log" if 0 < WIDE * axis[0] < axis[-1] else "linear")
        panel.grid()
        panel.legend()
    panels[1].set_xlabel(plain(spectrum.axis_label))
    return figure
