"""The `striation` command.

Every module of this package that defines `register(app)` adds its commands. All of them are imported
at each start, so they keep their heavy imports inside the commands.
"""

import importlib
import pkgutil
from typing import NoReturn

import typer


def fail(message: object) -> NoReturn:
    """End the command with a message on stderr and exit status 1."""
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


def build() -> typer.Typer:
    app = typer.Typer(
        help="Live fatigue-crack prognosis: remaining useful life from streaming crack measurements.",
        no_args_is_help=True,
        add_completion=False,
        # A pretty traceback can print local variables, and with them keys and database passwords.
        pretty_exceptions_enable=False,
    )
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    return app


def main() -> None:
    build()()
