"""Printing the result of a run, a slab or a fit."""

import sys

from whitneyhom.cli.fit_report import print_fit
from whitneyhom.cli.report import print_result
from whitneyhom.cli.slab_report import print_slab
from whitneyhom.results.fits.result import FitResult
from whitneyhom.results.json_text import json_lines
from whitneyhom.results.slab import SlabResult
from whitneyhom.results.summary import Summary, summarize
from whitneyhom.results.table import Source


def print_sweep(source: Source, as_json: bool, every_row: bool = False) -> Summary:
    """The warnings are left to the caller."""
    summary = summarize(source)
    if as_json:
        sys.stdout.writelines(json_lines(source))
        sys.stdout.flush()
    elif source.schema.kind == "slab":
        print_slab(SlabResult.collect(source), every_row)
    elif source.schema.kind == "fit":
        print_fit(FitResult.collect(source), every_row)
    else:
        print_result(source, summary, every_row)
    return summary
