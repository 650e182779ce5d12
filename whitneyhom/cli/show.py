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
@click.option(
    "--entry",
    "entries",
    metavar="QUANTITY",
    multiple=True,
    help="Print this with its error, as in n_xy, fill, 'n_xy - n_xz' or 'resonance(mu_zz)'.",
)
@click.option(
    "--features", is_flag=True, help="Print resonances, zeros, gaps, and hyperbolic and negative-index bands."
)
@click.option("--input", "stored", is_flag=True, help="Print the cell file, as it was resolved.")
@click.option("--traceback", "trace", is_flag=True, help="Print where a solver met an unexpected error.")
def show(
    result: str,
    as_json: bool,
    every_row: bool,
    point: int | None,
    entries: tuple[str, ...],
    features: bool,
    stored: bool,
    trace: bool,
) -> None:
    """Print a result file."""
    from whitneyhom.cli.features_report import features_json, print_features, quantities_json
    from whitneyhom.cli.fields_report import fields_json, print_fields
    from whitneyhom.cli.report import print_point, print_result
    from whitneyhom.cli.sweep_report import print_sweep
    from whitneyhom.results.quantities.formula import Formula
    from whitneyhom.results.summary import point_text, summarize, tracebacks

    if as_json + every_row + (point is not None) + stored + trace > 1:
        raise click.UsageError("Give only one of --json, --all, --point, --input and --traceback.")
    if bool(entries) + features + (point is not None) + stored + trace > 1 or (features and every_row):
        raise click.UsageError("--entry goes with --json or --all only, and --features with --json only.")
    formulas = [Formula.parse(text) for text in entries]
    warnings: Sequence[str] = ()
    with api.open_result(result) as source:
        if stored:
            say(source.input.resolved.rstrip())
        elif trace:
            texts = [f"At {point_text(source.layout, p)}:\n{text}" for text, p in tracebacks(source).items()]
            say("\n".join(texts).rstrip() or "This result holds no traceback.")
        elif (features or formulas) and source.schema.kind != "run":
            raise click.UsageError("--entry and --features are for a result of `whom run`.")
        elif (features or formulas) and as_json:
            say(features_json(source) if features else quantities_json(source, formulas))
        elif features or formulas:
            summary = summarize(source)
            if features:
                print_features(source)
            else:
                print_result(source, summary, every_row, formulas)
            warnings = summary.warnings
        elif point is not None:
            if source.schema.kind != "run":
                raise click.UsageError("--point is for a result of `whom run`. Use --all or --json here.")
            print_point(source, point, in_full=True)
        elif source.schema.kind != "fields":
            warnings = print_sweep(source, as_json, every_row).warnings
        elif as_json:
            say(fields_json(api.read_fields(result), result))
        else:
            print_fields(fields := api.read_fields(result))
            warnings = fields.notes
    for sentence in () if as_json else warnings:
        say(f"warning: {sentence}")
