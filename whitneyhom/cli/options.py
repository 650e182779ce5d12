"""Options that several commands share."""

import click


def _overrides(context: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, str]:
    overrides = {}
    for setting in settings:
        path, equals, value = setting.partition("=")
        if not (equals and path.strip()):
            raise click.BadParameter(f"{setting!r} is not PATH=VALUE, as in inclusions.0.radius=0.3.")
        overrides[path.strip()] = value
    return overrides


set_option = click.option(
    "--set",
    "overrides",
    metavar="PATH=VALUE",
    multiple=True,
    callback=_overrides,
    help="Replace a value of the cell file, as in inclusions.0.radius=0.3. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Worker processes. Default: as many as the cores and the size of the job can use.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this address or file."
)
strict_option = click.option("--strict", is_flag=True, help="Exit with status 1 if any point is not `ok`.")
angle_option = click.option(
    "--angle",
    "angles",
    type=float,
    multiple=True,
    metavar="DEG",
    help="Angle of incidence from the normal, in the front medium. May be repeated. "
    "Default: the cell file's incidence.angle, or 0.",
)
adapt_option = click.option(
    "--adapt", is_flag=True, help="Fit ζ to this slab at these angles, starting from the bulk value."
)
