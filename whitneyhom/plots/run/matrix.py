"""The whole of ζ at one point."""

import re

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from whitneyhom.errors import InputError
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import new_figure, plain, wrapped
from whitneyhom.plots.core.view import View, run_heading
from whitneyhom.plots.run.entries import errors_of, noise_of
from whitneyhom.results.quantities.digits import measured_text
from whitneyhom.results.table import Source

_UNDETERMINED = "0.88"
_UNSURE = 1e-2  # stands for the error of a point that has no estimate


def entry_text(value: complex, noise: float, imag_error: float = np.nan) -> str:
    """The digits that the error leaves, with the imaginary part on a second line."""
    lines = re.sub(r"(?<=\d)(?=[-+])", "\n", measured_text(value, noise, imag_error=imag_error))
    return lines.replace(" ", "\n").replace("-", "−")


def draw_matrix(source: Source, view: View, request: PlotRequest) -> Figure:
    for option in ("entry", "part", "polarization", "limits"):
        if getattr(request, option):
            raise InputError(f"one point is drawn as its whole matrix; leave out --{option}, or draw a sweep")
    zeta = view.read(source, "zeta")
    errors = errors_of(source, view, zeta)
    noise = np.where(np.isnan(errors), noise_of(zeta, np.array(_UNSURE)), errors)
    imag_errors = view.read(source, "zeta_imag_error")
    figure = new_figure(run_heading(source, view), 6.8, 6)
    axes = figure.add_subplot(facecolor=_UNDETERMINED)
    sizes = np.where(np.isfinite(zeta), np.abs(zeta), np.nan)
    sizes[sizes < noise] = 0
    largest = np.fmax.reduce(sizes, axis=None, initial=1)
    axes.imshow(np.sqrt(sizes / largest), cmap="Blues", vmin=0, vmax=2.2, aspect=0.8)
    for (row, column), value in np.ndenumerate(zeta):
        text = entry_text(complex(value), float(noise[row, column]), float(imag_errors[row, column]))
        axes.text(column, row, text, ha="center", va="center", color="0.5" if text in "0–" else "k")
    for place, name in np.ndenumerate([["ε", "ξ"], ["η", "μ"]]):
        corner = 3 * place[1] + 2.44, 3 * place[0] - 0.44
        axes.text(*corner, name, ha="right", va="top", color="#b34700", size=11, weight="bold")
    axes.set_xticks(range(6), [f"${field}_{axis}$" for field in "EH" for axis in "xyz"], size=11)
    axes.set_yticks(range(6), [f"${field}_{axis}$" for field in "DB" for axis in "xyz"], size=11)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.axhline(2.5, color="k", linewidth=0.8)
    axes.axvline(2.5, color="k", linewidth=0.8)
    status = f"Status: {view.read(source, 'status')}."
    if (known := errors[np.isfinite(zeta) & np.isfinite(errors)]).size:
        status += f" Largest estimated error of an entry: {known.max():.0e}."
    lines = [status, *str(view.read(source, "notes")).splitlines()]
    axes.set_xlabel("\n".join(wrapped(plain(line, 400), 5.8, 9) for line in lines), loc="left", labelpad=8)
    if not np.isfinite(zeta).all():
        legend = [Patch(color=_UNDETERMINED)], ["undetermined"]
        figure.legend(*legend, loc="outside lower right", frameon=False)
    return figure
