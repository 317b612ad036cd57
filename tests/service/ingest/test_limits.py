"""No caller, however large, slow or costly, gets in the others' way."""

import asyncio
import http.client
import itertools
import json
import threading
from contextlib import closing, nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed

from harness import inprocess
from harness.cases import get, post, readings, refusal, register
from harness.servers import receive, send
from striation.engine import Record
from striation.service.basics import limits
from striation.service.callers.access import ANYONE
from striation.service.callers.problems import RefusalError
from striation.service.ingest import folding, many_panels
from striation.service.ingest.hub import Hub, Subscriber
from striation.service.ingest.parsing import require_modest
from striation.service.store.pushes import PROGNOSIS, Push


def test_an_oversized_body_is_refused_before_it_is_sent_or_as_it_comes(server):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request("POST", "/v1/measurements", headers={"Content-Length": str(limits.BODY_BYTES + 1)})
        assert connection.getresponse().status == 413
    chunks = (b" " * 2**20 for _ in range(limits.BODY_BYTES // 2**20 + 1))
    assert "32 MiB" in refusal(server.client.post("/v1/measurements", content=chunks), 413)


def test_an_oversized_message_closes_its_socket(server):
    def exchange(stream):
        stream.send(b" " * (limits.BODY_BYTES + 1))
        receive(stream)

    with server.socket() as stream, pytest.raises(ConnectionClosed):
        exchange(stream)


def test_long_lists_and_deep_nesting_are_refused(server):
    panel_id, many = register(server.client), [{"cycle": 1}] * (limits.BATCH_RECORDS + 1)
    for path in (f"/v1/panels/{panel_id}/measurements", "/v1/measurements"):
        assert "10001 records" in refusal(server.client.post(path, json=many), 413)
    assert post(server.client, panel_id, many[1:])["duplicates"] == limits.BATCH_RECORDS - 1
    for path in ("/v1/panels", "/v1/measurements"):
        response = server.client.post(path, content="[" * 100_000, headers={"Content-Type": "application/json"})
        assert "nested" in refusal(response, 422)
    with server.socket() as stream:
        send(stream, type="subscribe", panel_ids=[f"p{n}" for n in range(limits.SUBSCRIPTIONS_PER_SOCKET + 1)])
        assert "10000" in receive(stream)["problem"]["detail"]


@given(st.lists(st.text('[]{}"\\a', max_size=60), min_size=1, max_size=limits.NESTING + 8))
def test_nesting_is_counted_outside_strings_only(texts):
    value = None
    for level, text in enumerate(texts):
        value = [text, value] if level % 2 else {text: value}
    require_modest(json.dumps(texts).encode())
    padded = b"[" * (limits.NESTING - len(texts)) + json.dumps(value).encode()
    if len(texts) <= limits.NESTING:
        require_modest(padded)
    with pytest.raises(RefusalError, match="nested"):
        require_modest(b"[" + padded)


@given(st.lists(st.integers(limits.FIELDS - 2, limits.FIELDS + 1), min_size=1, max_size=4), st.booleans())
def test_fields_are_counted_for_each_object_alone(sizes, are_nested):
    objects = [{f"{number}:": [] for number in range(size)} for size in sizes]
    if are_nested:
        for outer, inner in itertools.pairwise(objects):
            outer["100:"] = inner
    text = json.dumps(objects[0] if are_nested else objects).encode()
    with pytest.raises(RefusalError, match="201 fields") if max(sizes) > limits.FIELDS else nullcontext():
        require_modest(text)


def test_a_body_with_a_multitude_of_faults_is_refused_without_listing_them(server):
    path = f"/v1/panels/{register(server.client)}/measurements"
    sizes_by_cycle = dict.fromkeys(range(5000), 10.0)
    for each in (path, "/v1/panels"):
        assert "5000 fields" in refusal(server.client.post(each, json=sizes_by_cycle), 422)
    as_text = {"cycle": 9, "load": {"kind": "samples", "stress_mpa": ["1.5"] * 5000}}
    detail = refusal(server.client.post(path, json=as_text), 422)
    assert ("stress_mpa[0] is '1.5'" in detail, "[1]" in detail) == (True, False)


def test_a_file_sent_without_a_content_type_is_not_held_to_the_limits_of_json(server):
    file = f"cycle,crack_mm,remark\n100,10.2,{'[' * 40}\n"
    response = server.client.post(f"/v1/panels/{register(server.client)}/imports", content=file)
    assert response.json().get("accepted") == 1, response.text


def test_a_subscriber_that_never_reads_holds_nobody_up_and_is_owed_only_the_newest(server):
    panel_id, records = register(server.client), readings(100)
    with server.socket(max_queue=1, max_size=None) as deaf, server.socket() as keen:
        for stream in (deaf, keen):
            send(stream, type="subscribe", panel_ids=[panel_id])
            receive(stream)
        # Unread errors stop the client's library from reading, and a long one then fills the pipe.
        for ref in (1, 2, 3, "x" * 12_000_000):
            send(deaf, ref=ref)
        for record in records:
            assert post(server.client, panel_id, record)["prognosis"] == receive(keen)["prognosis"]

        backlog = []
        while not backlog or backlog[-1]["revision"] < len(records):
            if (message := receive(deaf))["type"] == "prognosis":
                backlog.append(message["prognosis"])
            elif message["ref"] not in (1, 2, 3):
                backlog.clear()
    assert len(backlog) <= 2
    assert backlog[-1] == get(server.client, panel_id)


@pytest.mark.anyio
async def test_what_waits_for_a_subscriber_is_bounded_and_an_overflow_is_made_good_from_the_table():
    reads = []

    async def read(query, *_):
        reads.append(query.__name__)
        return []

    hub, subscriber = Hub(), Subscriber(ANYONE, read)
    hub.subscribe(subscriber, None)
    await subscriber.take()
    hub.deliver([Push(f"p{number}", None, PROGNOSIS, "state", 1) for number in range(50_000)])
    taken = []
    while subscriber.wake.is_set():
        taken += await subscriber.take()
    assert len(taken) <= 20_000
    assert reads == ["poll_page", "poll_page"]
    hub.deliver([Push("p49999", None, PROGNOSIS, "older", 0)])
    assert await subscriber.take() == []


@pytest.fixture
def costly_work_may_end(monkeypatch):
    """Records with the id `costly` take until this is set."""
    release, after = threading.Event(), folding.Fold.after

    def slowed(fold, entry):
        assert entry.record.id != "costly" or release.wait(60)
        return after(fold, entry)

    monkeypatch.setattr(folding.Fold, "after", slowed)
    yield release
    release.set()


@pytest.mark.anyio
async def test_one_request_for_many_costly_panels_starves_no_other(tmp_path, costly_work_may_end):
    async with inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        slow = [f"slow-{number}" for number in range(80)]  # More than there are threads.
        for panel_id in ("panel", *slow):
            await inprocess.register(service, panel_id)
        parsed = [many_panels.Addressed(panel_id, Record(cycle=1, id="costly")) for panel_id in slow]
        request = asyncio.create_task(many_panels.take_each(service, ANYONE, parsed, 0))
        await asyncio.sleep(0.05)
        async with asyncio.timeout(30):
            for record in readings(5):
                await inprocess.ingest(service, [record])
        assert not request.done()
        costly_work_may_end.set()
        assert [receipt.accepted for receipt in await request] == [1] * len(slow)


@pytest.mark.anyio
async def test_on_postgresql_no_other_panel_waits_for_the_commit_of_a_long_batch(postgres):
    committing, release, records = threading.Event(), threading.Event(), readings(501)

    def slow_commit(_, panels):
        if panels[0].revision == len(records):
            committing.set()
            assert release.wait(60)

    async with inprocess.running(postgres.new_database()) as service:
        for panel_id in ("panel", "long"):
            await inprocess.register(service, panel_id)
        service.hooks.append(slow_commit)
        long = asyncio.create_task(inprocess.ingest(service, records, "long"))
        try:
            assert await asyncio.to_thread(committing.wait, 60)
            await asyncio.wait_for(inprocess.ingest(service, readings(1)), 30)
        finally:
            release.set()
        assert (await long)["measurements"] == len(records)


@pytest.mark.anyio
async def test_full_queues_refuse_at_once_and_take_work_again_later(tmp_path, costly_work_may_end, monkeypatch):
    monkeypatch.setattr(limits, "QUEUED_UNITS_PER_PANEL", 3)
    monkeypatch.setattr(limits, "QUEUED_UNITS", 5)
    async with inprocess.running(f"sqlite:///{tmp_path / 'fleet.db'}") as service:
        for panel_id in ("panel", "other"):
            await inprocess.register(service, panel_id)
        held_up = service.ingest(ANYONE, "panel", [Record(cycle=1, id="costly"), Record(cycle=2), Record(cycle=3)])
        for panel_id, count, status in (("panel", 1, 429), ("other", 3, 503)):
            with pytest.raises(RefusalError) as refused:
                await inprocess.ingest(service, readings(count), panel_id)
            assert (refused.value.status, refused.value.retry_after) == (status, 1)
        costly_work_may_end.set()
        await held_up
        assert (await inprocess.ingest(service, readings(3), "other"))["measurements"] == 3
