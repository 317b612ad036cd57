"""A large fleet on PostgreSQL with two workers: each panel gets ten readings with a load, in rotation.

It takes about half an hour, so it is a command of its own:

    python -m benchmarks.service.scale --panels 100000
"""

import argparse
import itertools
import time

import numpy as np
import psutil

from benchmarks import panels, report
from benchmarks.report import Row, require
from benchmarks.service import traffic, wire
from harness.inprocess import sql
from harness.servers import Postgres, Server, wait_until

READINGS, STREAMS, BATCH, CLIENTS, CHUNK = 10, 256, 50, 8, 10_000


def _drive(server, requests, status):
    seconds, answers = wire.drive(server.port, traffic.dealt(requests, CLIENTS))
    for answer in itertools.chain(*answers):
        require(answer.status == status, f"a request was answered {answer}")
    return seconds, [answer.json() for answer in itertools.chain(*answers)]


def _resident(server):
    process = psutil.Process(server.process.pid)
    return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))


def scale(count):
    model, generator = panels.default_model(geometry=panels.PLATE), np.random.default_rng(0)
    streams = [own[:READINGS] for own in panels.simulated(model, range(STREAMS))]
    ids, seconds, memory = [f"panel-{index:07}" for index in range(count)], 0.0, 0
    with Postgres() as postgres, Server(postgres.new_database(), "--workers", "2") as server:
        wait_until(lambda: server.log.count('"Ready"') >= 2, 300, "both workers")
        server.client.put("/v1/templates/skin", json={"model": model}).raise_for_status()
        bodies = ({"id": each, "template": "skin", "asset": each[:-2]} for each in ids)
        spent, _ = _drive(server, [wire.request("POST", "/v1/panels", body) for body in bodies], 201)
        yield Row("Panels registered", count / spent, "a second")

        for number, first in itertools.product(range(READINGS), range(0, count, CHUNK)):
            records = [
                streams[index % STREAMS][number] | {"panel_id": ids[index], "load": panels.stress_near_hoop(generator)}
                for index in range(first, min(first + CHUNK, count))
            ]
            batches = [records[at : at + BATCH] for at in range(0, len(records), BATCH)]
            spent, receipts = _drive(server, [wire.request("POST", "/v1/measurements", each) for each in batches], 200)
            require(sum(each["accepted"] for each in receipts) == len(records), "some records were not taken")
            seconds, memory = seconds + spent, max(memory, _resident(server))
        yield Row(f"Loaded readings, in batches of {BATCH} panels", count * READINGS / seconds, "a second")
        yield Row("Resident memory of both workers", memory / 1e6, "MB")
        [(size,)] = sql(server.database_url, "SELECT pg_database_size(current_database())")
        yield Row("The database", size / 1e9, "GB", f"{size / count / 1e3:.1f} kB a panel")

        waits = [server.client.get("/v1/fleet").raise_for_status().elapsed.total_seconds() for _ in range(9)]
        yield Row("The fleet's first page", 1e3 * float(np.median(waits)), "ms")

        server.client.put("/v1/templates/skin", json={"model": model | {"growth": panels.paris(slower=1.1)}})
        some, began = ids[: count // 10], time.monotonic()
        url = server.client.post("/v1/templates/skin/apply?wait_seconds=1", json={"panel_ids": some}).json()["id"]
        wait_until(lambda: time.sleep(1) or server.client.get(f"/v1/rollouts/{url}").json()["finished"], 3600, "it")
        yield Row(f"Applying a template to {len(some):,} panels", time.monotonic() - began, "s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--panels", type=int, default=100_000)
    count = parser.parse_args().panels
    print(report.machine(), flush=True)
    for row in scale(count):
        print(row, flush=True)
