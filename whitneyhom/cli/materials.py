"""`whom materials`."""

import click

_LISTED = 40


@click.command()
@click.argument("words", nargs=-1)
@click.option("--from", "start", metavar="VALUE", help="One end of the range, as in 400nm, 2eV or 300THz.")
@click.option("--to", "stop", metavar="VALUE", help="The other end. Default: as far as the data go.")
@click.option("--at", metavar="VALUE", multiple=True, help="One wavelength or frequency. May be repeated.")
@click.option("--points", type=click.IntRange(2, 100_000), metavar="N", help="Default: 11, or 400 in a plot.")
@click.option("--plot", metavar="FILE", help="Draw ε and n, k into a PNG, PDF or SVG file.")
@click.option("--columns", metavar="NAMES", help="A table's columns, as in wavelength,skip,n,k.")
@click.option("--unit", metavar="UNIT", help="The unit of a table's axis, if its header has none.")
@click.option("--all", "every", is_flag=True, help=f"List every match, not only the first {_LISTED}.")
def materials(
    words: tuple[str, ...],
    start: str | None,
    stop: str | None,
    at: tuple[str, ...],
    points: int | None,
    plot: str | None,
    columns: str | None,
    unit: str | None,
    every: bool,
) -> None:
    """Search the material library; print or plot ε.

    WORDS are searched for in the refractiveindex.info database. One entry, or a table of your own, is
    printed or plotted.

    \b
      whom materials gold
      whom materials main/Au/Johnson --from 400nm --to 900nm
      whom materials film.csv --plot film.png
      whom materials film.txt --columns wavelength,n,k --unit nm
    """
    from whitneyhom.cli.terminal import say, warn
    from whitneyhom.errors import InputError
    from whitneyhom.reading.optical import browse, library

    wants_values = bool(start or stop or at or points or plot or columns or unit)
    if not words and not every:
        raise click.UsageError(
            f"Give words to search the {len(library.catalogue()):,} entries for, as in gold."
        )
    name = " ".join(words)
    if not browse.is_source(name):
        found = library.search([part for word in words for part in word.replace("/", " ").split()])
        if not found:
            library.find(name)
        if not wants_values:
            width = max(len(entry.name) for entry in found[:_LISTED])
            for entry in found if every else found[:_LISTED]:
                say(f"{entry.name:{width}}  {entry.title}")
            if len(found) > _LISTED and not every:
                warn(f"{len(found) - _LISTED:,} more match; add a word, or --all.")
            return
        if len(found) > 1:
            raise InputError(f"{len(found):,} entries match; name one, such as {found[0].name}")
        name = found[0].name
    if at and (start or stop or points):
        raise click.UsageError("Give --at, or a range with --from, --to and --points, but not both.")
    names = tuple(each.strip() for each in columns.strip("[]").split(",")) if columns else None
    spectrum = browse.sample(browse.load(name, unit, names), start, stop, at, points or (400 if plot else 11))
    if plot:
        from whitneyhom.plots.cell.material import draw_material
        from whitneyhom.plots.core.saving import save_picture

        save_picture(lambda: draw_material(spectrum), plot)
        say(f"Wrote {plot}")
    else:
        say("\n".join(browse.tabulate(spectrum)))
    for note in spectrum.notes:
        warn(note)
