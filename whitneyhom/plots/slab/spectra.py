"""The real slab beside its homogenized models."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.errors import InputError
from whitneyhom.plots.core.chart import Panel, PanelColumn, Series, check_solved, status_marks
from whitneyhom.plots.core.curves import Legend, add_legend
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import COLORS, heading, new_figure
from whitneyhom.plots.core.view import View, view_of
from whitneyhom.results.layers import thickness_text
from whitneyhom.results.polar import decibels, degrees, power_scale
from whitneyhom.results.slab import SlabResult

# The label, colour, line and marker of each slab.
MODELS = {
    "lattice": ("real slab", COLORS[0], "-", "o"),
    "effective": ("effective slab", COLORS[1], "--", "s"),
    "bulk": ("slab with the bulk ζ", COLORS[2], "-.", "^"),
    "pointwise": ("slab with ζ(r)", COLORS[3], ":", "v"),
    "bare": ("slab with ζ($k_t$) alone", COLORS[3], "-.", "D"),
    "local": ("slab with the local ζ", COLORS[2], ":", "^"),
}
_POWERS = {
    "R": "reflectance R",
    "T": "transmittance T",
    "absorption": "absorption",
    "diffracted": "diffracted",
}
# A power below this is not seen beside R and T.
_VISIBLE = 1e-4
_BROAD = 4.0  # points
# The endings of an amplitude's name that ask for it in polar form.
_POLAR = {"dB": "|{}|, dB", "phase": "phase of {}, °"}


def label_of(slab: SlabResult, model: str) -> str:
    if slab.is_nonlocal and model == "effective":
        return "slab with ζ($k_t$) and its surfaces"
    return "slab with ζ adapted to it" if slab.adapted and model == "effective" else MODELS[model][0]


def _polar_panel(slab: SlabResult, view: View, column: int, name: str, form: str) -> Panel:
    """An amplitude's share of the power in decibels, or its phase."""
    title, series = _POLAR[form].format(name), []
    for model, response in slab.responses.items():
        amplitudes, label = getattr(response, name), label_of(slab, model)
        values = decibels(amplitudes * power_scale(slab, name)) if form == "dB" else degrees(amplitudes)
        series.append(Series(f"{title}, {label}", label, view.take(values[..., column]), *MODELS[model][1:3]))
    return Panel(title, series, "poles")


def _panels(slab: SlabResult, view: View, column: int, name: str, request: PlotRequest) -> list[Panel]:
    if (form := name.rpartition("_")[2]) in _POLAR:
        return [_polar_panel(slab, view, column, name.removesuffix(f"_{form}"), form)]
    if name == "error" and slab.is_real_only:
        return []
    if name == "error":
        tables = {model: slab.error_of(model) for model in slab.responses if model != "lattice"}
    else:
        tables = {model: response.arrays()[name] for model, response in slab.responses.items()}
    tables = {model: view.take(table[..., column]) for model, table in tables.items()}
    if not request.entry and name not in ("R", "T", "error"):
        floor = np.fmax(view.take(slab.discretization), _VISIBLE)
        if not any(
            (np.abs(view.take(each.arrays()[name])) > floor).any() for each in slab.responses.values()
        ):
            return []
        # The other polarization may have nothing here but rounding errors.
        tables = {model: table.round(6) for model, table in tables.items()}
    parts = [""]
    if np.iscomplexobj(next(iter(tables.values()))):
        parts = [request.part] if request.part else ["re", "im"] if request.entry else ["abs"]
    panels = []
    for part in parts:
        form, function = PARTS.get(part, ("{}", np.real))
        title = form.format({**_POWERS, "error": "error in r and t"}.get(name, name))
        series = [
            Series(
                f"{title}, {label_of(slab, model)}",
                label_of(slab, model),
                function(table),
                *MODELS[model][1:3],
            )
            for model, table in tables.items()
        ]
        if slab.is_nonlocal and name != "error":  # The models would hide the real slab's curve.
            series[0] = replace(series[0], width=_BROAD)
        panels.append(Panel(title, series, "log" if name == "error" else "share"))
    return panels


def _draw_point(title: str, slab: SlabResult, view: View, shown: list[str]) -> Figure:
    """The powers as bars, and r and t in the complex plane."""
    figure, legend = new_figure(title, 7.6, 1 + 3.2 * len(shown)), Legend()
    shares = ["R"] if slab.layers == np.inf else ["R", "T", "absorption"]
    for polarization, (bars, plane) in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        column, width = slab.polarizations.index(polarization), 0.8 / len(slab.responses)
        for number, (model, response) in enumerate(slab.responses.items()):
            values = {name: view.take(table[..., column]).item() for name, table in response.arrays().items()}
            _, color, _, marker = MODELS[model]
            powers = [round(values[name], 3) + 0.0 for name in shares]
            drawn = bars.bar(
                np.arange(len(shares)) - 0.4 + width * (number + 0.5), powers, width, color=color
            )
            bars.bar_label(drawn, fmt="%.3f", size=8, padding=2, rotation=90 * (width < 0.3))
            amplitudes = np.array([values["r"], values["t"]][: len(shares)])
            look = {"color": color, "marker": marker, "markerfacecolor": "none" if number else color}
            (legend[label_of(slab, model)],) = plane.plot(
                amplitudes.real, amplitudes.imag, linestyle="", **look
            )
            for name, amplitude in zip("rt", amplitudes, strict=False) if model == "lattice" else ():
                plane.plot([0, amplitude.real], [0, amplitude.imag], color=color, linewidth=0.7)
                plane.annotate(
                    name, (amplitude.real, amplitude.imag), (7, 5), textcoords="offset points", size=11
                )
        status, error = (view.take(table[..., column]).item() for table in (slab.status, slab.error))
        bars.set(xticks=range(len(shares)), xticklabels=shares, ylabel="share of the incident power")
        bars.set_title(f"{polarization} polarization" + f", {status}" * (status != "ok"))
        bars.margins(y=0.2)
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
        plane.plot(circle.real, circle.imag, color="0.6", linewidth=0.7)
        plane.set(aspect="equal", xlabel="Re", ylabel="Im", title="r and t")
        if not slab.is_real_only:
            plane.set_title(f"error in r and t: {error:.2g}")
        plane.grid()
    add_legend(figure, legend)
    return figure


def draw_spectra(slab: SlabResult, request: PlotRequest) -> Figure:
    known = [*slab.lattice.arrays(), *["error"] * (not slab.is_real_only)]
    polar = [f"{name}_{form}" for name in known if name[0] in "rt" for form in _POLAR]
    if unknown := [name for name in request.entry if name not in known + polar]:
        raise InputError(
            f"a slab has no {unknown[0]}; choose from {', '.join(known)}, r_dB, r_phase and the like"
        )
    view = view_of(slab.layout, request, more=[Dimension("angle", "angle", slab.angles.astype(float), "°")])
    shown = request.polarizations(list(slab.polarizations))
    title = heading(slab.input, thickness_text(slab.layers), view.caption)
    check_solved(view.take(slab.status), view.take(slab.notes))
    if not view.free:
        if request.entry or request.part or request.limits:
            raise InputError(
                "one point is drawn whole; leave out --entry, --part and --limits, or draw a sweep"
            )
        return _draw_point(title, slab, view, shown)
    usual = ["T", "error"] if view.is_map else [*_POWERS, "r_cross", "t_cross", "error"]
    if not np.nan_to_num(slab.lattice.T).any():  # a half-space, or a ground plane
        usual = ["R", "error"] if view.is_map else [name for name in usual if name != "T"]
    names = request.entry or usual
    columns = []
    for polarization in shown:
        column = slab.polarizations.index(polarization)
        panels = [panel for name in names for panel in _panels(slab, view, column, name, request)]
        marks = status_marks(view.take(slab.status[..., column]), view.take(slab.notes[..., column]))
        columns.append(PanelColumn(polarization + " polarization" * (not view.is_map), panels, marks))
    return draw_chart(title, view, columns, request.limits)
