"""A file's S-parameters beside a slab's, and the ε and μ retrieved from each."""

from pathlib import Path

from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.plots.core.chart import Panel, PanelColumn, Series, status_marks
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import heading, plain
from whitneyhom.plots.core.view import view_of
from whitneyhom.plots.slab.spectra import MODELS, label_of
from whitneyhom.results.layers import thickness_text
from whitneyhom.results.network import NetworkComparison
from whitneyhom.results.polar import decibels, degrees
from whitneyhom.results.slab import SlabResult


def draw_comparison(comparison: NetworkComparison, slab: SlabResult) -> Figure:
    view, name = view_of(slab.layout, PlotRequest()), plain(Path(comparison.request.path).name)
    looks = {model: (label_of(slab, model), *MODELS[model][1:3]) for model in slab.responses}
    looks["file"] = (f"file {name}", "black", ":")

    def panel(title: str, tables: dict[str, Array]) -> Panel:
        series = [
            Series(
                f"{title}, {looks[key][0]}",
                looks[key][0],
                view.take(table.reshape(slab.layout.shape)),
                *looks[key][1:],
            )
            for key, table in tables.items()
        ]
        return Panel(title, series, "poles")

    column = slab.polarizations.index(comparison.polarization)
    marks = status_marks(*(view.take(table[..., 0, column]) for table in (slab.status, slab.notes)))
    ordered = {key: comparison.s[key] for key in looks}
    panels = [
        panel(form.format(f"$S_{{{port + 1}1}}$"), {key: part(s[:, port, 0]) for key, s in ordered.items()})
        for port in range(ordered["file"].shape[-1])
        for form, part in (("|{}|, dB", decibels), ("phase of {}, °", degrees))
    ]
    columns = [PanelColumn("S-parameters", panels, marks)]
    if retrieved := dict(reversed(comparison.retrieved.items())):
        panels = [
            panel(form.format(symbol), {key: part(getattr(found, block)) for key, found in retrieved.items()})
            for block, symbol in (("epsilon", "ε"), ("mu", "μ"))
            for form, part in (PARTS["re"], PARTS["im"])
        ]
        columns.append(PanelColumn("retrieved", panels, marks))
    wave = f"{slab.angles[0]:g}° {comparison.polarization}"
    return draw_chart(heading(slab.input, thickness_text(slab.layers), wave), view, columns, None)
