"""Which parts of a running process are in trouble, and since when. Only the event loop uses it."""

import time
from collections.abc import Hashable
from typing import Literal, NamedTuple, get_args

Part = Literal["database", "listener", "mqtt", "queue"]
PARTS: tuple[Part, ...] = get_args(Part)


class Trouble(NamedTuple):
    since: float
    cause: str

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.since


class Watch:
    """The troubles of one part. Each `source` within it fails and clears on its own."""

    def __init__(self) -> None:
        self._troubles: dict[Hashable, Trouble] = {}

    def fail(self, cause: str, source: Hashable = None, *, since: float | None = None) -> bool:
        """Note a trouble, and say whether its cause is news."""
        known = self._troubles.get(source)
        self._troubles[source] = Trouble(since or (known.since if known else time.monotonic()), cause)
        return known is None or known.cause != cause

    def clear(self, source: Hashable = None) -> None:
        self._troubles.pop(source, None)

    @property
    def oldest(self) -> Trouble | None:
        return min(self._troubles.values(), default=None)


class Health:
    """A part is stuck once it has been in trouble for `patience_seconds` on end."""

    def __init__(self, patience_seconds: float) -> None:
        self._patience_seconds = patience_seconds
        self._watches = {part: Watch() for part in PARTS}

    def __getitem__(self, part: Part) -> Watch:
        return self._watches[part]

    def stuck(self) -> dict[Part, Trouble]:
        troubles = {part: watch.oldest for part, watch in self._watches.items()}
        return {part: each for part, each in troubles.items() if each and each.seconds >= self._patience_seconds}
