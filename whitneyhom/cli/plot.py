"""`whom plot`."""

from typing import Any

import click

from whitneyhom.cli.options import set_option

KINDS = (
    *("geometry", "parameters", "bands", "isofrequency", "indicators", "pointwise"),
    *("spectra", "fields", "profile", "fit"),
)


def _pairs(context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, str]:
    pairs = {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in settings)}
    if not (all(pairs) and all(pairs.values())):
        raise click.BadParameter(f"write it as {option.metavar}.")
    if len(pairs) < len(settings):
        raise click.BadParameter("give each name once.")
    return pairs


@click.command()
@click.argument("file")
@click.option(
    "--output", "-o", metavar="OUT", help="A .png, .pdf or .svg file. Default: FILE's name with .png."
)
@click.option(
    "--kind", "-k", type=click.Choice(KINDS, case_sensitive=False), metavar="KIND", help="See above."
)
@click.option(
    "--at",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_pairs,
    help="Hold an axis fixed, as in radius=0.3, frequency=0.25, wavelength=600nm or angle=30.",
)
@click.option("--against", metavar="NAME", multiple=True, help="Draw curves along this axis; twice, a map.")
@click.option(
    "--entry",
    metavar="NAME",
    multiple=True,
    help="Draw only this: a quantity, as in eps_xx, mu, n_xy or 'n_xy - n_xz'; an indicator; "
    "a slab's R, T or r; a field, as in Ex.",
)
@click.option(
    "--part", type=click.Choice(["re", "im", "abs"], case_sensitive=False), help="Draw only this part."
)
@click.option("--polarization", type=click.Choice(["Ez", "Hz", "s", "p"]), help="Draw only this one.")
@click.option("--case", metavar="N", help="Which wave of a field file, by its number or its label.")
@click.option(
    "--cut", metavar="AXIS=POSITION", multiple=True, callback=_pairs, help="Where to cut, as in z=0.1."
)
@click.option("--limits", type=(float, float), metavar="LOW HIGH", help="The range of values or colours.")
@click.option("--dpi", type=click.IntRange(30, 600), default=150, metavar="N", help="Default: 150.")
@set_option
def plot(
    file: str, output: str | None, kind: str | None, dpi: int, overrides: dict[str, str], **choices: Any
) -> None:
    """Draw a cell file or a result.

    With no option it draws what suits the file, which is the first KIND of its line:

    \b
      a cell file      geometry
      of whom run      parameters, bands, isofrequency, indicators, pointwise, geometry
      of whom slab     spectra, geometry
      of whom fit      fit, geometry
      of whom fields   fields, profile, geometry
    """
    import math
    from pathlib import Path

    from whitneyhom.api import regions_at
    from whitneyhom.cli.terminal import say, warn
    from whitneyhom.plots.core.request import PlotRequest
    from whitneyhom.plots.core.saving import save_picture
    from whitneyhom.plots.kinds import content_of, draw_file

    request = PlotRequest(regions=regions_at, **{name: value for name, value in choices.items() if value})
    if request.limits and not -math.inf < request.limits[0] < request.limits[1] < math.inf:
        raise click.BadParameter("give two finite numbers, the lower first.", param_hint="--limits")
    if output is None:
        # A cell and its result have the same stem, and should not share a picture.
        suffix = kind or "geometry" * (content_of(file) == "cell")
        output = "-".join(filter(None, [Path(file).stem, suffix])) + ".png"
    save_picture(lambda: draw_file(file, kind, request, overrides), output, dpi)
    for remark in dict.fromkeys(request.remarks):
        warn(f"note: {remark}")
    say(f"Saved {output}")
