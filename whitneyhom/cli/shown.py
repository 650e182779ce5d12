"""The numbers of a homogenized point as text, each with the digits that its own error supports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import decimals_for, number_text
from whitneyhom.results.columns import Columns, zeta_scale
from whitneyhom.results.index import refractive_indices
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.table import Source

_NAMES = (
    *("zeta", "zeta_error", "status", "notes", "solver/engine", "solver/resolution"),
    *("waves/k", "waves/direction", "waves/polarization"),
    *(f"indicators/{name}" for name in INDICATORS),
)


@dataclass(frozen=True)
class Shown:
    """errors, decimals, entries: (6, 6). indices: by direction and polarization."""

    place: int
    values: Columns
    errors: Array
    decimals: Array
    entries: Array
    indices: dict[tuple[str, str], str]


def shown(source: Source, places: Array) -> Iterator[Shown]:
    layout = source.layout
    for block in layout.blocks():
        wanted = places[(places >= block.start) & (places < block.stop)].tolist()
        rows = source.read(block, _NAMES) if wanted else {}
        for place in wanted:
            values = {name: column[place - block.start] for name, column in rows.items()}
            zeta, errors = values["zeta"], values["zeta_error"]
            if np.isnan(errors).all():  # a file from before entries had errors of their own
                errors = np.where(
                    np.isnan(zeta), np.nan, values["indicators/discretization"] * zeta_scale(zeta)
                )
            sizes = np.fmax(1, np.abs(np.where(np.isfinite(zeta), zeta, 0)))
            decimals = np.vectorize(decimals_for)(errors / sizes, sizes)
            entries = np.vectorize(number_text, otypes=[object])(zeta, decimals)
            indices = refractive_indices(
                layout.frequencies.flat[place],
                layout.vectors.reshape(-1, 3, 3)[place // layout.shape[-1]],
                zeta,
                values["waves/k"],
                values["waves/direction"],
                values["waves/polarization"],
                noise=10.0 ** -decimals[np.isfinite(zeta)].min(initial=decimals.max()),
            )
            relative = np.fmax.reduce((errors / sizes).diagonal())
            if np.isnan(relative):  # at a pole of ζ, the estimate is that of the waves
                relative = values["indicators/discretization"]
            texts = {(d, p): _index_text(n, float(relative)) for d, p, n in indices}
            yield Shown(place, values, errors, decimals, entries, texts)


def _index_text(index: complex, relative: float) -> str:
    """n² = εμ, so near n = 0 the error of n exceeds the `relative` one of ε and μ, up to its square root."""
    size = abs(index)
    if 0 < relative < math.inf:
        size = max(size, 1 / max(2 * size, math.sqrt(relative)))
    return number_text(index, decimals_for(relative, max(1, size)))
