"""Records on disk until the service has answered for them: a SQLite file, which a kill or a power cut leaves whole."""

import json
import os
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from striation.client.answers import Refusal
from striation.client.errors import SpoolError
from striation.client.records import Entry, Target

_APPLICATION = int.from_bytes(b"Stri", "big")
_ROWS_A_READ = 64  # A record may hold megabytes of load samples.
_SCHEMA = (
    # A number is never given out twice, so one process cannot strike off what another has just added.
    "CREATE TABLE pending (number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT, name TEXT, record TEXT, at REAL)",
    "CREATE INDEX pending_by_target ON pending (kind, name, number)",
    "CREATE TABLE refused (record TEXT, panel_id TEXT, asset TEXT, status INTEGER, detail TEXT)",
    f"PRAGMA application_id = {_APPLICATION}",
)


class Spool:
    """Threads and processes may share one. At worst they send a record twice, which counts once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser().absolute()
        self._lock = threading.Lock()
        with self._explained():
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = sqlite3.connect(self._path, timeout=60, isolation_level=None, check_same_thread=False)
        try:
            self._prepare()
        except SpoolError:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def add(self, target: Target, texts: Sequence[str]) -> None:
        rows = [(*target, text, time.time()) for text in texts]
        with self._transaction() as file:
            file.executemany("INSERT INTO pending (kind, name, record, at) VALUES (?, ?, ?, ?)", rows)

    def count(self) -> int:
        with self._lock, self._explained():
            return int(self._file.execute("SELECT count(*) FROM pending").fetchone()[0])

    def targets(self) -> Iterator[Target]:
        query = "SELECT kind, name FROM pending WHERE (kind, name) > (?, ?) ORDER BY kind, name LIMIT 1"
        row = ("", "")
        while True:
            with self._lock, self._explained():
                if (row := self._file.execute(query, row).fetchone()) is None:
                    return
            yield Target(*row)

    def entries(self, target: Target) -> Iterator[Entry]:
        """Oldest first. The file is not locked while the caller sends."""
        query = "SELECT number, record, at FROM pending WHERE kind = ? AND name = ? AND number > ? ORDER BY 1 LIMIT ?"
        after = 0
        while True:
            with self._lock, self._explained():
                rows = self._file.execute(query, (*target, after, _ROWS_A_READ)).fetchall()
            yield from (Entry(*row) for row in rows)
            if len(rows) < _ROWS_A_READ:
                return
            after = rows[-1][0]

    def settle(self, entries: Sequence[Entry], refusals: Sequence[Refusal]) -> None:
        """Strike off what was answered, and set aside what was refused of it."""
        aside = [(json.dumps(each.record), each.panel_id, each.asset, each.status, each.detail) for each in refusals]
        with self._transaction() as file:
            file.executemany("DELETE FROM pending WHERE number = ?", [(entry.number,) for entry in entries])
            file.executemany("INSERT INTO refused VALUES (?, ?, ?, ?, ?)", aside)

    def refused(self, *, forget: bool) -> list[Refusal]:
        with self._transaction() as file:
            rows = file.execute("SELECT * FROM refused ORDER BY rowid").fetchall()
            if forget:
                file.execute("DELETE FROM refused")
        return [Refusal(json.loads(record), *rest) for record, *rest in rows]

    def _prepare(self) -> None:
        with self._explained():
            self._file.execute("PRAGMA synchronous = EXTRA")
        with self._transaction() as file:
            if file.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION:
                return
            if file.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise sqlite3.DatabaseError("it is another program's database")
            for statement in _SCHEMA:
                file.execute(statement)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._file as file:
            file.execute("BEGIN IMMEDIATE")
            yield file

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise SpoolError(f"The spool {str(self._path)!r} cannot be used: {error}.") from error
