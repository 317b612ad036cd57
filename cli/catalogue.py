"""`striation catalogue`."""

import json
import textwrap
from dataclasses import asdict
from typing import Annotated

import typer

from striation.cli import fail


def catalogue(
    template: Annotated[
        str | None,
        typer.Argument(help='Print this template as {"model": ...}, the body of PUT /v1/templates/NAME.'),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """List the growth laws, the geometries and the ready templates, each with its source."""
    from striation.engine import InputError
    from striation.engine.catalogue import list_catalogue, ready_template

    if template is not None:
        try:
            ready = ready_template(template)
        except InputError as error:
            fail(error.message)
        typer.echo(f"Source: {ready.source}\nAssumed: {ready.assumed}", err=True)
        typer.echo(json.dumps({"model": ready.model}, indent=2))
        return
    listing = asdict(list_catalogue())
    if as_json:
        typer.echo(json.dumps(listing))
        return
    for heading, entries in listing.items():
        typer.secho(heading.capitalize(), bold=True)
        for entry in entries:
            typer.echo(f"  {entry.pop('name')}")
            lines = [entry.pop("description")]
            lines += [f"{k.capitalize()}: {v if isinstance(v, str) else ', '.join(v)}" for k, v in entry.items()]
            for line in lines:
                typer.echo(textwrap.indent(textwrap.fill(line, 94), " " * 6))
        typer.echo()


def register(app: typer.Typer) -> None:
    app.command()(catalogue)
