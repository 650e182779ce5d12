"""Making small results, and reading their figures back."""

from pathlib import Path

import numpy as np
import yaml
from cells import CRYSTAL, SQUARE
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from whitneyhom import homogenize
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.kinds import draw_file


def cell_file(name="cell.yaml", **keys):
    content = {"lattice": SQUARE, "inclusions": [CRYSTAL], "frequency": 0.1, "tolerance": 1e-4} | keys
    Path(name).write_text(
        yaml.safe_dump({k: v for k, v in content.items() if v is not None}, sort_keys=False)
    )
    return str(name)


def run(name="cell", **keys):
    return homogenize(cell_file(f"{name}.yaml", **{"polarization": "Hz"} | keys), output=f"{name}.h5")


def draw(path="cell.h5", kind=None, **options):
    return draw_file(str(path), kind, PlotRequest(**options), {})


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def panel(figure, label, number=0):
    return [axes for axes in figure.axes if label in (axes.get_ylabel(), axes.get_title())][number]


def curves(axes, style="-"):
    """(points, 2) for each curve, without its breaks."""
    lines = [line for line in axes.lines if line.get_linestyle() == style and line.get_marker() == "o"]
    return [line.get_xydata()[np.isfinite(line.get_ydata())] for line in lines]


def colors_at(figure, axes, points):
    """What the rendered picture shows at points given in the data's coordinates."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    return np.array([pixels[int(y), int(x)] for x, y in axes.transData.transform(points)])


def legend_colors(figure):
    return np.array([patch.get_facecolor()[:3] for patch in figure.legends[0].get_patches()])


def shaded(axes, color):
    from matplotlib.colors import same_color

    patches = [patch for patch in axes.patches if same_color(patch.get_facecolor()[:3], color)]
    corners = [patch.get_patch_transform().transform(patch.get_path().vertices)[:, 0] for patch in patches]
    return [(x.min(), x.max()) for x in corners]
