"""`whom show`."""

from collections.abc import Sequence

import click

from whitneyhom import api
from whitneyhom.cli.options import json_option
from whitneyhom.cli.terminal import say


@click.command()
@click.argument("result", type=click.Path(readable=False))
@json_option
@click.option("--all", "every_row", is_flag=True, help="Print every row of a long sweep.")
@click.option("--point", type=click.IntRange(0), metavar="N", help="Print the point of row N in full.")
@click.option("--input", "stored", is_flag=True, help="Print the cell file, as it was resolved.")
@click.option("--traceback", "trace", is_flag=True, help="Print where a solver met an unexpected error.")
def show(result: str, as_json: bool, every_row: bool, point: int | None, stored: bool, trace: bool) -> None:
    """Print a result file."""
    from whitneyhom.cli.fields_report import fields_json, print_fields
    from whitneyhom.cli.report import print_point
    from whitneyhom.cli.sweep_report import print_sweep
    from whitneyhom.results.summary import point_text, tracebacks

    if as_json + every_row + (point is not None) + stored + trace > 1:
        raise click.UsageError("Give only one of --json, --all, --point, --input and --traceback.")
    warnings: Sequence[str] = ()
    with api.open_result(result) as source:
        if stored:
            say(source.input.resolved.rstrip())
        elif trace:
            texts = [f"At {point_text(source.layout, p)}:\n{text}" for text, p in tracebacks(source).items()]
            say("\n".join(texts).rstrip() or "This result holds no traceback.")
        elif point is not None:
            if source.schema.kind != "run":
                raise click.UsageError("--point is for a result of `whom run`. Use --all or --json here.")
            print_point(source, point, with_notes=True)
        elif source.schema.kind != "fields":
            warnings = print_sweep(source, as_json, every_row).warnings
        elif as_json:
            say(fields_json(api.read_fields(result), result))
        else:
            print_fields(fields := api.read_fields(result))
            warnings = fields.notes
    for sentence in () if as_json else warnings:
        say(f"warning: {sentence}")
