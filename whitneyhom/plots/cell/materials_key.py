"""The colour of each material in a picture of a cell, and the legend that names them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from whitneyhom.arrays import Array
from whitneyhom.cell.materials import APERTURE, PEC, VACUUM
from whitneyhom.cell.media import Medium, Tensor, as_matrix
from whitneyhom.cell.model import Cell
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import plain, wrapped
from whitneyhom.reading.study import Study
from whitneyhom.reading.units import VACUUM_IMPEDANCE
from whitneyhom.results.summary import value_text

_FILLS = ("#4c9bd1", "#ee8a3c", "#45b592", "#cc79a7", "#e8c547", "#8c6bb1", "#a6761d", "#b3de69")
_MOST_IN_LEGEND = 12
_LONGEST_SIDE_BY_SIDE = 45  # characters of a label


def region_colors(cell: Cell) -> Array:
    """(regions, 3). Vacuum is white, a perfect conductor grey and any other host pale."""
    count = len(cell.materials)
    many = colormaps["turbo"](np.linspace(0.1, 0.9, count))
    fills: Iterator = iter(_FILLS if count <= len(_FILLS) else many)
    own = {VACUUM: "white", APERTURE: "white", PEC: "#8a8d93"}
    colors = [own.get(cell.materials[0], "#cddbe4"), *(own.get(m) or next(fills) for m in cell.materials[1:])]
    return to_rgba_array(colors)[:, :3]


def _tensor_text(name: str, value: complex | Tensor) -> str:
    if not isinstance(value, tuple):
        return f"{name} = {value_text(value, digits=4)}"
    matrix = as_matrix(value)
    if not (matrix - np.diag(matrix.diagonal())).any():
        return f"{name} = diag({', '.join(value_text(entry, digits=4) for entry in matrix.diagonal())})"
    values = ", ".join(value_text(e, digits=4) for e in np.sort(np.linalg.eigvals(matrix).round(10)))
    return f"{'turned' if (matrix == matrix.T).all() else 'gyrotropic'} {name} with eigenvalues {values}"


def medium_text(medium: Medium) -> str:
    if medium.is_conductor:
        return "perfect conductor"
    if medium.conductance is not None:
        resistance = VACUUM_IMPEDANCE / medium.conductance if medium.conductance else np.inf
        return f"sheet of {value_text(resistance, digits=4)} Ω"
    return _tensor_text("ε", medium.eps) + f", {_tensor_text('μ', medium.mu)}" * (medium.mu != 1)


def _label(study: Study, cell: Cell, region: int) -> str:
    tree, name = study.template.tree, ""
    key = "layers" if tree.get("layers") else "inclusions"
    numbers = sorted({solid.inclusion for solid in cell.geometry.solids if solid.region == region})
    listed = ", ".join(map(str, numbers[:4])) + ", …" * (len(numbers) > 4)
    is_host = region == 0 and key == "inclusions"
    users = ["host"] * is_host + [f"{key if numbers[1:] else key[:-1]} {listed}"] * bool(numbers)
    with suppress(LookupError, TypeError):
        path = "host" if is_host else f"{key}.{numbers[0]}.material"
        typed = tree["host"] if is_host else tree[key][numbers[0]]["material"]
        if typed in tree["materials"] and not any(path.startswith(axis.path) for axis in study.axes):
            name = f"{plain(typed, 30)}, "
    first, *others = map(cell.materials[region].medium, cell.frequencies)
    value = medium_text(first)
    if any(other != first for other in others):
        constant = np.array(cell.lattice_constant or np.nan)
        spectrum = Dimension.spectral(
            np.array(cell.frequencies), constant, "nm" * (study.spectral_unit[-1:] == "m")
        )
        value += f" at {spectrum.text(0) if spectrum.unit else spectrum.setting(0)}"
    return f"{' and '.join(users)}: {name}{value}"


def add_key(figure: Figure, study: Study, cell: Cell, request: PlotRequest) -> None:
    regions = [region for region, material in enumerate(cell.materials) if material != APERTURE]
    listed = regions[:_MOST_IN_LEGEND]
    labels = [wrapped(_label(study, cell, region), figure.get_figwidth() - 1, 9) for region in listed]
    patches = [
        Patch(facecolor=color, edgecolor="0.4", linewidth=0.6) for color in region_colors(cell)[listed]
    ]
    columns = 1 + (len(labels) > 3 and max(map(len, labels)) <= _LONGEST_SIDE_BY_SIDE)
    figure.legend(patches, labels, loc="outside lower center", ncols=columns, frameon=False)
    if len(regions) > len(listed):
        request.remarks.append(f"The legend lists {len(listed)} of {len(regions)} materials.")
