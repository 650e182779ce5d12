"""`whom export CELL OUT.stl`: its options and its report."""

import re
from pathlib import Path

import click

from whitneyhom.api.prints import print_solids
from whitneyhom.cli.terminal import say, warn
from whitneyhom.errors import InputError

SOLID_FORMATS = {".stl": "stl", ".3mf": "3mf"}


def _counts(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    words = re.split(r"\s*[,x×]\s*", text.strip())
    if len(words) not in (2, 3) or not all(re.fullmatch("[1-9][0-9]{0,8}", word) for word in words):
        raise click.BadParameter(f"{text!r} is not a number of cells along each lattice vector, as in 4,4,2.")
    return (*map(int, words), 1)[:3]


repeat_option = click.option(
    "--repeat", metavar="NX,NY,NZ", callback=_counts, help="STL and 3MF: the cells along each lattice vector."
)
host_option = click.option("--host", is_flag=True, help="STL and 3MF: the host, in place of the inclusions.")


def export_solids(
    cell: str,
    output: str | None,
    overrides: dict[str, str],
    repeat: tuple[int, ...] | None,
    host: bool,
    force: bool,
) -> None:
    from whitneyhom.reading.result_file import kind_of

    if output is None or Path(output).suffix.lower() not in SOLID_FORMATS:
        raise click.UsageError("Give a file to write, whose name ends in .stl or .3mf.")
    if kind_of(cell):
        raise InputError(f"{cell}: this is a result. STL and 3MF are written from a cell file; give that.")
    printed = print_solids(cell, output, overrides, repeat or (1, 1, 1), host, force)
    for sentence in printed.warnings:
        warn(f"warning: {sentence}")
    size = " × ".join(f"{side:.6g}" for side in printed.size)
    say(f"Saved {output}: {printed.triangles:,} triangles, which fill {printed.fill:.4f} of {size} mm")
