"""Threads for the engine's work, arranged so that a costly job does not keep cheap ones waiting.

Many threads would only fight over the interpreter lock, so two take jobs from the queue. One that has
been on its job for long stops counting, and another is started in its stead.
"""

import asyncio
import queue
import threading
import time
from collections.abc import Callable

_TAKERS = 2
_MOST_THREADS = 64
_LONG_SECONDS = 0.04


class Workers:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._began: dict[threading.Thread, float | None] = {}  # Of the takers: when each began its job.
        self._relieved: set[threading.Thread] = set()
        self._lock = threading.Lock()
        self._watching = False
        for _ in range(_TAKERS):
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
        for _ in range(_TAKERS):
            self._jobs.put(None)

    def _hire(self) -> None:
        thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._began[thread] = None
        thread.start()

    def _relieve(self) -> None:
        self._watching = not self._jobs.empty()
        if not self._watching:
            return
        long_ago = time.monotonic() - _LONG_SECONDS
        with self._lock:
            for thread, began in list(self._began.items()):
                if began is not None and began < long_ago and len(self._relieved) < _MOST_THREADS:
                    del self._began[thread]
                    self._relieved.add(thread)
                    self._hire()
        self._loop.call_later(_LONG_SECONDS / 2, self._relieve)

    def _work(self) -> None:
        me = threading.current_thread()
        while (job := self._jobs.get()) is not None:
            self._began[me] = time.monotonic()
            job()
            del job  # It may hold a large request, and the wait for the next one may be long.
            with self._lock:
                if me in self._relieved:
                    self._relieved.remove(me)
                    return
                self._began[me] = None
