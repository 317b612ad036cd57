"""Brings a database to this release's schema, and refuses one that it does not know."""

import pkgutil
import time
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy import Connection

from striation import migrations
from striation.migrations import versions
from striation.service.store import fitness
from striation.service.store.database import Database, UnusableDatabaseError

# Read from the file names, so that a start with nothing to migrate does not import Alembic.
REVISIONS = sorted(module.name[:4] for module in pkgutil.iter_modules(versions.__path__))

_MIGRATION_LOCK = int.from_bytes(b"striate", "big")


def revision_of(connection: Connection) -> str | None:
    """The schema's revision, or None for a database that was never migrated."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if found is not None and found not in REVISIONS:
        raise UnusableDatabaseError(
            f"The database has schema revision {found!r}, from a newer release or another program; this "
            f"release knows up to {REVISIONS[-1]!r}. It was left untouched. Upgrade Striation to use it."
        )
    return found


def require_current(database: Database) -> None:
    if database.is_sqlite and not Path(database.url.database or "").is_file():
        raise UnusableDatabaseError(f"There is no database at {database.name}. Check --database.")
    with database.read() as connection:
        fitness.require_version(connection)
        if revision_of(connection) != REVISIONS[-1]:
            raise UnusableDatabaseError(
                f"The database {database.name} is empty or from an older release. `striation serve` migrates it."
            )


def migrate(database: Database, target: str = REVISIONS[-1]) -> None:
    """Migrate in one transaction. Of several processes that start at once, one does the work."""
    with database.read() as connection:
        fitness.require_version(connection)
        fitness.require_unicode(connection)
        found = revision_of(connection)
        if database.is_sqlite:
            _use_write_ahead_log(connection)
    if found == target:
        return

    from alembic import command, config

    with database.write() as connection, database.patient(connection):
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        revision_of(connection)  # A newer release may have been the one that held the lock.
        setup = config.Config(attributes={"connection": connection})
        setup.set_main_option("script_location", migrations.__path__[0].replace("%", "%%"))
        command.upgrade(setup, target)


def _use_write_ahead_log(connection: Connection) -> None:
    # This one statement fails at once, rather than wait, while another process holds the file.
    for tries_left in reversed(range(50)):
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except sa.exc.OperationalError as error:
            if not tries_left or "locked" not in str(error.orig):
                raise
            time.sleep(0.1)
