"""Hands pushes to subscribers. Only the event loop uses it.

A subscriber holds at most one waiting message for each panel and subject, so one that reads slowly gets
the newest state, never a backlog, and costs the others nothing.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from itertools import islice
from typing import Any

from striation.service.callers.access import Caller
from striation.service.callers.problems import RefusalError
from striation.service.store import panels
from striation.service.store.commits import prognosis_push
from striation.service.store.pushes import PROGNOSIS, Push

_MOST_WAITING = 20_000
_REMEMBERED_REVISIONS = 4_096
_PAGE = 200
_RETRY_SECONDS = 0.5

Read = Callable[..., Awaitable[Any]]


class Subscriber:
    def __init__(self, caller: Caller, read: Read) -> None:
        self.caller = caller
        self.panel_ids: set[str] = set()
        self.is_fleet_wide = False
        self.wake = asyncio.Event()
        self._read = read
        self._waiting: dict[tuple[str, str], Push] = {}
        self._revisions: dict[str, int] = {}
        # The current states still owed: of these panels, and of the fleet past this id.
        self._owed: set[str] = set()
        self._owed_after: str | None = None

    def offer(self, push: Push) -> None:
        if not self.caller.sees(push.asset):
            return
        if not push.message:
            self.owe([push.panel_id])
            return
        if len(self._waiting) >= _MOST_WAITING:
            self._waiting.clear()
            self.owe_everything()
        key = (push.panel_id, push.subject)
        waiting = self._waiting.get(key)
        if waiting is None or (waiting.revision or 0) <= (push.revision or 0):
            self._waiting[key] = push
        self.wake.set()

    def owe(self, panel_ids: Iterable[str]) -> None:
        self._owed.update(panel_ids)
        self.wake.set()

    def owe_everything(self) -> None:
        if self.is_fleet_wide:
            self._owed_after = ""
        self.owe(self.panel_ids)

    def forget(self) -> None:
        """Drop what waits for panels that are no longer followed."""
        if not self.is_fleet_wide:
            self._owed_after = None
            self._owed &= self.panel_ids
            self._waiting = {key: push for key, push in self._waiting.items() if key[0] in self.panel_ids}

    async def take(self) -> list[Push]:
        """Some of what is due. `wake` stays set while there is more."""
        self.wake.clear()
        if self._owed or self._owed_after is not None:
            try:
                await self._fetch_owed()
            except RefusalError:
                await asyncio.sleep(_RETRY_SECONDS)
        due = [self._waiting.pop(key) for key in list(islice(self._waiting, 2 * _PAGE))]
        if self._waiting or self._owed or self._owed_after is not None:
            self.wake.set()
        return [push for push in due if self._is_news(push)]

    async def _fetch_owed(self) -> None:
        if self._owed:
            panel_ids = [self._owed.pop() for _ in range(min(_PAGE, len(self._owed)))]
            try:
                rows = await self._read(panels.poll_many, panel_ids)
            except RefusalError:
                self._owed.update(panel_ids)
                raise
        else:
            after = self._owed_after
            rows = await self._read(panels.poll_page, self.caller.assets, after, _PAGE)
            # If everything came to be owed anew during the read, that debt stands.
            if self._owed_after == after:
                self._owed_after = rows[-1].id if len(rows) == _PAGE else None
        for row in rows:
            if self.is_fleet_wide or row.id in self.panel_ids:
                self.offer(prognosis_push(row))

    def _is_news(self, push: Push) -> bool:
        """Pushes from this process, from others and from the table can cross; an older one is dropped."""
        if push.subject != PROGNOSIS or push.revision is None:
            return True
        newest = max(push.revision, self._revisions.pop(push.panel_id, 0))
        self._revisions[push.panel_id] = newest
        if len(self._revisions) > max(_REMEMBERED_REVISIONS, len(self.panel_ids)):
            del self._revisions[next(iter(self._revisions))]
        return push.revision == newest


class Hub:
    def __init__(self) -> None:
        self._fleet_wide: set[Subscriber] = set()
        self._by_panel: dict[str, set[Subscriber]] = {}

    @property
    def is_idle(self) -> bool:
        return not (self._fleet_wide or self._by_panel)

    def subscribe(self, subscriber: Subscriber, panel_ids: Sequence[str] | None) -> None:
        """Follow some panels, or with None the whole fleet, starting with their current state."""
        if panel_ids is None:
            subscriber.is_fleet_wide = True
            self._fleet_wide.add(subscriber)
            subscriber.owe_everything()
            return
        subscriber.panel_ids.update(panel_ids)
        for panel_id in panel_ids:
            self._by_panel.setdefault(panel_id, set()).add(subscriber)
        subscriber.owe(panel_ids)

    def unsubscribe(self, subscriber: Subscriber, panel_ids: Sequence[str] | None = None) -> None:
        """Stop following some panels, or with None everything."""
        if panel_ids is None:
            subscriber.is_fleet_wide = False
            self._fleet_wide.discard(subscriber)
        for panel_id in subscriber.panel_ids.intersection(subscriber.panel_ids if panel_ids is None else panel_ids):
            subscriber.panel_ids.remove(panel_id)
            self._by_panel[panel_id].remove(subscriber)
            if not self._by_panel[panel_id]:
                del self._by_panel[panel_id]
        subscriber.forget()

    def deliver(self, pushes: Sequence[Push]) -> None:
        for push in pushes:
            for subscriber in self._fleet_wide:
                subscriber.offer(push)
            for subscriber in self._by_panel.get(push.panel_id, ()):
                subscriber.offer(push)

    def resynchronise(self) -> None:
        """Give every subscriber the current state, after pushes may have been missed."""
        for subscriber in self._fleet_wide.union(*self._by_panel.values()):
            subscriber.owe_everything()
