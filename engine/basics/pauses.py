"""Lets whoever runs the engine hold up a long computation, or end it.

Every Python loop that may run for long calls `pause_point` once a round. That does nothing unless the caller has
named a supervisor, and it never changes a result.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_supervisor: ContextVar[Callable[[], None] | None] = ContextVar("supervisor", default=None)


def pause_point() -> None:
    """A place at which the work may be kept waiting, or be ended by an exception. Hold no lock here."""
    if (supervisor := _supervisor.get()) is not None:
        supervisor()


@contextmanager
def supervised(supervisor: Callable[[], None] | None) -> Iterator[None]:
    """Call `supervisor` at each pause point that this thread passes. It may block, and it may raise."""
    token = _supervisor.set(supervisor)
    try:
        yield
    finally:
        _supervisor.reset(token)
