"""The `--database` option, shared by the commands that open the database themselves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from striation.cli import fail

if TYPE_CHECKING:
    from striation.service.store.database import Database

DEFAULT_DATABASE = "sqlite:///striation.db"

DatabaseUrl = Annotated[
    str,
    typer.Option(
        "--database",
        envvar="STRIATION_DATABASE",
        metavar="URL",
        help="SQLAlchemy URL of a SQLite or PostgreSQL database.",
    ),
]


@contextmanager
def opened(url: str, *, create: bool = False) -> Iterator["Database"]:
    """Open the database, and end the command with a plain message where it cannot be used.

    With `create` it is made or migrated as needed; otherwise it must already be at this release's schema.
    """
    from sqlalchemy.exc import DBAPIError

    from striation.service.store.database import Database, UnusableDatabaseError
    from striation.service.store.schema import migrate, require_current

    try:
        database = Database(url)
    except UnusableDatabaseError as error:
        fail(error)
    try:
        (migrate if create else require_current)(database)
        yield database
    except UnusableDatabaseError as error:
        fail(error)
    except DBAPIError as error:
        fail(f"The database {database.name} cannot be used: {str(error.orig).strip()}")
    finally:
        database.close()
