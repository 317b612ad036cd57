"""`striation --version`."""

from typing import Annotated

import typer


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"striation {version('striation')}")
        raise typer.Exit


def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version, and end.")
    ] = False,
) -> None:
    pass


def register(app: typer.Typer) -> None:
    app.callback()(options)
