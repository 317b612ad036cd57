"""What the server and the commands assume of uvicorn, Kubernetes, Prometheus and whoever kills them."""

import asyncio
import signal
import subprocess
import sys
import time

import httpx
import pytest
import uvicorn

from harness import costly
from harness.cases import register
from harness.servers import Server, command, environment, make_keys, receive, send
from striation.service.basics.settings import Settings
from striation.service.operations import server as serving

# The same server, but with uvicorn's times for pings a hundredth of what they were.
HASTY = """
import uvicorn
configure = uvicorn.Config.__init__
def hastily(config, *arguments, **options):
    configure(config, *arguments, **options)
    config.ws_ping_interval /= 100
    config.ws_ping_timeout = config.ws_ping_timeout and config.ws_ping_timeout / 100
uvicorn.Config.__init__ = hastily
"""


def test_a_client_whose_pongs_are_late_is_not_cut_off(tmp_path):
    server = Server(f"sqlite:///{tmp_path / 'fleet.db'}")
    server._command[2] = HASTY + server._command[2]
    with server, server.socket(max_queue=1) as stream:
        for ref in range(5):  # While these answers are unread, the client's library reads no ping either.
            send(stream, ref=ref)
        time.sleep(1.5)
        send(stream, type="measurement", panel_id=register(server.client), cycle=1)
        assert [receive(stream)["type"] for _ in range(6)] == ["error"] * 5 + ["ack"]


def test_a_clients_ping_is_answered_ahead_of_its_backlog(server):
    panel_id = register(server.client)
    endless = {"cycle": 9, "template": costly.TEMPLATE, "model": costly.endless()}

    async def pipeline_behind_a_repair():
        async with httpx.AsyncClient(base_url=server.url, timeout=120, trust_env=False) as client:
            repair = asyncio.create_task(client.post(f"/v1/panels/{panel_id}/repairs", json=endless))
            await asyncio.sleep(0.5)
            with server.socket(close_timeout=1) as stream:
                for _ in range(5000):
                    send(stream, type="measurement", panel_id=panel_id, cycle=1)
                is_answered = stream.ping().wait(20)
            repair.cancel()
            return is_answered

    assert asyncio.run(pipeline_behind_a_repair())


def test_on_windows_the_event_loop_is_one_that_psycopg_takes(monkeypatch):
    configs = []
    for owner, name in ((serving.logs, "configure"), (serving, "_app"), (signal, "signal")):
        monkeypatch.setattr(owner, name, lambda *_, **__: None)
    monkeypatch.setattr(uvicorn, "run", lambda app, **options: configs.append(uvicorn.Config(app, **options)))
    monkeypatch.setattr(sys, "platform", "win32")
    serving.run(Settings(database="unused"))
    assert configs[0].get_loop_factory() is asyncio.SelectorEventLoop


@pytest.mark.parametrize(("value", "port"), [("tcp://127.0.0.1:80", 8000), ("8123", 8123), ("tcp", None)])
def test_the_port_of_a_kubernetes_service_is_not_taken_for_a_setting(tmp_path, monkeypatch, value, port):
    ports = [None]
    monkeypatch.setenv("STRIATION_PORT", value)
    monkeypatch.setattr(serving, "run", lambda settings, **_: ports.append(settings.port))
    result = command("serve", "--database", f"sqlite:///{tmp_path / 'fleet.db'}")
    assert (ports[-1], result.exit_code) == (port, 0 if port else 2)


def test_a_dead_workers_gauges_are_left_out_and_its_counters_stay(tmp_path):
    def worker(code):
        program = [sys.executable, "-c", f"from striation.service.basics import metrics; {code}"]
        shared = environment(PROMETHEUS_MULTIPROC_DIR=str(tmp_path))
        return subprocess.run(program, env=shared, check=True, capture_output=True, text=True).stdout.splitlines()

    worker("metrics.SOCKETS.set(5); metrics.CONFLICTS.inc(3)")
    lines = worker("metrics.SOCKETS.set(2); print(metrics.exposition().decode())")
    assert {"striation_sockets 2.0", "striation_conflicts_total 3.0"} <= set(lines)


# A backup that says when it has begun to copy, and then takes for ever.
STALLED = """
import time
from striation.service.store import transfer
transfer.copy = lambda *_: print("copying", flush=True) or time.sleep(600)
from striation.cli import main
main()
"""


def test_a_killed_backup_leaves_nothing_for_long_and_a_running_one_is_left_alone(tmp_path):
    make_keys(url := f"sqlite:///{tmp_path / 'fleet.db'}")
    (folder := tmp_path / "backups").mkdir()
    program = [sys.executable, "-c", STALLED, "backup", folder / "stalled.db", "--database", url]
    options = {"stdout": subprocess.PIPE, "env": environment()}
    with subprocess.Popen(program, **options) as ended, subprocess.Popen(program, **options) as killed:
        try:
            assert ended.stdout.readline() == killed.stdout.readline() == b"copying\n"
            killed.kill()
            killed.wait()
            assert len(list(folder.iterdir())) == 2
            assert command("backup", folder / "whole.db", "--database", url).exit_code == 0
            assert len(list(folder.iterdir())) == 2
        finally:
            ended.terminate()
            killed.kill()
    assert [each.name for each in folder.iterdir()] == ["whole.db"]
