"""`whom slab --compare FILE.s2p`: its options and its report."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from whitneyhom.api.networks import network_comparer
from whitneyhom.cli.terminal import say, warn

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.summary import Summary
    from whitneyhom.results.table import Source

_OPTIONS = (
    click.option("--compare", metavar="FILE.s2p", help="Set these S-parameters beside the slab's."),
    click.option(
        "--shift",
        metavar="LENGTH[,LENGTH]",
        help="With --compare: how far the file's reference planes lie outside the faces; front, then back.",
    ),
    click.option(
        "--convention",
        type=click.Choice(["engineering", "physics"]),
        help="With --compare: the file has exp(+jωt), the default, or exp(-iωt).",
    ),
    click.option("--polarization", type=click.Choice(["s", "p"]), help="With --compare: that of the file."),
    click.option(
        "--renormalize",
        is_flag=True,
        help="With --compare: the impedance that the file names is the true one.",
    ),
    click.option("--plot", metavar="OUT.png", help="With --compare: draw the comparison."),
)
_NAMES = ("shift", "convention", "polarization", "renormalize", "plot")


def compare_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def comparing_report(
    study: "Study", layers: float, angles: tuple[float, ...] | None, options: dict[str, Any]
) -> Callable[["Source", bool], "Summary"] | None:
    """Take the `compare_options` out of `options`, and return what prints a slab with its comparison.

    The file is read and checked here, before the slab is solved.
    """
    path, given = options.pop("compare"), {name: value for name in _NAMES if (value := options.pop(name))}
    if path is None:
        if given:
            raise click.UsageError(f"--{next(iter(given))} goes with --compare FILE.s2p.")
        return None
    from whitneyhom.cli.network_report import print_comparison
    from whitneyhom.cli.sweep_report import print_sweep
    from whitneyhom.plots.core.saving import check_picture, save_picture
    from whitneyhom.results.json_text import json_lines
    from whitneyhom.results.network import NetworkRequest
    from whitneyhom.results.slab import SlabResult
    from whitneyhom.results.summary import summarize

    if picture := given.pop("plot", None):
        check_picture(picture)
        if len(study.frequencies) == 1:
            raise click.UsageError("--plot draws spectra. Give the cell several frequencies.")
    compare = network_comparer(study, layers, angles, NetworkRequest(path, **given))

    def report(source: "Source", as_json: bool) -> "Summary":
        summary = summarize(source) if as_json else print_sweep(source, False)
        comparison = compare(slab := SlabResult.collect(source))
        if as_json:
            say(json.dumps(json.loads("".join(json_lines(source))) | {"comparison": comparison.plain()}))
        else:
            print_comparison(comparison, slab)
        for sentence in comparison.warnings:
            warn(f"warning: {sentence}")
        if picture:
            from whitneyhom.plots.slab.network import draw_comparison

            save_picture(lambda: draw_comparison(comparison, slab), picture)
            (warn if as_json else say)(f"\nSaved {picture}")
        return summary

    return report
