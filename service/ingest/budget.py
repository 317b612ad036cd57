"""The one budget for work and memory. Every job of a worker runs under it, and meets it at the engine's pause points.

Nothing foretells what a job will cost, so it is judged by what it has taken. While it is *fresh* it runs at once.
After that it is *long*: it shares the processor with the other long jobs, and needs one of their places. Memory is
different, as the engine can say beforehand how much it will use. A job that finds no room waits for it.
"""

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeVar

from striation.engine.basics.pauses import supervised
from striation.service.basics import limits, memory, metrics
from striation.service.callers.problems import RefusalError
from striation.service.ingest.pools import Pool
from striation.service.ingest.processor import Processor, Runner

T = TypeVar("T")

_FRESH_SECONDS = 0.02
_GRACE_SECONDS = 0.25  # What a long job may take without a place, when that keeps others out.
_LOOK_SECONDS = 0.004  # The thread's own clock is a system call, so it is read only this often.
_POLL_SECONDS = 0.05


class Entrance(Protocol):
    """The place at the door that a costly request holds until it gets one among the long jobs."""

    def is_crowded(self) -> bool: ...

    def vacate(self) -> None: ...


@dataclass(eq=False, slots=True)
class Claim:
    """What one request, or one turn of a lane, has had of the budget."""

    is_turn: bool = False  # A turn changes nothing before its commit, so it can be set aside and begun again.
    is_abandoned: bool = False
    is_binding: bool = False  # It has brought records, which are stored even if their sender leaves.
    holds_lock: bool = False
    entrance: Entrance | None = None
    began: float = field(default_factory=time.monotonic)
    seconds: float = 0.0
    nbytes: int = 0
    jobs: int = 0  # Those that are queued or running.


current_claim: ContextVar[Claim | None] = ContextVar("current_claim", default=None)


class Stopped(BaseException):
    """Ends a job at a pause point. It is no `Exception`, so that nothing on the way takes it for a fault to mend."""

    def __init__(self, reason: str) -> None:
        self.reason = reason

    def refusal(self) -> RefusalError:
        return RefusalError(503, self.reason, retry_after=5)


class SetAside(BaseException):
    """Ends a turn that must wait, so that it holds neither a thread nor memory meanwhile. See `Budget.put_off`."""

    def __init__(self, pool: Pool, amount: int) -> None:
        self.pool, self.amount = pool, amount


class Budget:
    def __init__(self) -> None:
        self.processor = Processor()
        # Turns and questions have a pool each, so that a crowd of the one never keeps the other out.
        self._places = {is_turn: Pool(limits.LONG_AT_ONCE) for is_turn in (True, False)}
        self._modest = {is_turn: Pool(limits.MODEST_WORK_BYTES_IN_ALL) for is_turn in (True, False)}
        self._large = Pool(limits.LARGE_WORK_BYTES_IN_ALL)
        self._graces = Pool(limits.LONG_AT_ONCE)

    @property
    def nbytes(self) -> int:
        return sum(pool.used for pool in (self._large, *self._modest.values()))

    @property
    def waiting(self) -> int:
        """The jobs that wait for a place or for memory."""
        return sum(pool.waiting for pool in (self._large, *self._modest.values(), *self._places.values()))

    def run(self, claim: Claim, work: Callable[[], T]) -> T:
        """Do the work on this thread. Raises `Stopped` or, for a turn, `SetAside`."""
        _require_wanted(claim)
        job = _Job(self, claim)
        self.processor.enter(job.runner)
        try:
            with supervised(job.pause):
                return work()
        finally:
            self.processor.leave(job.runner)

    def release(self, claim: Claim) -> bool:
        """Give back all that a claim holds. Tells whether it was put off, and so will not be resumed."""
        if not (claim.nbytes or claim.seconds):
            return False
        return self._release_memory(claim) | self._graces.leave(claim) | self._places[claim.is_turn].leave(claim)

    def put_off(self, claim: Claim, wanted: SetAside, resume: Callable[[], None]) -> None:
        # It keeps its place while it waits for memory, but never the reverse, so no two wait for each other.
        self._release_memory(claim)
        self._graces.leave(claim)
        claim.seconds = claim.seconds or _LOOK_SECONDS
        wanted.pool.queue(claim, wanted.amount, resume)

    def _release_memory(self, claim: Claim) -> bool:
        claim.nbytes = 0
        return self._large.leave(claim) | self._modest[claim.is_turn].leave(claim)

    def require_place(self, claim: Claim, *, is_past_grace: bool) -> None:
        places = self._places[claim.is_turn]
        if places.holds(claim) or not (claim.is_turn or claim.entrance):
            return
        if places.take(claim, 1):
            self._graces.leave(claim)
            if claim.entrance is not None:
                claim.entrance.vacate()
        elif claim.is_turn:
            if is_past_grace or not self._graces.take(claim, 1):
                raise SetAside(places, 1)
        elif is_past_grace and claim.entrance is not None and claim.entrance.is_crowded():
            metrics.STOPPED_JOBS.labels("refused").inc()
            raise Stopped(f"This request is a long one, and {limits.LONG_AT_ONCE} such are in hand. Send it later.")

    def require_memory(self, claim: Claim, nbytes: int, runner: Runner) -> None:
        if self._large.holds(claim) >= nbytes:  # It has waited for more than this, and begins again.
            return
        if nbytes > (most := memory.ceiling_bytes()):
            metrics.STOPPED_JOBS.labels("refused").inc()
            raise Stopped(
                f"This takes about {nbytes >> 20} MiB of memory, and the service has {most >> 20}. Give it more, or "
                "lower the model's estimator.samples or the number of load levels."
            )
        pool = modest = self._modest[claim.is_turn]
        if nbytes > limits.MODEST_WORK_BYTES:
            pool = self._large
            modest.leave(claim)
        claim.nbytes = nbytes
        if pool.take(claim, nbytes):
            return
        if claim.is_turn:
            raise SetAside(pool, nbytes)
        self.processor.leave(runner)
        granted, deadline = threading.Event(), time.monotonic() + limits.MEMORY_WAIT_SECONDS
        pool.queue(claim, nbytes, granted.set)
        while not granted.wait(_POLL_SECONDS) and pool.holds(claim) < nbytes:
            _require_wanted(claim)
            self.require_place(claim, is_past_grace=True)
            if time.monotonic() > deadline:
                metrics.STOPPED_JOBS.labels("refused").inc()
                raise Stopped(f"This takes about {nbytes >> 20} MiB of memory, which is in use. Send it again later.")


class _Job:
    __slots__ = ("_budget", "_claim", "_clock", "_looks_at", "runner")

    def __init__(self, budget: Budget, claim: Claim) -> None:
        self._budget, self._claim = budget, claim
        self.runner = Runner(claim.began, claim.seconds)
        self._clock = time.thread_time()
        self._looks_at = time.monotonic() + _LOOK_SECONDS

    def pause(self, nbytes: int) -> None:
        budget, claim = self._budget, self._claim
        if nbytes > limits.SLIGHT_WORK_BYTES and nbytes > claim.nbytes:
            budget.require_memory(claim, nbytes, self.runner)
        if time.monotonic() < self._looks_at:
            return
        _require_wanted(claim)
        before, self._clock = self._clock, time.thread_time()
        self.runner.seconds = claim.seconds = claim.seconds + self._clock - before
        if claim.seconds > _FRESH_SECONDS and not claim.holds_lock:
            budget.require_place(claim, is_past_grace=claim.seconds > _GRACE_SECONDS)
            budget.processor.share(self.runner, partial(_require_wanted, claim))
        self._looks_at = time.monotonic() + _LOOK_SECONDS


def _require_wanted(claim: Claim) -> None:
    if claim.is_abandoned:
        metrics.STOPPED_JOBS.labels("abandoned").inc()
        raise Stopped("The caller has left.")
