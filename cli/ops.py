"""`striation backup`, `restore`, `move` and `verify`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from striation.cli import fail
from striation.cli.database_option import DEFAULT_DATABASE, DatabaseUrl, opened
from striation.cli.scratch import scratch_folder

_SQLITE_MAGIC = b"SQLite format 3\0"


def backup(
    file: Annotated[Path, typer.Argument(help="The SQLite file to make.")],
    database: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Copy one consistent moment of the database into a file. Servers may keep running."""
    from striation.service.store.transfer import copy

    if file.exists():
        fail(f"{file} exists, and was left alone. Name a new file.")
    if not file.parent.is_dir():
        fail(f"There is no folder {file.parent}. Make it first.")
    # The file gets its name only once it is whole.
    with opened(database) as source, scratch_folder(file.parent) as folder:
        draft = folder / "backup.db"
        with opened(_url_of(draft), create=True) as target:
            counts = copy(source, target)
        draft.chmod(0o600)
        draft.rename(file)
    typer.echo(f"Backed up {_told(counts)} to {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A file from `striation backup`.")],
    database: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Fill an empty database, of either kind, from a backup."""
    from striation.service.store.database import Database
    from striation.service.store.transfer import copy, is_fleet

    with file.open("rb") as start:
        if start.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC:
            fail(f"{file} is not a backup. Give a file that `striation backup` made.")
    if Path(f"{file}-wal").exists():
        fail(f"{file} is a database in use, whose newest records lie in {file}-wal. Use `striation move`.")
    # A backup from an older release must be migrated, and that is done to a copy.
    with scratch_folder() as folder:
        url = _url_of(Path(shutil.copyfile(file, folder / "backup.db")))
        if not is_fleet(Database(url)):
            fail(f"{file} is damaged, or is not a backup of Striation. Give another backup.")
        with opened(url, create=True) as source, opened(database, create=True) as target:
            typer.echo(f"Restored {_told(copy(source, target))} into {target.name}.")


def move(
    to: Annotated[str, typer.Option(envvar="STRIATION_TO", metavar="URL", help="The new, empty database.")],
    database: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Copy a fleet into another database, as from SQLite to PostgreSQL. Stop its servers first."""
    from striation.service.store.transfer import activity, copy

    with opened(database) as source, opened(to, create=True) as target:
        counts = copy(source, target)
        with source.read() as old, target.read() as new:
            if activity(old) != activity(new):
                fail(
                    f"{source.name} changed during the move, so the copy lacks its newest records. "
                    "Stop its servers, and move it again into an empty database."
                )
    typer.echo(f"Copied {_told(counts)} into {target.name}. The old database is unchanged.")


def verify(
    panel_ids: Annotated[list[str] | None, typer.Argument(help="Panels to check; by default all.")] = None,
    database: DatabaseUrl = DEFAULT_DATABASE,
    mend: Annotated[bool, typer.Option("--mend", help="Replace what differs by the replay.")] = False,
) -> None:
    """Replay the records and compare the outcome with the stored prognoses. Exits 1 where they differ."""
    from rich.console import Console
    from rich.progress import track

    from striation.service.operations import verification

    console = Console(stderr=True)
    differing = []
    with opened(database) as db:
        panel_ids = panel_ids or list(verification.panel_ids(db))
        for panel_id in track(panel_ids, "Replaying", console=console, disable=not console.is_terminal):
            if differences := verification.verify(db, panel_id, mend=mend):
                differing.append(panel_id)
                typer.echo(f"{panel_id}: {'; '.join(differences)}.")
        unmended = [each for each in differing if not mend or verification.verify(db, each)]
    mended = f", {len(differing) - len(unmended)} mended" if mend else ""
    typer.echo(f"{len(panel_ids)} panels checked, {len(differing)} differ{mended}.")
    if unmended:
        raise typer.Exit(1)


def _url_of(file: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(file)).render_as_string()


def _told(counts: dict[str, int]) -> str:
    return f"{counts['panels']} panels and {counts['records']} records"


def register(app: typer.Typer) -> None:
    for command in (backup, restore, move, verify):
        app.command(rich_help_panel="Operations")(command)
