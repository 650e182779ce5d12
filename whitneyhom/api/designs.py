"""Solving for a cell's parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from whitneyhom.api.studies import CellLike, as_study
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.designs import Designs


def design(
    study: CellLike,
    vary: Mapping[str, object],
    targets: Mapping[str, object],
    *,
    spread: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
    output: PathName | None = None,
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Designs:
    """The values of a cell's parameters at which its quantities meet their targets.

    vary: the bounds of each parameter or path, as in `{"r": (0.05, 0.45), "w": ("50 nm", "200 nm")}`.
        A bare bound is in the unit that the cell gives that value.
    targets: the value of each quantity, as in `{"n_xy": 1.3}` or `{"resonance(mu_zz)": "10 GHz"}`.
        A list or an array of values makes a table, with a design for each.
    spread: how far values may be off, as in `{"w": "10 nm", "pitch": "1%"}`. Each design then has the range
        of its quantities.
    overrides: values that replace those of the cell, as for `homogenize`.
    output: a cell file to write, with a CSV and a plot beside it for a table. With one, an interrupted call
        goes on where it stopped.
    jobs: the most worker processes, as for `homogenize`.
    progress: called with the number of solves done and the number asked for so far.

    Returns a sequence of designs. A target that is out of reach gives the nearest design, with the status
    "unreachable". Bad input raises InputError, and bounds within which no cell can be solved a WhomError.
    """
    options = {"jobs": jobs, "progress": progress}
    return design_study(as_study(study, overrides), vary, targets, spread or {}, output, **options)


def design_study(
    study: Study, vary: object, targets: object, spread: object, output: PathName | None, **options: Any
) -> Designs:
    """`design`, with the options of `sweep.run.Options`."""
    from whitneyhom.inverse.files import check_output, with_text, write_files
    from whitneyhom.inverse.request import read_request

    request = read_request(study, vary, targets, spread)
    if output is not None:
        check_output(request, output)

    from whitneyhom.inverse.search import find_designs
    from whitneyhom.sweep.batches import Batches, open_ledger
    from whitneyhom.sweep.run import Options

    with open_ledger(output, running := Options(**options)) as ledger:
        designs = with_text(request, find_designs(request, Batches(ledger, running)))
        return designs if output is None else write_files(request, designs, output)
