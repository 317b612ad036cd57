"""Threads for the engine's work, arranged so that a costly job does not keep cheap ones waiting.

Many threads would only fight over the interpreter lock, so one takes jobs from the queue. Once it has
been on a job for long it is relieved: it finishes that job, and a new thread takes the next.
"""

import asyncio
import queue
import threading
import time
from collections.abc import Callable

_MOST_THREADS = 64  # Above what the budget lets run, or wait on a thread.
_LONG_SECONDS = 0.03


class Workers:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._began: float | None = None  # When the taker began its job.
        self._relieved: set[threading.Thread] = set()
        self._lock = threading.Lock()
        self._watching = False
        self._hire()

    @property
    def waiting(self) -> int:
        return self._jobs.qsize()

    def submit(self, job: Callable[[], None]) -> None:
        """Queue a job, which must catch its own errors. Call this from the event loop."""
        self._jobs.put(job)
        if not self._watching:
            self._watching = True
            self._loop.call_later(_LONG_SECONDS / 2, self._relieve)

    def close(self) -> None:
        self._jobs.put(None)

    def _hire(self) -> None:
        taker = threading.Thread(target=self._work, name="worker", daemon=True)
        self._began = None
        taker.start()
        self._taker = taker

    def _relieve(self) -> None:
        self._watching = not self._jobs.empty()
        if not self._watching:
            return
        with self._lock:
            is_long = self._began is not None and self._began < time.monotonic() - _LONG_SECONDS
            if is_long and len(self._relieved) < _MOST_THREADS:
                busy, began = self._taker, self._began
                try:
                    self._hire()
                    self._relieved.add(busy)
                except RuntimeError:  # The system has no thread to spare, so the taker stays on.
                    self._began = began
        self._loop.call_later(_LONG_SECONDS / 2, self._relieve)

    def _work(self) -> None:
        me = threading.current_thread()
        while (job := self._jobs.get()) is not None:
            self._began = time.monotonic()
            job()
            del job  # It may hold a large request, and the wait for the next one may be long.
            with self._lock:
                if me in self._relieved:
                    self._relieved.remove(me)
                    return
                self._began = None
