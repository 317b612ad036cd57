"""Against a real server: work whose caller has left stops, and what cannot be afforded is refused unparsed."""

import http.client
import json
from contextlib import closing, contextmanager

import psutil
import pytest

from harness import costly
from harness.cases import get, metric, post, readings, refusal, register, unique
from harness.servers import wait_until

ENDLESS = {"template": costly.TEMPLATE, "model": costly.endless()}


def processor_seconds(server):
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


@contextmanager
def in_hand(server, method, path, body=None):
    """The request is being worked on inside the `with`, and its caller hangs up at the end."""
    before = processor_seconds(server)
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request(method, path, body and json.dumps(body), {"Content-Type": "application/json"})
        wait_until(lambda: processor_seconds(server) > before + 0.3, 120)
        yield


@contextmanager
def stopping_one_job(server):
    stopped = metric(server.client, "striation_stopped_jobs_total", cause="abandoned")
    yield
    wait_until(lambda: metric(server.client, "striation_stopped_jobs_total", cause="abandoned") == stopped + 1)
    wait_until(lambda: not any(metric(server.client, f"striation_{name}") for name in ("long_jobs", "work_bytes")))


def test_a_forecast_stops_when_its_caller_leaves(server):
    levels = [{"kind": "stress", "cycles": 5, "max_mpa": 60 + step, "min_mpa": step} for step in range(32)]
    panel_id = register(
        server.client, template=costly.TEMPLATE, model={"loading": {"kind": "blocks", "blocks": levels}}
    )
    with stopping_one_job(server), in_hand(server, "GET", f"/v1/panels/{panel_id}/forecast?points=1000"):
        pass


def test_a_registration_holds_up_no_other_and_stops_when_its_caller_leaves(server):
    panel_id = unique()
    with stopping_one_job(server), in_hand(server, "POST", "/v1/panels", {"id": panel_id, **ENDLESS}):
        post(server.client, register(server.client), readings(2))
    refusal(server.client.get(f"/v1/panels/{panel_id}"), 404)


def test_a_repair_whose_caller_leaves_changes_nothing_and_frees_its_panel(server):
    panel_id = register(server.client)
    with stopping_one_job(server), in_hand(server, "POST", f"/v1/panels/{panel_id}/repairs", {"cycle": 9, **ENDLESS}):
        pass
    post(server.client, panel_id, readings(2))
    assert len(get(server.client, panel_id, "lives")["items"]) == 1


def test_the_reading_of_a_file_stops_when_its_caller_leaves(server):
    path, file = f"/v1/panels/{register(server.client)}/imports", "cycle,crack_mm\n" + "1,10.5\n" * 240_000
    with stopping_one_job(server), closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("POST", path, file)
        wait_until(lambda: metric(server.client, "striation_long_jobs"))


def test_records_are_stored_even_if_their_sender_leaves(server):
    panel_id = register(server.client, model=costly.large(samples=20_000))
    with in_hand(server, "POST", f"/v1/panels/{panel_id}/measurements", readings(400)):
        pass
    wait_until(lambda: get(server.client, panel_id)["measurements"] == 400, 120)


@pytest.mark.parametrize(
    ("route", "head", "item", "tail", "status", "reason"),
    [
        ("/v1/measurements", b"[", b"{},", b"{}]", 413, "Send at most 10000"),
        ("/v1/measurements", b'[{"load":{"blocks":[', b"[],", b"{}]}}]", 413, "objects and lists"),
        ("/v1/panels", b"[", b"{},", b"{}]", 422, "Send a JSON object"),
        ("/v1/panels", b'{"id":"p","tags":[', b"{},", b"{}]}", 413, "objects and lists"),
        ("/v1/maps/fit", b'{"k":[', b"1,", b"1]}", 413, "values"),
    ],
)
def test_a_body_of_countless_small_things_is_refused_before_it_is_parsed(
    server, route, head, item, tail, status, reason
):
    # Its last byte is missing, so a parser that read it through would complain of that instead.
    body = head + item * (12 * 2**20 // len(item)) + tail[:-1]
    response = server.client.post(route, content=body, headers={"Content-Type": "application/json"})
    assert reason in refusal(response, status)
