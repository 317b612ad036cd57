"""How long the connections of one `Database` may wait."""

import time
from dataclasses import dataclass


@dataclass(slots=True)
class Deadlines:
    seconds: float  # For a statement, and for a transaction that lies idle. A lock is waited for half as long.
    are_over: bool = False  # The database was closed, so no answer is worth waiting for.
    last_silence: float = float("-inf")

    @property
    def silence_seconds(self) -> float:
        """A server that can still be heard has ended any statement by then."""
        return 1.2 * self.seconds

    def note_silence(self) -> None:
        """What silenced one connection has likely silenced the others, so none opened until now is used again."""
        self.last_silence = time.monotonic()
