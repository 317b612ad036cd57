"""The running service of one process: what routes, the WebSocket and MQTT call."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, asynccontextmanager, suppress
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

import orjson
from sqlalchemy import Connection

from striation.engine import Belief, Model, Record, warm_up
from striation.engine.prognosis.warming import warm_defaults
from striation.service.basics import limits, memory, metrics
from striation.service.basics.health import Health
from striation.service.basics.settings import Settings, is_loopback
from striation.service.basics.tasks import cancel_all
from striation.service.callers.access import Caller, Keyring, no_such_panel
from striation.service.callers.definitions import NewPanel
from striation.service.callers.problems import RefusalError, as_refusal, overloaded
from striation.service.ingest import edits, folding, registration
from striation.service.ingest.admission import Admission
from striation.service.ingest.belief_cache import Cache
from striation.service.ingest.folding import Held
from striation.service.ingest.hub import Hub
from striation.service.ingest.intake import Plan, Receipt, rehearsed
from striation.service.ingest.jobs import Jobs
from striation.service.ingest.lanes import Edit, Lanes, units_of
from striation.service.ingest.sieve import Delivery
from striation.service.store import keys, listener, panels, records
from striation.service.store.commits import Hook
from striation.service.store.database import OUTAGES, AnyRow, Database
from striation.service.store.pushes import Push

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

_QUERY_THREADS = 6
_WATCH_SECONDS = 0.25
_DRAIN_SECONDS = 10.0


class Service:
    """Make it inside the event loop. Add `hooks` and `chores` before `running` is entered."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database, settings.timeout_seconds)
        self.health = Health(settings.timeout_seconds)
        self.keyring = Keyring(self.database, may_be_open=is_loopback(settings.host))
        self.hub = Hub()
        self.admission = Admission()
        self.hooks: list[Hook] = []
        # Each runs for as long as the service does, and is started again if it raises.
        self.chores: list[Callable[[], Awaitable[None]]] = [self._watch_budget, self._keep_house]
        self.is_warm = False
        self.sockets = 0
        self._loop = asyncio.get_running_loop()
        self._queries = ThreadPoolExecutor(_QUERY_THREADS, thread_name_prefix="query")
        self._queries_waiting = 0
        self.jobs = Jobs(self._loop)
        self._cache = Cache(settings.cache_mb * 2**20)
        self._lanes = Lanes(self.database, self.jobs.workers, self.jobs.budget, self._cache, self.hooks)
        # A point read of SQLite's cache is quicker than the hop to a thread, and never waits for a writer.
        self._inline = self.database.read() if self.database.is_sqlite else None
        self.database.on_commit = self._committed
        if not self.database.is_sqlite:
            watch = self.health["listener"]
            self.chores.append(partial(listener.listen, self.database, self._heard, self.hub.resynchronise, watch))

    @property
    def commits_stalled_since(self) -> float | None:
        return self._lanes.commits_stalled_since

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        threading.Thread(target=self._warm_up, name="warm-up", daemon=True).start()
        with suppress(RefusalError):
            await self.keyring.renew()
        tasks = [asyncio.create_task(_keep_doing(chore)) for chore in self.chores]
        try:
            yield
        finally:
            await cancel_all(tasks)
            await self._lanes.close(_DRAIN_SECONDS)
            self.jobs.close()
            self._queries.shutdown(wait=False, cancel_futures=True)
            self.keyring.close()
            if self._inline is not None:
                self._inline.close()
            self.database.close()

    async def read(self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run a store function on a thread, with a connection as its first argument."""
        return await self._query(self.database.read, lambda connection: query(connection, *args, **kwargs))

    async def write(self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """As `read`, in one durable transaction. Panels and records change through `ingest` and `edit`."""
        return await self._query(self.database.write, lambda connection: query(connection, *args, **kwargs))

    async def compute(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run the engine, or anything else that may be slow, under the budget. It stops if the caller leaves."""
        return await self.jobs.run(partial(work, *args, **kwargs))

    async def poll(self, caller: Caller, panel_id: str) -> AnyRow:
        """The stored prognosis of a panel that the caller may see, by the shortest way."""
        row = panels.poll(self._inline, panel_id) if self._inline else await self.read(panels.poll, panel_id)
        if row is None or not caller.sees(row.asset):
            raise no_such_panel(panel_id)
        return row

    async def panel(self, caller: Caller, panel_id: str) -> Held:
        """A panel that the caller may see, with its lives, as stored now."""
        known = self._cache.get(panel_id)
        held = await self._off_loop(partial(edits.load, self.database, panel_id, known))
        if held is None or not caller.sees(held.panel.asset):
            raise no_such_panel(panel_id)
        return held

    async def belief(self, held: Held, life: int | None = None) -> Belief:
        """The belief of a panel's current life, or of the one with the number `life`."""
        if life is not None and life != held.panel.life:
            return (await self.compute(folding.replayed, self.database, held, life)).belief
        if held.fold is not None:
            return held.fold.belief
        fold = await self.compute(folding.replayed, self.database, held, held.panel.life)
        cached = self._cache.get(held.panel.id)
        if cached is None or cached.panel.revision <= held.panel.revision:
            self._cache.put(held._replace(fold=fold))
        return fold.belief

    async def model(self, held: Held, life: int | None = None) -> Model:
        digest = held.lives[-1 if life is None else life - 1].model_digest
        return await self.compute(folding.model_of, self.database, digest)

    async def records(self, held: Held, life: int | None = None) -> list[Record]:
        """All the records that stand in a life, in the order in which they are folded."""
        span = records.span_of(held.lives, life or held.panel.life)
        entries = folding.entries(self.database, held.panel, span)
        return await self.compute(lambda: [entry.record for entry in entries])

    async def register(self, caller: Caller, definition: NewPanel) -> tuple[Held, bool]:
        async with self.admission.turn(_likeness(definition), most_waiting=limits.QUEUED_JOBS):
            held, is_new = await self.compute(registration.register, self.database, self.hooks, caller, definition)
        if is_new and self._cache.get(held.panel.id) is None:
            self._cache.put(held)
        return held, is_new

    def ingest(
        self, caller: Caller, panel_id: str, batch: Sequence[Record], *, size_bytes: int = 0
    ) -> asyncio.Future[Receipt]:
        """Take records for a panel, all or none. The receipt comes once they are durable."""
        self.jobs.hand_over(is_binding=True)
        return self._lanes.submit(panel_id, Delivery(caller, batch), units_of(len(batch), size_bytes))

    async def rehearse(self, caller: Caller, panel_id: str, batch: Sequence[Record]) -> Receipt:
        """Check and count records as `ingest` would, but store nothing; the prognosis is today's."""
        held, delivery = await self.panel(caller, panel_id), Delivery(caller, batch)
        return await self.compute(rehearsed, self.database, held, delivery)

    async def edit(self, caller: Caller, panel_id: str, plan: Callable[..., Plan], **given: Any) -> Any:
        """Carry out one of the plans in `edits`, and return its outcome once it is durable."""
        self.jobs.hand_over(is_binding=False)
        return await self._lanes.submit(panel_id, Edit(caller, partial(plan, caller=caller, **given)))

    async def _query(
        self, connect: Callable[[], AbstractContextManager[Connection]], query: Callable[[Connection], T]
    ) -> T:
        def run() -> T:
            with connect() as connection:
                return query(connection)

        return await self._off_loop(run)

    async def _off_loop(self, run: Callable[[], T]) -> T:
        if self._queries_waiting > limits.QUEUED_JOBS:
            raise overloaded()
        self._queries_waiting += 1
        try:
            return await self._loop.run_in_executor(self._queries, run)
        except OUTAGES as error:
            raise as_refusal(error) from None
        finally:
            self._queries_waiting -= 1

    def _committed(self, pushes: Sequence[Push]) -> None:
        if not self.hub.is_idle:
            with suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self.hub.deliver, pushes)

    def _heard(self, pushes: Sequence[Push]) -> None:
        for push in pushes:
            cached = self._cache.get(push.panel_id)
            if cached is not None and cached.panel.revision < (push.revision or 0):
                self._cache.drop(push.panel_id)
        self.hub.deliver(pushes)

    def _warm_up(self) -> None:
        try:
            warm_defaults()
            self.is_warm = True
            log.info("Ready")
            # A model that needs more kernels before this is done waits for them.
            warm_up()
        except Exception:
            self.is_warm = False
            log.exception("The kernels could not be compiled, so the service will not report ready")

    async def _watch_budget(self) -> None:
        budget, bodies, was_busy = self.jobs.budget, self.jobs.bodies, False
        while True:
            nbytes, long_jobs = budget.nbytes + bodies.nbytes, budget.processor.long_jobs
            metrics.WORK_BYTES.set(nbytes)
            metrics.LONG_JOBS.set(long_jobs)
            if was_busy and not (nbytes or long_jobs):
                await self.compute(memory.give_back)
            was_busy = bool(nbytes or long_jobs)
            await asyncio.sleep(_WATCH_SECONDS)

    async def _keep_house(self) -> None:
        while True:
            # Renewing the keys early means that no request has to wait for it.
            try:
                await self.keyring.renew()
            except RefusalError as refusal:
                self.health["database"].fail(refusal.detail)
            else:
                self.health["database"].clear()
            metrics.QUEUED_UNITS.set(self._lanes.queued_units)
            metrics.CACHE_BYTES.set(self._cache.nbytes)
            metrics.SOCKETS.set(self.sockets)
            await asyncio.sleep(keys.LEASE_SECONDS / 2)


def _likeness(definition: NewPanel) -> tuple[str | None, int]:
    """Registrations of one model cost alike, so they queue behind each other and behind no others."""
    try:
        return definition.template, hash(orjson.dumps(definition.model))
    except orjson.JSONEncodeError:  # Validation will say what is wrong with it.
        return definition.template, 0


async def _keep_doing(chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await chore()
        except Exception as error:
            as_refusal(error)  # Logs it.
            await asyncio.sleep(1)
