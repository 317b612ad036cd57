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
from striation.service.store import tables

READINGS, STREAMS, BATCH, CLIENTS, CHUNK = 10, 256, 50, 16, 4_000
REGISTERED = 1_000
"""Over HTTP. The other panels are copies of the first, made in the database."""
_OWN = {"id": "'panel-' || lpad(n::text, 7, '0')", "asset": "'panel-' || lpad((n / 100)::text, 5, '0')", "version": "n"}


def _drive(server, requests, status):
    # Connections that are opened together mostly reach one worker, so each request has its own.
    seconds, answers = wire.drive(server.port, traffic.dealt(requests, CLIENTS), keeps_alive=False)
    for answer in itertools.chain(*answers):
        require(answer.status == status, f"a request was answered {answer}")
    return seconds, [answer.json() for answer in itertools.chain(*answers)]


def _copy_first_panel(url, first, end):
    for table in (tables.panels, tables.lives, tables.model_versions, tables.changes, tables.statements):
        key, own = ("pk", _OWN) if table is tables.panels else ("panel_pk", {})
        columns = {each.name: own.get(each.name, each.name) for each in table.c if each.name != "pk"} | {key: "n + 1"}
        source = f"{table.name}, generate_series({first}, {end - 1}) AS n WHERE {key} = 1"
        sql(url, f"INSERT INTO {table.name} ({', '.join(columns)}) SELECT {', '.join(columns.values())} FROM {source}")
    sql(url, "ANALYZE")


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
        bodies = [{"id": each, "template": "skin", "asset": each[:-2]} for each in ids[:REGISTERED]]
        spent, _ = _drive(server, [wire.request("POST", "/v1/panels", body) for body in bodies], 201)
        yield Row("Panels registered", len(bodies) / spent, "a second")
        _copy_first_panel(server.database_url, len(bodies), count)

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

        ways = [(f"Readings 1 to {backlog}, each panel's in one post", backlog, backlogs)] * bool(backlog)
        ways += [(f"Reading {n + 1}, from each panel in turn", 1, partial(sweep, n)) for n in range(backlog, READINGS)]
        for work, each, requests in ways:
            seconds = 0.0
            for first in range(0, count, CHUNK):
                indices = range(first, min(first + CHUNK, count))
                spent, receipts = _drive(server, requests(indices), 200)
                require(sum(own["accepted"] for own in receipts) == each * len(indices), "records were lost")
                print(f"{work}: {indices.stop:,} panels, the last in {spent:.1f} s", file=sys.stderr)
                seconds, memory = seconds + spent, max(memory, _resident(server))
            yield Row(work, count * each / seconds, "a second")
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
