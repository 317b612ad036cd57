"""Takes a request's slow work to a worker, under the budget, and brings back its outcome."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from striation.service.basics import limits
from striation.service.callers.problems import as_refusal, bare, overloaded
from striation.service.ingest.bodies import Bodies
from striation.service.ingest.budget import Budget, Claim, Stopped, current_claim
from striation.service.ingest.workers import Workers

T = TypeVar("T")


class Jobs:
    """Only the event loop uses it."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self.budget = Budget()
        self.bodies = Bodies()
        # Costly requests have workers of their own, so records and light jobs never queue behind them.
        self.workers, self._costly_workers = Workers(loop), Workers(loop)

    async def run(self, work: Callable[[], T]) -> T:
        """The work counts against the request in hand, if there is one, and stops when that ends."""
        request = current_claim.get()
        claim = Claim() if request is None or request.is_abandoned else request
        workers = self.workers if claim.entrance is None else self._costly_workers
        if workers.waiting > limits.QUEUED_JOBS:
            raise overloaded()
        done = self._loop.create_future()
        outcome: list[Any] = []

        def job() -> None:
            has_failed = True
            try:
                outcome.append(self.budget.run(claim, work))
                has_failed = False
            except Stopped as stopped:
                outcome.append(stopped.refusal())
            except Exception as error:
                outcome.append(bare(as_refusal(error)))
            with suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self._settle, claim, done, has_failed)

        claim.jobs += 1
        workers.submit(job)
        try:
            has_failed = await done
        finally:
            if claim is not request:
                self.end(claim)
        if has_failed:
            raise outcome.pop()  # Still in the list, it would form a cycle with this frame, and keep the work.
        result: T = outcome.pop()
        return result

    def hand_over(self, *, is_binding: bool) -> None:
        """The request in hand goes on to store something, and a lane's turn must not wait for what it holds.

        From a binding step on, it is carried through even if its caller leaves.
        """
        if (claim := current_claim.get()) is not None:
            claim.is_binding |= is_binding
            if not claim.jobs:
                self.budget.release(claim)
            if claim.entrance is not None:
                claim.entrance.vacate()

    def end(self, claim: Claim) -> None:
        """Stop whatever still runs for a claim. What it holds is given back once that has stopped."""
        claim.is_abandoned = True
        if not claim.jobs:
            self.budget.release(claim)
            if self.bodies.nbytes:
                self.bodies.leave(claim)

    def close(self) -> None:
        self.workers.close()
        self._costly_workers.close()

    def _settle(self, claim: Claim, done: asyncio.Future[bool], has_failed: bool) -> None:
        claim.jobs -= 1
        if claim.is_abandoned:
            self.end(claim)
        if not done.cancelled():
            done.set_result(has_failed)
