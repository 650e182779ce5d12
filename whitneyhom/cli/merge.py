"""`whom merge`."""

import click

from whitneyhom import api
from whitneyhom.cli.terminal import say


@click.command()
@click.argument("results", nargs=-1, required=True)
@click.option(
    "--output", "-o", metavar="OUT.h5", default="merged.h5", show_default=True, help="The joined file."
)
def merge(results: tuple[str, ...], output: str) -> None:
    """Join the results of a --set loop into one sweep.

    Every value that differs between the files becomes an axis, and the files must fill the grid.
    """
    layout = api.merge(results, output).layout
    names = [*(axis.path for axis in layout.axes), "frequency"]
    sizes = " × ".join(f"{size:,} {name}" for name, size in zip(names, layout.shape, strict=True))
    say(f"Saved {output}: {sizes}")
