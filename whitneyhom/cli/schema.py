"""`whom schema`."""

import click


@click.command()
@click.option("--markdown", is_flag=True, help="Print the key reference of the manual instead.")
def schema(markdown: bool) -> None:
    """Print the cell file's JSON Schema, for editors."""
    import json

    from whitneyhom.reading.schema.reference import json_schema, key_reference

    click.echo(key_reference().rstrip() if markdown else json.dumps(json_schema(), indent=2))
