"""`scripts/benchmark`."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from benchmarks import (
    comparisons,
    designs,
    factorizations,
    fits,
    lattices,
    layouts,
    printed,
    singles,
    stacks,
    sweeps,
)
from benchmarks.machine import header
from benchmarks.process import Failure
from benchmarks.runner import Runner
from benchmarks.table import HEADING, Row

BENCHMARKS: dict[str, Callable[[Runner], Iterator[Row]]] = {
    "help": singles.help_text,
    "crystal": singles.crystal,
    "ellipse": singles.ellipse,
    "spheres": singles.spheres,
    "split-ring": singles.split_ring,
    "helix": singles.helix,
    "opal": singles.opal,
    "printed-ring": printed.printed_ring,
    "copper-board": singles.copper_board,
    "gyroid": lattices.gyroid,
    "stl": lattices.stl,
    "slab": singles.slab,
    "crystal-sweep": comparisons.crystal_sweep,
    "spheres-sweep": comparisons.spheres_sweep,
    "resonant-sweep": sweeps.resonant_sweep,
    "printed-sweep": printed.printed_sweep,
    "printed-by-fem": printed.printed_sweep_by_fem,
    "rings-and-wire": printed.rings_and_wire,
    "elc": printed.elc,
    "printed-slab": printed.printed_slab,
    "crystal-angles": sweeps.crystal_angles,
    "spheres-angles": sweeps.spheres_angles,
    "workers": sweeps.workers,
    "scaling": sweeps.scaling,
    "many-layers": stacks.many_layers,
    "faraday-slab": stacks.faraday_slab,
    "layouts": layouts.refusals,
    "many-discs": layouts.many_discs,
    "fine-polygon": layouts.fine_polygon,
    "grazing-strip": layouts.grazing_strip,
    "plane-designs": designs.plane_designs,
    "lens-table": designs.lens_table,
    "tuned-resonator": designs.tuned_resonator,
    "crystal-fits": fits.crystal_fits,
    "resonator-fits": fits.resonator_fits,
    "factorizations": factorizations.factorizations,
}
_LISTING = "\b\nNames:\n" + "\n".join(f"  {name:16}{job.__doc__}" for name, job in BENCHMARKS.items())


@click.command(epilog=_LISTING)
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)), metavar="[NAME]...")
@click.option("--quick", is_flag=True, help="Only see that they run, on few points at a loose tolerance.")
def main(names: tuple[str, ...], quick: bool) -> None:
    """Run the named benchmarks, or all, and print a Markdown table. Use an idle machine.

    The exit status is 1 if a program failed.
    """
    if quick:
        click.echo("**No measurement:** `--quick` does far less work than the rows say.\n")
    click.echo(f"{header()}\n\n{HEADING}")
    notes, failed = [], False
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder:
        for name in names or BENCHMARKS:
            try:
                for row in BENCHMARKS[name](Runner(Path(folder), quick)):
                    click.echo(row.markdown(name))
                    notes += [f"- `{name}`: {row.note}"] if row.note else []
            except Failure as failure:
                failed = True
                click.echo(Row("", f"failed: {failure}").markdown(name))
    if notes:
        click.echo("\n" + "\n".join(notes))
    raise SystemExit(int(failed))


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
