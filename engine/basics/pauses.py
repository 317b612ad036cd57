"""Lets whoever runs the engine hold up a long computation, or end it.

Every Python loop that may run for long calls `pause_point` once a round. That does nothing unless the caller has
named a supervisor, and it never changes a result.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_supervisor: ContextVar[Callable[[int], None] | None] = ContextVar("supervisor", default=None)


def pause_point(working_bytes: int = 0) -> None:
    """A place at which the work may be kept waiting, or be ended by an exception. Hold no lock here.

    Work that is about to take much memory says how much, so that it can be kept waiting for room.
    """
    if (supervisor := _supervisor.get()) is not None:
        supervisor(working_bytes)


@contextmanager
def supervised(supervisor: Callable[[int], None] | None) -> Iterator[None]:
    """Call `supervisor` at each pause point that this thread passes. It may block, and it may raise."""
    token = _supervisor.set(supervisor)
    try:
        yield
    finally:
        _supervisor.reset(token)
