"""`whom validate`."""

import click

from whitneyhom import api
from whitneyhom.cli.options import set_option
from whitneyhom.cli.terminal import say


@click.command()
@click.argument("cell_file", metavar="CELL")
@set_option
def validate(cell_file: str, overrides: dict[str, str]) -> None:
    """Check a cell file, and print it resolved.

    Below it stand the symmetry group, the materials in use, the engine and the size of the job, as comments:
    the output is itself a cell file.
    """
    from whitneyhom.reading.summary import describe, job_size

    study = api.as_study(cell_file, overrides)
    engines = api.engines_of(study)
    say(study.resolved())
    tried = "; in other cells ".join(", then if needed ".join(names) for names in engines)
    for line in (*describe(study), f"Engine: {tried}", f"Job: {job_size(study)}", f"{study.name} is valid."):
        say("# " + " ".join(line.splitlines()))
