"""`whom validate`."""

import click

from whitneyhom.cli.options import set_option


@click.command()
@click.argument("cell_file", metavar="CELL")
@set_option
def validate(cell_file: str, overrides: dict[str, str]) -> None:
    """Check a cell file, and print it resolved.

    Below it stand the permittivities in use, the engine and the size of the job, as comments: the output is
    itself a cell file.
    """
    from whitneyhom.cli.terminal import say
    from whitneyhom.errors import InputError
    from whitneyhom.reading.load import load_cell
    from whitneyhom.reading.summary import describe, job_size
    from whitneyhom.waves.engines import engine_names

    study = load_cell(cell_file, overrides)
    engines: dict[tuple[str, ...], None] = {}
    for index in study.sample():
        try:
            engines[engine_names(study.cell(index))] = None
        except InputError as error:
            raise study.refusal("engine", str(error)) from None
    say(study.resolved())
    tried = "; in other cells ".join(", then if needed ".join(names) for names in engines)
    for line in (*describe(study), f"Engine: {tried}", f"Job: {job_size(study)}", f"{study.name} is valid."):
        say("# " + " ".join(line.splitlines()))
