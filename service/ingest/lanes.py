"""One queue a panel. A lane takes one turn at a time: plan on a worker, commit, answer.

Planning holds no lock and no transaction, so a costly model delays only its own panel. The commit
succeeds if no other process has changed the panel meanwhile; otherwise the turn is planned again.
Deliveries that queue up during a turn share the next one.
"""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from striation.service.basics import limits, metrics
from striation.service.callers.access import Caller, no_such_panel
from striation.service.callers.problems import RefusalError, as_refusal, bare, overloaded, shown
from striation.service.ingest.belief_cache import Cache
from striation.service.ingest.budget import Budget, Claim, SetAside, Stopped
from striation.service.ingest.committer import Committer, Result
from striation.service.ingest.edits import load
from striation.service.ingest.folding import Held
from striation.service.ingest.intake import Plan, Receipt, plan_deliveries
from striation.service.ingest.sieve import Delivery
from striation.service.ingest.workers import Workers
from striation.service.store import commits
from striation.service.store.commits import Hook
from striation.service.store.database import OUTAGES, Database

_TURN_UNITS = 2_000
_CONFLICTS_BEFORE_LOCKING = 2
_MOST_CONFLICTS = 200
_MOST_LOCKERS = 4  # Each holds a pooled connection while it plans.


class Edit(NamedTuple):
    """A change other than new records. It has a turn to itself."""

    caller: Caller
    plan: Callable[[Database, Held], Plan]


@dataclass(slots=True)
class _Job:
    work: Delivery | Edit
    units: int
    answer: asyncio.Future[Any]
    is_alone: bool


@dataclass(slots=True)
class _Lane:
    waiting: deque[_Job]
    units: int = 0


@dataclass(slots=True)
class _Turn:
    panel_id: str
    jobs: list[_Job]
    known: Held | None
    conflicts: int = 0
    plan: Plan | None = None
    claim: Claim = field(default_factory=partial(Claim, is_turn=True))


class Lanes:
    def __init__(
        self, database: Database, workers: Workers, budget: Budget, cache: Cache, hooks: Sequence[Hook]
    ) -> None:
        self._database = database
        self._workers = workers
        self._budget = budget
        self._cache = cache
        self._hooks = hooks
        self._loop = asyncio.get_running_loop()
        self._committer: Committer[_Turn] = Committer(database, hooks, self._report)
        self._lockers = threading.Semaphore(0 if database.is_sqlite else _MOST_LOCKERS)
        self._lanes: dict[str, _Lane] = {}
        self.queued_units = 0

    @property
    def commits_stalled_since(self) -> float | None:
        return self._committer.stalled_since

    def submit(self, panel_id: str, work: Delivery | Edit, units: int = 1) -> asyncio.Future[Any]:
        """Queue work at once, so that calls keep their order. The future has its outcome once durable."""
        answer = self._loop.create_future()
        lane = self._lanes.get(panel_id)
        if lane is not None and lane.units + units > limits.QUEUED_UNITS_PER_PANEL:
            detail = f"The panel {shown(panel_id)} has too many records waiting. Send these again shortly."
            answer.set_exception(RefusalError(429, detail, retry_after=1))
        elif self.queued_units + units > limits.QUEUED_UNITS or self._workers.waiting > limits.QUEUED_JOBS:
            answer.set_exception(overloaded())
        else:
            if lane is None:
                lane = self._lanes[panel_id] = _Lane(deque())
                self._loop.call_soon(self._next_turn, panel_id)
            lane.waiting.append(_Job(work, units, answer, is_alone=isinstance(work, Edit)))
            lane.units += units
            self.queued_units += units
        return answer

    async def close(self, patience_seconds: float) -> None:
        """Let the queued work finish."""
        deadline = self._loop.time() + patience_seconds
        while self._lanes and self._loop.time() < deadline:
            await asyncio.sleep(0.02)
        self._committer.close()

    def _next_turn(self, panel_id: str) -> None:
        waiting = self._lanes[panel_id].waiting
        if not waiting:
            del self._lanes[panel_id]
            return
        jobs = [waiting.popleft()]
        units = jobs[0].units
        while waiting and not (jobs[0].is_alone or waiting[0].is_alone) and units < _TURN_UNITS:
            jobs.append(waiting.popleft())
            units += jobs[-1].units
        turn = _Turn(panel_id, jobs, None)
        if isinstance(jobs[0].work, Edit):
            turn.claim.is_abandoned = jobs[0].answer.cancelled()
            jobs[0].answer.add_done_callback(partial(self._abandon, turn))
        self._begin(turn)

    def _begin(self, turn: _Turn) -> None:
        turn.known = self._cache.get(turn.panel_id)
        self._workers.submit(partial(self._take, turn))

    def _begin_again(self, turn: _Turn) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._begin, turn)

    def _abandon(self, turn: _Turn, answer: asyncio.Future[Any]) -> None:
        """Stop planning an edit that nobody waits for. Records are never given up so."""
        if answer.cancelled():
            turn.claim.is_abandoned = True
            if self._budget.release(turn.claim):
                self._begin(turn)

    def _take(self, turn: _Turn) -> None:
        """Runs on a worker thread."""
        try:
            if turn.conflicts >= _CONFLICTS_BEFORE_LOCKING and self._lockers.acquire(blocking=False):
                try:
                    turn.claim.holds_lock = True
                    self._report([(turn, self._budget.run(turn.claim, partial(self._take_locked, turn)))])
                finally:
                    turn.claim.holds_lock = False
                    self._lockers.release()
            elif (change := self._budget.run(turn.claim, partial(self._plan, turn)).change) is not None:
                self._committer.submit(turn, change, is_last=not self._workers.waiting)
            else:
                self._report([(turn, True)])
        except SetAside as wanted:
            turn.known = turn.plan = None
            self._budget.put_off(turn.claim, wanted, partial(self._begin_again, turn))
        except Stopped as stopped:
            self._report([(turn, stopped.refusal())])
        except Exception as error:
            self._report([(turn, error)])

    def _take_locked(self, turn: _Turn) -> bool:
        """Plan under the panel's row lock, so that a busier process cannot win every time."""
        with self._database.write() as connection:
            commits.hold(connection, turn.panel_id)
            with self._database.kept_alive(connection):
                change = self._plan(turn).change
            return change is None or commits.apply(connection, [change], self._hooks)[0]

    def _plan(self, turn: _Turn) -> Plan:
        if turn.known is not None and not turn.conflicts:
            # The commit will prove the cached panel current. An answer without a commit has no such
            # proof, so it is worked out again from the stored panel.
            with suppress(RefusalError):
                turn.plan = self._plan_on(turn, turn.known)
                if turn.plan.change is not None:
                    return turn.plan
        held = load(self._database, turn.panel_id, turn.known)
        if held is None:
            raise no_such_panel(turn.panel_id)
        turn.plan = self._plan_on(turn, held)
        return turn.plan

    def _plan_on(self, turn: _Turn, held: Held) -> Plan:
        first = turn.jobs[0].work
        if isinstance(first, Delivery):
            deliveries = [job.work for job in turn.jobs if isinstance(job.work, Delivery)]
            plan = plan_deliveries(self._database, held, deliveries)
            for outcome in plan.outcomes:
                if isinstance(outcome, RefusalError):
                    bare(outcome)
            return plan
        if not first.caller.sees(held.panel.asset):
            raise no_such_panel(turn.panel_id)
        return first.plan(self._database, held)

    def _report(self, results: list[tuple[_Turn, Result]]) -> None:
        with suppress(RuntimeError):  # The loop has closed: nobody is left to tell.
            self._loop.call_soon_threadsafe(self._finish_all, results)

    def _finish_all(self, results: list[tuple[_Turn, Result]]) -> None:
        for turn, result in results:
            self._finish(turn, result)

    def _finish(self, turn: _Turn, result: Result) -> None:
        lane = self._lanes[turn.panel_id]
        if result is False and turn.conflicts < _MOST_CONFLICTS:
            metrics.CONFLICTS.inc()
            turn.conflicts += 1
            self._workers.submit(partial(self._take, turn))
            return
        self._budget.release(turn.claim)
        if result is True and turn.plan is not None:
            self._cache.put(turn.plan.held)
            self._answer(lane, turn.jobs, turn.plan.outcomes)
        elif isinstance(result, bool):
            self._answer(lane, turn.jobs, [overloaded()] * len(turn.jobs))
        elif len(turn.jobs) > 1 and not isinstance(result, (RefusalError, *OUTAGES)):
            # One delivery broke the plan for all. Taken singly, only that one is refused.
            for job in reversed(turn.jobs):
                job.is_alone = True
                lane.waiting.appendleft(job)
        else:
            self._answer(lane, turn.jobs, [as_refusal(result)] * len(turn.jobs))
        self._next_turn(turn.panel_id)

    def _answer(self, lane: _Lane, jobs: Sequence[_Job], outcomes: Sequence[Any]) -> None:
        for job, outcome in zip(jobs, outcomes, strict=True):
            lane.units -= job.units
            self.queued_units -= job.units
            if isinstance(outcome, Receipt):
                metrics.count_records(outcome.accepted, outcome.duplicates)
            elif isinstance(outcome, RefusalError):
                bare(outcome)
            if job.answer.cancelled():
                continue
            if isinstance(outcome, RefusalError):
                job.answer.set_exception(outcome)
            else:
                job.answer.set_result(outcome)


def units_of(record_count: int, size_bytes: int) -> int:
    """How much of a queue some records take up, given the size of the request that brought them."""
    return max(1, record_count, size_bytes // 1024)
