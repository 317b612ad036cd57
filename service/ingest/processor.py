"""Shares the processor among jobs that have proved long: one runs at a time, and it makes way for fresh jobs.

Threads that all ran would fight over the interpreter lock, and a cheap job would get one share among many.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter

_SLICE_SECONDS = 0.05
# A job that passes no pause point for this long may be waiting for the database, and the next goes ahead beside it.
_SILENCE_SECONDS = 0.5
_COURTESY_SECONDS = 0.025


@dataclass(eq=False, slots=True)
class Runner:
    """One job on its thread."""

    began: float
    seconds: float  # Of the processor, so far.
    called: threading.Event = field(default_factory=threading.Event)


class Processor:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._fresh: set[Runner] = set()
        self._none_fresh = threading.Event()
        self._long: set[Runner] = set()
        self._running: Runner | None = None
        self._slice_ends = self._heard_at = self._courteous_at = 0.0
        self._is_for_oldest = False

    @property
    def long_jobs(self) -> int:
        return len(self._long)

    def enter(self, runner: Runner) -> None:
        with self._lock:
            self._fresh.add(runner)

    def leave(self, runner: Runner) -> None:
        """The job has ended, or will not compute for a while."""
        with self._lock:
            self._age(runner)
            self._long.discard(runner)
            if self._running is runner:
                self._call_next()

    def share(self, runner: Runner, check: Callable[[], None]) -> None:
        """Return when this long job may go on. `check` is called while it waits, and may raise."""
        now = time.monotonic()
        if self._running is not runner or now > self._slice_ends:
            self._take_turn(runner, check)
        elif self._fresh and now > self._courteous_at:
            self._none_fresh.clear()
            self._none_fresh.wait(_COURTESY_SECONDS)
            # It then runs for as long as it waited, so a stream of fresh jobs can only halve its speed.
            self._courteous_at = 2 * time.monotonic() - now
        self._heard_at = time.monotonic()

    def _take_turn(self, runner: Runner, check: Callable[[], None]) -> None:
        with self._lock:
            self._age(runner)
            self._long.add(runner)
            if self._running in (None, runner):
                self._call_next()
        while self._running is not runner:
            runner.called.wait(_SILENCE_SECONDS / 2)
            runner.called.clear()
            check()
            with self._lock:
                if self._running is not None and time.monotonic() > self._heard_at + _SILENCE_SECONDS:
                    self._long.discard(self._running)
                    self._long.add(runner)
                    self._call_next()
                elif runner not in self._long:  # It was itself taken for silent, before it had woken.
                    self._long.add(runner)
                    if self._running is None:
                        self._call_next()

    def _age(self, runner: Runner) -> None:
        self._fresh.discard(runner)
        if not self._fresh:
            self._none_fresh.set()

    def _call_next(self) -> None:
        """The oldest job and the least served take turns: long jobs end one by one, and shorter ones pass them."""
        self._is_for_oldest = not self._is_for_oldest
        self._running = min(self._long, key=attrgetter("began" if self._is_for_oldest else "seconds"), default=None)
        self._heard_at = time.monotonic()
        self._slice_ends = self._heard_at + _SLICE_SECONDS
        if self._running is not None:
            self._running.called.set()
