"""What is printed beside ζ at an angle of incidence."""

import numpy as np

from whitneyhom.cli.digits import decimals_for, number_text, table_lines
from whitneyhom.results.columns import Columns
from whitneyhom.results.oblique import MATRICES, TANGENTIAL_SCALES
from whitneyhom.results.table import Source, evaluate, gather

_TITLES = dict(zip(MATRICES, ("M", "S_front", "S_back"), strict=True))
_ERRORS = {
    "indicators/discretization": ("numerical error", "of solving the cell, relative to ζ (discretization)"),
    "indicators/next_wave": ("next wave", "of its amplitude is left after a row (next_wave)"),
}


def _at(source: Source, place: int) -> Columns:
    block = next(block for block in source.layout.blocks() if place < block.stop)
    names = [*MATRICES, *_ERRORS, "angle", "k_t", "frame", "waves/k", "waves/polarization", "waves/direction"]
    return {name: values[place - block.start] for name, values in evaluate(source, block, names).items()}


def _error_lines(values: Columns) -> list[str]:
    worst = {name: np.fmax.reduce(values[name], axis=None) for name in _ERRORS}
    rows = [
        (f"  {label}", "–" if np.isnan(worst[name]) else f"{worst[name]:.2g}", words)
        for name, (label, words) in _ERRORS.items()
    ]
    return table_lines(rows, left=3)


def worst_oblique_lines(source: Source) -> list[str]:
    return _error_lines(gather(source, _ERRORS))


def oblique_lines(source: Source, place: int) -> list[str]:
    """The waves, the three 4×4 matrices and the accuracy of one point; nothing if it has no 4×4 matrix."""
    values, names = _at(source, place), np.array(next(iter(TANGENTIAL_SCALES.values())).values)
    if np.isnan(values["berreman"]).all():
        return []
    error = float(values["indicators/discretization"])
    n, t, s = (f"({', '.join(f'{x:.4g}' for x in row)})" for row in values["frame"])
    lines = ["", f"This ζ holds at {values['angle']:g}°, where k_t a/2π = {values['k_t']:.6g}."]
    lines += [f"The normal is n = {n}, k_t lies along t = {t}, and s = {s}.", "", "k_n a/2π"]
    decimals, count = decimals_for(error, 1.0), 2 if "3D" in values["waves/polarization"] else 1
    across = (values["waves/k"] @ values["frame"][0]).reshape(-1, 2, count)
    rows = [
        [f"  {f'wave {i + 1}' if count > 1 else label}", *(number_text(k, decimals) for k in pairs[:, i])]
        for label, pairs in zip(values["waves/polarization"][:: 2 * count], across, strict=True)
        for i in range(count if label else 0)
    ]
    lines += table_lines([["", "forward", "backward"], *rows], left=1)
    rows, held = [], np.flatnonzero(np.isfinite(values["berreman"].diagonal()))
    for name, title in _TITLES.items():
        matrix = values[name][np.ix_(held, held)]
        decimals = decimals_for(error, max(1.0, np.abs(matrix).max()))
        rows += [[""] * (len(held) + 1), [title, *names[held]]]
        rows += [
            [f"  {label}", *(number_text(entry, decimals) for entry in row)]
            for label, row in zip(names[held], matrix.tolist(), strict=True)
        ]
    lines += [*table_lines(rows, left=1), "", "N rows of thickness d are S_back exp(iωMNd) S_front."]
    return [*lines, "", "Accuracy", *_error_lines(values)]
