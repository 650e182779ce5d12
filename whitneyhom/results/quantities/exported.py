"""The quantities that CSV and xarray add to a run's own datasets."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.columns import ENTRY_NAMES, Columns
from whitneyhom.results.quantities.catalog import Catalog, estimates, with_impedances
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import FILL
from whitneyhom.results.table import Source

# `fill` reads each cell afresh, which for more cells than this would take longer than the rest of an export.
_MOST_CELLS = 1_000


def _asked(catalog: Catalog, expressions: Iterable[str]) -> dict[str, Estimate]:
    """`fill`, and the expressions that the user named."""
    formulas = [Formula.parse(text) for text in expressions]
    is_small = math.prod(catalog.layout.shape[:-1]) <= _MOST_CELLS
    found = {FILL: Formula.parse(FILL).evaluate(catalog)} if is_small else {}
    return found | {formula.text: formula.determined(catalog) for formula in formulas}


def whole_quantities(source: Source, expressions: Iterable[str] = ()) -> dict[str, Estimate]:
    """n and Z of each wave, `fill`, and the given expressions, as `Formula.evaluate` gives them."""
    catalog = Catalog(source)
    return catalog.read(with_impedances(catalog.waves)) | _asked(catalog, expressions)


def at_places(found: Estimate, shape: tuple[int, ...], places: Array) -> Estimate:
    """An expression's values at some points of a result. One value of a cell stands at each frequency."""
    cells = places // (1 if found.value.shape == shape else shape[-1])
    return found.rearranged(lambda array: array.ravel()[cells])


def quantity_tables(source: Source, expressions: Iterable[str] = ()) -> Iterator[Columns]:
    """For each block of points, those quantities with their errors, and the errors of ζ's entries."""
    catalog = Catalog(source)
    asked = _asked(catalog, expressions)
    for block, points in catalog.blocks():
        places, table = np.arange(block.start, block.stop), Columns()
        found = estimates(points, with_impedances(catalog.waves))
        found |= {text: at_places(each, source.layout.shape, places) for text, each in asked.items()}
        for name, each in found.items():
            unit = each.unit and f" [{each.unit}]"
            table |= {f"{name}{unit}": each.value, f"{name}_error{unit}": each.error}
        errors = points.zeta.error.reshape(-1, 36).T
        yield table | {f"{name}_error": error for name, error in zip(ENTRY_NAMES, errors, strict=True)}
