"""The one thread that commits: all changes that wait go into one transaction, and share its fsync."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from striation.service import metrics
from striation.service.store import commits
from striation.service.store.commits import Change, Hook
from striation.service.store.database import OUTAGES, Database

_GROUP_CHANGES = 256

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
        threading.Thread(target=self._run, name="committer", daemon=True).start()

    def submit(self, ticket: Ticket, change: Change) -> None:
        self._waiting.put((ticket, change))

    def close(self) -> None:
        self._waiting.put(None)

    def _run(self) -> None:
        while self._commit_next_group():
            pass

    def _commit_next_group(self) -> bool:
        taken = [self._waiting.get()]
        while len(taken) < _GROUP_CHANGES and not self._waiting.empty():
            taken.append(self._waiting.get())
        if group := [each for each in taken if each is not None]:
            results = self._commit([change for _, change in group])
            self._report([(ticket, result) for (ticket, _), result in zip(group, results, strict=True)])
        return len(group) == len(taken)

    def _commit(self, changes: Sequence[Change]) -> Sequence[Result]:
        began = time.perf_counter()
        try:
            with self._database.write() as connection:
                results = commits.apply(connection, changes, self._hooks)
        except Exception as error:
            if len(changes) == 1 or isinstance(error, OUTAGES):
                return [error] * len(changes)
            # One change is at fault, and must not take the others with it.
            return [self._commit([change])[0] for change in changes]
        metrics.COMMIT_SECONDS.observe(time.perf_counter() - began)
        return results
