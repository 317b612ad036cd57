"""Refuses a database whose version or encoding cannot serve, before anything is written to it."""

import sqlite3

from sqlalchemy import Connection

from striation.service.store.database import UnusableDatabaseError

_OLDEST_SQLITE = (3, 35)  # The first with RETURNING.
_OLDEST_POSTGRES = 12  # The first with tcp_user_timeout.


def require_version(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            found, oldest = (".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, _OLDEST_SQLITE))
            raise UnusableDatabaseError(
                f"This Python has SQLite {found}, and Striation needs {oldest} or later. "
                "Use a Python with a newer SQLite, or a PostgreSQL database."
            )
    elif (major := int((connection.dialect.server_version_info or (0,))[0])) < _OLDEST_POSTGRES:
        raise UnusableDatabaseError(
            f"The server is PostgreSQL {major}, and Striation needs {_OLDEST_POSTGRES} or later. Upgrade the server."
        )


def require_unicode(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        return
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise UnusableDatabaseError(
            f"The database has the encoding {encoding}, and Striation needs UTF8. It was left untouched. Make another "
            "with `createdb --encoding UTF8 --template template0 NEW`. If this one holds a fleet, copy that with "
            "`pg_dump OLD | psql NEW`."
        )
