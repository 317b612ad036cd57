"""The one thread that commits: all changes that wait go into one transaction, and share its fsync.

Only a bulky change goes its own way, where the database takes several writers.
"""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from striation.service.basics import metrics
from striation.service.store import commits
from striation.service.store.commits import Change, Hook
from striation.service.store.database import OUTAGES, Database

_GROUP_CHANGES = 256
_GATHER_SECONDS = 0.03
_BULKY_ROWS, _BULKY_BYTES = 500, 8 * 2**20
_MOST_BULKY = 3  # Each holds a pooled connection.

Ticket = TypeVar("Ticket")
# True: committed. False: the panel changed meanwhile, so plan again. Otherwise the transaction's error.
Result = bool | Exception


class Committer(Generic[Ticket]):
    def __init__(
        self, database: Database, hooks: Sequence[Hook], report: Callable[[list[tuple[Ticket, Result]]], None]
    ) -> None:
        self._database = database
        self._hooks = hooks
        self._report = report
        self._waiting: queue.SimpleQueue[tuple[Ticket, Change] | None] = queue.SimpleQueue()
        self._is_due = threading.Event()
        self._bulky = threading.Semaphore(_MOST_BULKY)
        self._busy_since: float | None = None
        self._failing: tuple[float, float] | None = None  # When the first and the last of a run of outages came.
        threading.Thread(target=self._run, name="committer", daemon=True).start()

    @property
    def stalled_since(self) -> float | None:
        """When the group in hand was begun, or commits began to fail. With no further try, a failure is forgotten."""
        first, last = self._failing or (None, None)
        is_failing = last is not None and time.monotonic() - last < 2 * self._database.deadlines.seconds
        return first if is_failing and first != last else self._busy_since

    def submit(self, ticket: Ticket, change: Change, *, is_last: bool) -> None:
        """Call it from a worker thread, on which a bulky change is committed so that no group waits for it.

        A transaction costs more than a record, so it waits a moment for further changes, unless this one `is_last`.
        """
        if self._database.is_sqlite or not _is_bulky(change):
            self._waiting.put((ticket, change))
            if is_last:
                self._is_due.set()
            return
        with self._bulky:
            (result,) = self._commit([change])
        self._report([(ticket, result)])

    def close(self) -> None:
        self._waiting.put(None)
        self._is_due.set()

    def _run(self) -> None:
        while self._commit_next_group():
            pass

    def _commit_next_group(self) -> bool:
        taken = [self._waiting.get()]
        self._is_due.wait(_GATHER_SECONDS)
        self._is_due.clear()
        while len(taken) < _GROUP_CHANGES and not self._waiting.empty():
            taken.append(self._waiting.get())
        if group := [each for each in taken if each is not None]:
            self._busy_since = time.monotonic()
            results = self._commit([change for _, change in group])
            self._busy_since = None
            self._report([(ticket, result) for (ticket, _), result in zip(group, results, strict=True)])
        return len(group) == len(taken)

    def _commit(self, changes: Sequence[Change]) -> Sequence[Result]:
        began = time.perf_counter()
        try:
            with self._database.write() as connection:
                results = commits.apply(connection, changes, self._hooks)
        except Exception as error:
            if isinstance(error, OUTAGES):
                now, earlier = time.monotonic(), self._failing
                is_same_run = earlier is not None and now - earlier[1] < 2 * self._database.deadlines.seconds
                self._failing = (earlier[0] if earlier and is_same_run else now, now)
            if len(changes) == 1 or isinstance(error, OUTAGES):
                return [error] * len(changes)
            # One change is at fault, and must not take the others with it.
            return [self._commit([change])[0] for change in changes]
        self._failing = None
        metrics.COMMIT_SECONDS.observe(time.perf_counter() - began)
        return results


def _is_bulky(change: Change) -> bool:
    if len(change.history) > _BULKY_ROWS:
        return True
    size = sum(len(row["belief"]) for row in change.checkpoints) + sum(len(row["body"]) for row in change.records)
    return size > _BULKY_BYTES
