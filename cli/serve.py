"""`striation serve` and `striation demo`."""

import os
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from striation.cli import fail
from striation.cli.database_option import DEFAULT_DATABASE, DatabaseUrl, opened

Port = Annotated[int, typer.Option(envvar="STRIATION_PORT", min=1, max=65535, help="Port to listen on.")]


class _Listening(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Kubernetes sets NAME_PORT=tcp://ADDRESS:PORT for each Service. That is the Service's port, and no setting.
        if os.environ.get("STRIATION_PORT", "").startswith(("tcp://", "udp://", "sctp://")):
            del os.environ["STRIATION_PORT"]
        return super().parse_args(ctx, args)


def serve(
    host: Annotated[
        str, typer.Option(envvar="STRIATION_HOST", help="Address to listen on. Beyond loopback needs a key.")
    ] = "127.0.0.1",
    port: Port = 8000,
    database: DatabaseUrl = DEFAULT_DATABASE,
    workers: Annotated[
        int, typer.Option(envvar="STRIATION_WORKERS", min=1, help="Processes. Several need PostgreSQL.")
    ] = 1,
) -> None:
    """Migrate the database and serve the API and the dashboard."""
    _run(host=host, port=port, database=database, workers=workers)


def demo(port: Port = 8000) -> None:
    """Serve a small simulated fleet that keeps streaming, from a throwaway database."""
    with tempfile.TemporaryDirectory(prefix="striation-demo-") as folder:
        typer.echo(f"A simulated fleet is starting at http://127.0.0.1:{port}/ (Ctrl+C stops it).", err=True)
        database = f"sqlite:///{Path(folder) / 'demo.db'}"
        # Simulated numbers must never reach a real broker that the environment names.
        _run(host="127.0.0.1", port=port, database=database, workers=1, mqtt_url=None, demo=True)


def _run(*, demo: bool = False, **options: Any) -> None:
    from striation.service.operations.server import CannotStartError, check_start, read_settings, run

    try:
        settings = read_settings(options)
        with opened(settings.database, create=True) as database:
            check_start(settings, database)
        run(settings, demo=demo)
    except CannotStartError as error:
        fail(error)


def register(app: typer.Typer) -> None:
    app.command(cls=_Listening)(serve)
    app.command(cls=_Listening)(demo)
