"""`whom init`."""

import click


@click.command()
@click.argument("name", required=False)
@click.option("--output", "-o", metavar="FILE", help="Where to write it. Default: NAME.yaml; - prints it.")
def init(name: str | None, output: str | None) -> None:
    """Write a commented example cell file; with no NAME, list them."""
    import shlex
    from pathlib import Path

    from whitneyhom.cli.terminal import say
    from whitneyhom.reading.examples import examples, find_example, summary, write_example

    if name is None:
        width = max(map(len, examples()), default=0)
        for each, path in examples().items():
            say(f"{each:{width}}  {summary(path)}")
        say("\nWrite one with `whom init NAME`.")
        return
    example = find_example(name)
    if output == "-":
        click.echo(example.read_bytes(), nl=False)
        return
    written = write_example(example, Path(output or example.name))
    say(f"Wrote {written}. Run it with: whom run {shlex.quote(str(written))}")
