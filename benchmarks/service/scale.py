"""A large fleet on PostgreSQL with two workers: each panel gets ten readings with a load.

The first come as each panel's backlog, and the last one at a time from each panel in turn, so that each misses the
cache. It takes over half an hour, and so is a command of its own:

    python -m benchmarks.service.scale --panels 100000
"""

import argparse
import itertools
import sys
import time
from functools import partial

import numpy as np
import psutil

from benchmarks import panels, report
from benchmarks.report import Row, require
from benchmarks.service import traffic, wire
from harness.inprocess import sql
from harness.servers import Postgres, Server, wait_until

READINGS, STREAMS, BATCH, CLIENTS, CHUNK = 10, 256, 50, 16, 4_000


def _drive(server, requests, status):
    seconds, answers = wire.drive(server.port, traffic.dealt(requests, CLIENTS))
    for answer in itertools.chain(*answers):
        require(answer.status == status, f"a request was answered {answer}")
    return seconds, [answer.json() for answer in itertools.chain(*answers)]


def _resident(server):
    process = psutil.Process(server.process.pid)
    return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))


def scale(count, backlog):
    model, generator = panels.default_model(geometry=panels.PLATE), np.random.default_rng(0)
    streams = [own[:READINGS] for own in panels.simulated(model, range(STREAMS))]
    ids, memory = [f"panel-{index:07}" for index in range(count)], 0
    with Postgres() as postgres, Server(postgres.new_database(), "--workers", "2") as server:
        wait_until(lambda: server.log.count('"Ready"') >= 2, 300, "both workers")
        server.client.put("/v1/templates/skin", json={"model": model}).raise_for_status()

        def registrations(indices):
            bodies = ({"id": ids[index], "template": "skin", "asset": ids[index][:-2]} for index in indices)
            return [wire.request("POST", "/v1/panels", body) for body in bodies]

        def records(index, numbers):
            return [streams[index % STREAMS][n] | {"load": panels.stress_near_hoop(generator)} for n in numbers]

        def backlogs(indices):
            paths = {index: f"/v1/panels/{ids[index]}/measurements" for index in indices}
            return [wire.request("POST", path, records(index, range(backlog))) for index, path in paths.items()]

        def sweep(number, indices):
            each = [records(index, [number])[0] | {"panel_id": ids[index]} for index in indices]
            return [
                wire.request("POST", "/v1/measurements", each[at : at + BATCH]) for at in range(0, len(each), BATCH)
            ]

        ways = [("Panels registered", 0, registrations)]
        ways += [(f"Readings 1 to {backlog}, each panel's in one post", backlog, backlogs)] * bool(backlog)
        ways += [(f"Reading {n + 1}, from each panel in turn", 1, partial(sweep, n)) for n in range(backlog, READINGS)]
        for work, each, requests in ways:
            seconds = 0.0
            for first in range(0, count, CHUNK):
                indices = range(first, min(first + CHUNK, count))
                spent, receipts = _drive(server, requests(indices), 200 if each else 201)
                require(sum(own.get("accepted", 0) for own in receipts) == each * len(indices), "records were lost")
                print(f"{work}: {indices.stop:,} panels, the last in {spent:.1f} s", file=sys.stderr)
                seconds, memory = seconds + spent, max(memory, _resident(server))
            yield Row(work, count * (each or 1) / seconds, "a second")
        yield Row("Resident memory of both workers", memory / 1e6, "MB")
        [(size,)] = sql(server.database_url, "SELECT pg_database_size(current_database())")
        yield Row("The database", size / 1e9, "GB", f"{size / count / 1e3:.1f} kB a panel")

        waits = [server.client.get("/v1/fleet").raise_for_status().elapsed.total_seconds() for _ in range(9)]
        yield Row("The fleet's first page", 1e3 * float(np.median(waits)), "ms")

        server.client.put("/v1/templates/skin", json={"model": model | {"growth": panels.paris(slower=1.1)}})
        some, began = ids[: count // 10], time.monotonic()
        rollout = server.client.post("/v1/templates/skin/apply?wait_seconds=1", json={"panel_ids": some}).json()
        while not rollout["finished"]:
            time.sleep(1)
            rollout = server.client.get(f"/v1/rollouts/{rollout['id']}").raise_for_status().json()
        require(rollout["changed"] == len(some), f"the template reached {rollout['changed']} panels")
        yield Row(f"Applying a template to {len(some):,} panels", time.monotonic() - began, "s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--panels", type=int, default=100_000)
    parser.add_argument("--backlog", type=int, default=8, choices=range(READINGS + 1), help="Of the ten readings.")
    options = parser.parse_args()
    print(report.machine(), flush=True)
    for row in scale(options.panels, options.backlog):
        print(row, flush=True)
