"""Long jobs and large jobs wait for each other, and cheap ones wait for neither."""

import asyncio
import gc
import threading
import time
import tracemalloc
from contextlib import asynccontextmanager, suppress

import httpx
import orjson
import pytest

from harness import inprocess
from harness.cases import by_the_engine, model, readings, refusal
from harness.servers import finish_warm_up
from striation.engine import Belief, Record, warm_up
from striation.engine.basics.pauses import pause_point
from striation.service.basics import limits, memory
from striation.service.basics.settings import Settings
from striation.service.callers.access import ANYONE
from striation.service.ingest import folding
from striation.service.operations.app import create_app

pytestmark = pytest.mark.anyio

APP = create_app(Settings(database="unused"))
MIB = 2**20
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def serve(tmp_path):
    @asynccontextmanager
    async def serving(*panel_ids):
        async def served(scope, receive, send):
            await APP({**scope, "state": {"service": service}}, receive, send)

        warm_up()  # Compiling the kernels may take longer than a test is given.
        async with (
            asyncio.timeout(120),
            inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service,
            httpx.AsyncClient(transport=httpx.ASGITransport(served), base_url="http://localhost") as client,
        ):
            await until(lambda: service.is_warm)
            for panel_id in ("panel", *panel_ids):
                await inprocess.register(service, panel_id)
            yield service, client

    return serving


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


class Toil:
    """Stands for engine work that takes the processor, and `nbytes`, until it is told to end."""

    def __init__(self):
        self.may_end, self.nbytes, self.inside = threading.Event(), 0, set()

    def __call__(self):
        pause_point(self.nbytes)
        self.inside.add(threading.get_ident())
        try:
            while not self.may_end.is_set():
                sum(range(2000))
                pause_point()
        finally:
            self.inside.remove(threading.get_ident())


@pytest.fixture
def toil(monkeypatch):
    """Forecasts of 2 points, and records with the id `costly`, toil first."""
    work, forecast, after = Toil(), Belief.forecast, folding.Fold.after

    def toiling_forecast(belief, *, points, horizon_cycles):
        if points == 2:
            work()
        return forecast(belief, points, horizon_cycles)

    def toiling_after(fold, entry):
        if entry.record.id == "costly":
            work()
        return after(fold, entry)

    monkeypatch.setattr(Belief, "forecast", toiling_forecast)
    monkeypatch.setattr(folding.Fold, "after", toiling_after)
    yield work
    work.may_end.set()


def long_forecasts(client, panel_ids):
    return [asyncio.create_task(client.get(f"/v1/panels/{each}/forecast?points=2")) for each in panel_ids]


async def ordinary_work(client):
    (await client.post("/v1/panels/panel/measurements", json=readings(40))).raise_for_status()
    (await client.post("/v1/panels/panel/imports", content="cycle,crack_mm\n1,10.0\n")).raise_for_status()
    (await client.post("/v1/panels", json={"id": "new", "model": model()})).raise_for_status()
    for path in ("/v1/panels/panel/posterior", "/v1/panels/panel/forecast", "/v1/fleet/export", "/metrics"):
        (await client.get(path)).raise_for_status()


async def test_as_many_long_requests_as_the_door_has_places_keep_no_cheap_one_out(serve, toil):
    slow = [f"slow-{number}" for number in range(limits.COSTLY_AT_ONCE)]
    async with serve(*slow) as (_, client):
        crowd = long_forecasts(client, slow)
        await until(lambda: len(toil.inside) == len(slow))
        await ordinary_work(client)
        toil.may_end.set()
        assert {each.status_code for each in await asyncio.gather(*crowd)} == {200}


async def test_long_requests_beyond_their_places_are_refused_so_that_cheap_ones_get_in(serve, toil, monkeypatch):
    monkeypatch.setattr(limits, "LONG_AT_ONCE", 1)
    monkeypatch.setattr(limits, "COSTLY_AT_ONCE", 1)
    async with serve("first", "second") as (_, client):
        (first,) = long_forecasts(client, ["first"])
        await until(lambda: toil.inside)
        refused = await client.get("/v1/panels/second/forecast?points=2")
        assert "long one" in refusal(refused, 503)
        assert refused.headers["retry-after"]
        (await client.post("/v1/panels/panel/measurements", json=readings(200))).raise_for_status()
        toil.may_end.set()
        assert (await first).status_code == 200


async def test_long_records_beyond_their_places_wait_without_a_thread_and_lose_nothing(serve, toil, monkeypatch):
    monkeypatch.setattr(limits, "LONG_AT_ONCE", 2)
    slow, records = [f"slow-{number}" for number in range(6)], readings(3)
    records[1]["id"] = "costly"
    async with serve(*slow) as (service, client):
        sent = [asyncio.create_task(inprocess.ingest(service, records, each)) for each in slow]
        await until(lambda: len(toil.inside) == len(slow) - 4 and service.jobs.budget.waiting == 4)
        (await client.post("/v1/panels/panel/measurements", json={"cycle": 1})).raise_for_status()
        toil.may_end.set()
        assert await asyncio.gather(*sent) == [by_the_engine(records)] * len(slow)


async def test_large_jobs_take_memory_in_turn_and_one_larger_than_the_pool_still_runs(serve, toil):
    toil.nbytes, slow = limits.LARGE_WORK_BYTES_IN_ALL + MIB, [f"large-{number}" for number in range(4)]
    async with serve(*slow, "asked") as (service, client):
        budget = service.jobs.budget
        await inprocess.register(service, "modest", model=model(30_000))
        sent = [service.ingest(ANYONE, each, [Record(cycle=1, id="costly")]) for each in slow]
        await until(lambda: budget.waiting == 3)
        (asked,) = long_forecasts(client, ["asked"])
        await ordinary_work(client)
        await inprocess.ingest(service, readings(1), "modest")
        assert (len(toil.inside), budget.nbytes) == (1, toil.nbytes)
        toil.may_end.set()
        assert [receipt.accepted for receipt in await asyncio.gather(*sent)] == [1] * len(slow)
        assert ((await asked).status_code, budget.nbytes) == (200, 0)


async def test_an_edit_that_waits_for_memory_is_given_up_with_its_caller(serve, toil):
    toil.nbytes = limits.LARGE_WORK_BYTES_IN_ALL
    async with serve("large") as (service, client):
        (holder,) = long_forecasts(client, ["large"])
        await until(lambda: toil.inside)
        repair = {"cycle": 9, "model": {"estimator": {"samples": 200_000}}}
        waiting = asyncio.create_task(client.post("/v1/panels/panel/repairs", json=repair))
        await until(lambda: service.jobs.budget.waiting)
        waiting.cancel()
        assert await inprocess.ingest(service, readings(2)) == by_the_engine(readings(2))
        toil.may_end.set()
        assert (await holder).status_code == 200


async def test_work_that_finds_no_memory_is_told_so(serve, toil, monkeypatch):
    toil.nbytes = limits.LARGE_WORK_BYTES_IN_ALL
    monkeypatch.setattr(limits, "MEMORY_WAIT_SECONDS", 0.1)
    async with serve("large") as (service, client):
        (holder,) = long_forecasts(client, ["large"])
        await until(lambda: toil.inside)
        assert "640 MiB of memory, which is in use" in refusal(await long_forecasts(client, ["panel"])[0], 503)
        async with service.jobs.bodies.room(limits.PARSED_BYTES):
            file = "cycle,crack_mm\n" + "1,10.0\n" * 200_000
            assert "other bodies" in refusal(await client.post("/v1/panels/panel/imports", content=file), 503)
            (await client.post("/v1/panels/panel/measurements", json=[{"cycle": 1}] * 5000)).raise_for_status()
            async with (
                service.jobs.bodies.room(limits.MODEST_WORK_BYTES),
                service.jobs.bodies.room(limits.MODEST_WORK_BYTES),
            ):
                (
                    await client.post("/v1/panels/panel/measurements", json=[{"cycle": 1, "id": "a" * 50}] * 1000)
                ).raise_for_status()
        toil.may_end.set()
        await holder

        monkeypatch.setattr(memory, "ceiling_bytes", lambda: 100 * MIB)
        too_large = await client.post("/v1/panels", json={"id": "new", "model": model(200_000)})
        assert "the service has 100" in refusal(too_large, 503)
        monkeypatch.setattr(Belief, "update", lambda *_: bytes(2**62))
        assert "no memory" in refusal(await client.post("/v1/panels/panel/measurements", json={"cycle": 2}), 503)
        assert service.jobs.budget.nbytes == service.jobs.bodies.nbytes == 0


async def test_a_long_job_that_passes_no_pause_point_does_not_keep_the_processor(serve):
    may_end, is_stuck = threading.Event(), threading.Event()

    def spin(seconds):
        ends = time.thread_time() + seconds
        while time.thread_time() < ends:
            pause_point()

    def stuck():
        spin(0.05)
        is_stuck.set()
        return may_end.wait(120)

    async with serve() as (service, _):
        first = asyncio.create_task(service.compute(stuck))
        await until(is_stuck.is_set)
        await service.compute(spin, 0.1)
        may_end.set()
        assert await first


async def test_an_upload_that_falls_silent_is_given_up(serve, monkeypatch):
    async def stalling():
        yield b" " * MIB
        await asyncio.Event().wait()

    monkeypatch.setattr(limits, "BODY_SILENCE_SECONDS", 0.05)
    async with serve() as (_, client):
        assert "No more of the body" in refusal(await client.post("/v1/measurements", content=stalling()), 408)


def _refused_requests():
    load = {"kind": "samples", "stress_mpa": [0.5, 80.5] * 20_000}
    sound, own = {"cycle": 5, "load": load}, "/v1/panels/panel/measurements"
    yield own, [{"cycle": 1}] * 30_000, 413
    yield own, [sound, {"cycle": "soon"}], 422
    yield own, [sound, {"cycle": 5, "load": {"kind": "stress", "max_mpa": 80, "min_mpa": 0}}], 409
    yield "/v1/panels/unknown/measurements", sound, 404
    yield "/v1/measurements", [{**sound, "panel_id": "unknown"}, {**sound, "panel_id": "panel", "cycle": -1}], 200
    yield "/v1/panels", {"id": "new", "model": {"loading": load}}, 422
    yield "/v1/panels", {"name": "new", "model": {"loading": load}}, 422
    yield "/v1/panels/panel/repairs", {"cycle": 9, "model": {"loading": load, "growth": 1}}, 422
    yield "/v1/panels/panel/imports", ("cycle,crack_mm\n" + "1,10.0\n" * 10_000 + "2,wide\n").encode(), 422


async def test_a_refusal_keeps_no_memory_even_until_the_next_collection(serve):
    async with serve() as (_, client):
        finish_warm_up()
        for path, value, status in _refused_requests():
            body = value if isinstance(value, bytes) else orjson.dumps(value)
            await client.post(path, content=body, headers=JSON)  # What is built on first use stays.
            gc.disable()
            tracemalloc.start()
            try:
                assert (await client.post(path, content=body, headers=JSON)).status_code == status
                # A worker lets go of its job just after the answer. With the collector off, a cycle would stay.
                with suppress(TimeoutError):
                    await asyncio.wait_for(until(lambda: tracemalloc.get_traced_memory()[0] < 250_000), 10)
                kept, peak = tracemalloc.get_traced_memory()
            finally:
                tracemalloc.stop()
                gc.enable()
            # Python keeps some thousands of freed tuples and floats for reuse.
            assert kept < 250_000 < peak, (path, status)
