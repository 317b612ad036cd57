import json
import signal
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import striation.client
from harness.cases import by_the_engine, essence, every_item, get, model, post, readings, register, unique
from harness.receivers import HttpReceiver
from harness.relay import Relay
from harness.servers import environment, free_port, wait_until
from striation.client import Client, RefusedError, SpoolError, UnavailableError
from striation.engine import Record


@pytest.fixture
def spool(tmp_path):
    return tmp_path / "gateway" / "records.spool"


@pytest.fixture
def offline(spool):
    """A client of a port on which nothing listens."""
    with Client(f"http://127.0.0.1:{free_port()}", spool=spool, patience_seconds=0) as client:
        yield client


def stored(server, panel_id):
    return every_item(server.client, f"/v1/panels/{panel_id}/measurements", limit=10_000, retracted=True)


def test_it_imports_without_the_engine_or_its_libraries():
    script = "import json, sys, striation.client; print(json.dumps(list(sys.modules)))"
    loaded = set(json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment())))
    assert "httpx" in loaded
    assert not loaded & {"numba", "numpy", "pydantic", "sqlalchemy", "websockets", "striation.engine"}
    assert all(hasattr(striation.client, name) for name in striation.client.__all__)


def test_records_of_every_form_are_sent_and_the_life_is_read(sqlite_site):
    panel_id, (first, second, third, fourth) = register(sqlite_site.client), readings(4)
    with Client(f"{sqlite_site.url}/", sqlite_site.key) as client:
        assert client.send(panel_id, first | {"observed_at": datetime.now(UTC)}).accepted == 1
        from_numpy = {"cycle": np.int64(third["cycle"]), "crack_mm": np.float64(third["crack_mm"])}
        report = client.send(panel_id, iter([Record(**second), from_numpy, fourth, fourth]))
        assert (report.accepted, report.duplicates, report.prognoses) == (3, 1, {panel_id: client.rul(panel_id)})
        assert client.rul(panel_id)["rul"] == by_the_engine([first, second, third, fourth])["rul"]
        assert client.rul(panel_id, [0.9])["rul_at"][0]["reliability"] == 0.9
        for mistake in ("12.5", [{"cycle": 9000}, 7], {"cycle": {9000}}):
            with pytest.raises(TypeError):
                client.send(panel_id, mistake)
        assert client.rul(panel_id)["cycle"] == fourth["cycle"]
        with pytest.raises(RefusedError, match="names no panel"):
            client.rul("..")


def test_a_flush_of_10000_records_that_is_killed_delivers_each_exactly_once(server, offline, spool):
    panel_id = register(server.client, model=model(100))
    records = [{"cycle": number // 4 + 1, "id": f"{number:05}"} for number in range(10_000)]
    assert offline.send(panel_id, records).pending == 10_000
    script = "import sys; from striation.client import Client; Client(sys.argv[1], spool=sys.argv[2]).flush()"
    for passed in (0, 2500, 6000):
        with Relay(server.port) as relay:
            arguments = [sys.executable, "-c", script, f"http://127.0.0.1:{relay.port}", spool]
            with subprocess.Popen(arguments, env=environment(no_proxy="127.0.0.1")) as gateway:
                try:
                    wait_until(lambda passed=passed: get(server.client, panel_id)["measurements"] > passed, 300)
                    relay.freeze()  # The answer to the batch in hand is lost.
                finally:
                    gateway.kill()
            assert gateway.returncode == -signal.SIGKILL
    with Client(server.url, spool=spool, timeout_seconds=300) as client:
        report = client.flush()
    assert (report.pending, report.refused, 0 < report.accepted < 4000) == (0, [], True)
    assert [each["id"] for each in stored(server, panel_id)] == [each["id"] for each in records]
    assert get(server.client, panel_id)["revision"] == 10_000


def test_refused_records_are_set_aside_and_an_unknown_panels_wait(server, offline, spool, caplog):
    known, unknown, good = register(server.client), unique("a"), readings(7)
    bad = [{"cycle": 5, "crack_mm": float("inf")}, {"cycle": 6, "crack_mm": 9800}, good[0] | {"crack_mm": 1.0}]
    offline.send(unknown, good)
    offline.send(known, [*good[:3], bad[0], *good[3:], *bad[1:]])
    assert "does not answer" in offline.flush().error
    with Client(server.url, spool=spool) as client:
        report = client.flush()
        assert (report.accepted, report.pending, unknown in report.error) == (7, 7, True)
        assert [(each.record, each.status) for each in report.refused] == list(zip(bad, (422, 422, 409), strict=True))
        assert "check the unit" in caplog.text
        register(server.client, id=unknown)
        assert (client.flush().accepted, client.flush().pending) == (7, 0)
    assert (offline.refused(forget=True), offline.refused()) == (report.refused, [])
    assert essence(get(server.client, known)) == by_the_engine(good)


def test_without_a_spool_whatever_is_not_taken_raises(server):
    panel_id = register(server.client)
    with Client(server.url) as client, pytest.raises(RefusedError, match="crack_mm is -1") as raised:
        client.send(panel_id, [{"cycle": 1, "crack_mm": -1}, {"cycle": 2}])
    assert (raised.value.report.accepted, get(server.client, panel_id)["cycle"]) == (1, 2)
    with Client(f"http://127.0.0.1:{free_port()}", patience_seconds=0) as client, pytest.raises(UnavailableError):
        client.send(panel_id, {"cycle": 3})


def test_a_wrong_key_loses_nothing(sqlite_site, spool):
    panel_id = register(sqlite_site.client)
    for key, pending in (("stri_wrong", 1), (sqlite_site.keys["viewer"], 1), (sqlite_site.key, 0)):
        with Client(sqlite_site.url, key, spool) as client:
            assert (client.send(panel_id, {"cycle": 1}) if key == "stri_wrong" else client.flush()).pending == pending
    assert get(sqlite_site.client, panel_id)["cycle"] == 1


@pytest.mark.parametrize("status", [200, 302, 400, 404, 422, 500])
def test_an_answer_that_is_not_the_services_loses_nothing(spool, status):
    with HttpReceiver(lambda *_: status) as portal, Client(portal.url, spool=spool) as client:
        report = client.send("keel", {"cycle": 1})
        assert (report.pending, client.refused(), "not as Striation does" in report.error) == (1, [], True)


def test_a_busy_service_is_asked_again_and_a_proxys_limit_splits_the_list(server):
    panel_id, setbacks = register(server.client), [503, 429]

    def proxy(path, body):
        if setbacks or len(body) > 200:
            return setbacks.pop() if setbacks else 413
        return 200, server.client.post(path, content=body).content

    with HttpReceiver(proxy) as front, Client(front.url, patience_seconds=120) as client:
        assert client.send(panel_id, readings(20)).accepted == 20
    assert essence(get(server.client, panel_id)) == by_the_engine(readings(20))


def test_a_record_that_waited_long_is_dated_by_when_it_was_spooled(server, offline, spool, monkeypatch):
    panel_id, then = register(server.client), round(time.time()) - 30 * 86_400
    post(server.client, panel_id, first := {"cycle": 1, "crack_mm": 10.0})  # As if its answer had been lost.
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: then)
        offline.send(panel_id, [first, {"cycle": 2, "observed_at": "2026-01-01T00:00:00Z"}, {"cycle": 3}])
    offline.send(panel_id, {"cycle": 4})
    with Client(server.url, spool=spool) as client:
        report = client.flush()
    assert (report.pending, report.refused) == (0, [])
    assert [each.get("observed_at") for each in stored(server, panel_id) if not each["retracted"]][1:] == [
        "2026-01-01T00:00:00Z",
        f"{datetime.fromtimestamp(then, UTC):%FT%TZ}",
        None,
    ]


def test_an_assets_records_are_spooled_too_and_a_panels_refusal_is_reported(server, offline, spool):
    asset = unique("line 4/")
    _, later = register(server.client, asset=asset), register(server.client, asset=asset, start_cycle=150)
    offline.send_for_asset(asset, [{"cycle": 100}, {"cycle": 200}])
    with Client(server.url, spool=spool) as client:
        report = client.flush()
    assert (report.accepted, report.pending) == (3, 0)
    assert [(each.record, each.panel_id, each.asset) for each in report.refused] == [({"cycle": 100}, later, asset)]


def test_the_services_remarks_reach_the_sender(server, caplog):
    asset = unique("asset")
    panel_id, _ = sorted(register(server.client, asset=asset) for _ in range(2))
    with Client(server.url) as client:
        assert client.send_for_asset(asset, {"cycle": 2000}).remarks == []
        (of_asset,) = client.send_for_asset(asset, {"cycle": 5}).remarks
        (of_panel,) = client.send(panel_id, {"cycle": 6}).remarks
    assert of_asset["code"] == of_panel["code"] == "behind_counter"
    assert f"{panel_id}' and 1 more" in of_asset["message"]
    assert of_panel["message"] in caplog.text


def test_a_file_that_is_no_spool_is_left_as_it_is(server, tmp_path):
    (notes := tmp_path / "notes.csv").write_text("cycle,crack_mm\n" * 100)
    for path in (notes, tmp_path, Path(server.database_url.removeprefix("sqlite:///"))):
        with pytest.raises(SpoolError, match=path.name):
            Client(server.url, spool=path)
    assert notes.read_text() == "cycle,crack_mm\n" * 100


def test_following_says_when_it_is_offline_and_catches_up(sqlite_site):
    admin, asset = sqlite_site.client, unique("asset")
    panel_id = register(admin, asset=asset)
    admin.put(f"/v1/alert-rules/{asset}", json={"kind": "rul", "below_cycles": 1e9, "asset": asset})
    with Relay(sqlite_site.port) as relay, Client(f"http://127.0.0.1:{relay.port}", sqlite_site.key) as client:
        with closing(client.follow([panel_id])) as messages:
            assert next(messages)["alert"]["cleared_at"] is None
            assert next(messages)["prognosis"]["cycle"] == 0
            relay.cut()
            assert next(messages)["type"] == "offline"
            post(admin, panel_id, {"cycle": 10})
            admin.delete(f"/v1/alert-rules/{asset}")
            assert next(messages)["alert"]["cleared_at"] is not None
            assert next(messages)["prognosis"]["cycle"] == 10
        with pytest.raises(RefusedError, match="names no panel"):
            next(client.follow(["nobody"]))
    with Client(sqlite_site.url, "stri_wrong") as client, pytest.raises(RefusedError, match="key"):
        next(client.follow())
