"""A crowd of costly requests holds up neither records nor the same questions about another panel."""

import asyncio
import threading
from contextlib import asynccontextmanager

import httpx
import pytest
from fastapi.routing import APIRoute

from harness import inprocess
from striation.engine import Belief
from striation.service.api.dependencies import COSTLY
from striation.service.basics import limits
from striation.service.basics.settings import Settings
from striation.service.callers.problems import RefusalError
from striation.service.ingest.admission import Admission
from striation.service.operations.app import create_app

pytestmark = pytest.mark.anyio

APP = create_app(Settings(database="unused"))


@asynccontextmanager
async def client_of(service):
    async def served(scope, receive, send):
        await APP({**scope, "state": {"service": service}}, receive, send)

    async with httpx.AsyncClient(transport=httpx.ASGITransport(served), base_url="http://localhost") as client:
        yield client


def test_the_routes_that_run_the_engine_for_their_answer_take_turns():
    costly = {
        route.path.split("/")[-1]
        for route in APP.routes
        if isinstance(route, APIRoute) and route.dependencies == COSTLY
    }
    assert costly >= {
        *("posterior", "forecast", "save", "what-if", "risk", "cheapest-repair", "inspection-value"),
        *("learn", "fit", "rate-uncertainty", "imports", "export", "assets", "outlook"),
    }


async def test_more_costly_requests_than_there_are_threads_starve_no_other_panel(tmp_path, monkeypatch):
    release, forecast = threading.Event(), Belief.forecast

    def slowed(belief, *, points, horizon_cycles):
        assert points != 2 or release.wait(60)
        return forecast(belief, points=points, horizon_cycles=horizon_cycles)

    monkeypatch.setattr(Belief, "forecast", slowed)
    monkeypatch.setattr(limits, "COSTLY_QUEUED_PER_SUBJECT", 80)
    async with inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service, client_of(service) as client:
        for panel_id in ("slow", "panel"):
            await inprocess.register(service, panel_id)
        crowd = [asyncio.create_task(client.get("/v1/panels/slow/forecast?points=2")) for _ in range(81)]
        try:
            async with asyncio.timeout(30):
                one_too_many = await next(asyncio.as_completed(crowd))
                for panel_id in ("slow", "panel"):
                    (await client.post(f"/v1/panels/{panel_id}/measurements", json={"cycle": 1})).raise_for_status()
                (await client.get("/v1/panels/panel/forecast")).raise_for_status()
        finally:
            release.set()
        assert (one_too_many.status_code, one_too_many.headers["retry-after"]) == (429, "1")
        assert [each.status_code for each in await asyncio.gather(*crowd)].count(200) == 80


async def test_only_so_many_run_at_once_and_one_that_gives_up_frees_its_place(monkeypatch):
    monkeypatch.setattr(limits, "QUEUED_JOBS", limits.COSTLY_AT_ONCE + 1)
    admission, running = Admission(), set()

    async def request(subject):
        async with admission.turn(subject):
            running.add(subject)
            await asyncio.Event().wait()

    tasks = [asyncio.create_task(request(subject)) for subject in range(limits.COSTLY_AT_ONCE + 2)]
    with pytest.raises(RefusalError, match="Too much work"):
        await tasks.pop()
    assert running == set(range(limits.COSTLY_AT_ONCE))
    tasks[0].cancel()
    async with asyncio.timeout(30):
        while limits.COSTLY_AT_ONCE not in running:
            await asyncio.sleep(0)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
