"""What a process has learnt of its broker, which must outlast a connection so that the next does not fail alike."""

import time
from typing import NamedTuple

_MOST_PATIENCE_SECONDS = 600.0
_REMEMBER_SECONDS = 60.0
_MOST_TOPICS = 10_000
_PACKET_TOO_LARGE = 0x95
# Not authorized, Topic Name invalid and Payload format invalid are the others.
_LASTING_REASONS = frozenset({0x87, 0x90, _PACKET_TOO_LARGE, 0x99})


class _Refusal(NamedTuple):
    at: float
    from_bytes: int
    reason: str


class Experience:
    def __init__(self, patience_seconds: float) -> None:
        self.patience_seconds = patience_seconds  # For the answer to a packet.
        self._refusals: dict[str, _Refusal] = {}

    def note_unanswered(self) -> None:
        """On a slow link the answer may be behind a large message, which will come first again."""
        self.patience_seconds = min(2 * self.patience_seconds, max(self.patience_seconds, _MOST_PATIENCE_SECONDS))

    def note_refusal(self, topic: str, payload: bytes, code: int, reason: str) -> None:
        """Brokers often hang up as they refuse. Whatever led to the message then comes again, and must get past."""
        if code in _LASTING_REASONS:
            self._refusals.pop(topic, None)
            self._refusals[topic] = _Refusal(time.monotonic(), len(payload) if code == _PACKET_TOO_LARGE else 0, reason)
            if len(self._refusals) > _MOST_TOPICS:
                del self._refusals[next(iter(self._refusals))]

    def foreseen_refusal(self, topic: str, payload: bytes) -> str | None:
        known = self._refusals.get(topic)
        if known and time.monotonic() - known.at < _REMEMBER_SECONDS and len(payload) >= known.from_bytes:
            return known.reason
        return None
