"""The fault study: two replicas and eight writers on overlapping panels, while things are broken.

    python -m tests.service.operations.faults --faults 1000 --fleets 5

After each fault, records and pushes must flow again within 30 s. At the end every panel must hold exactly the
acknowledged records, and give the prognosis of a clean run.
"""

import argparse
import itertools
import json
import math
import os
import random
import statistics
import sys
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial

from harness.cases import essence, every_item, get, post, register
from harness.servers import Server, wait_until
from harness.tcp_postgres import TcpPostgres
from striation.service.basics.settings import Settings
from striation.service.operations import verification
from striation.service.store.database import Database
from tests.service.operations.broken_fleet import FAULTS, PATIENCE_SECONDS, Fleet
from tests.service.operations.flow import Flow
from tests.service.operations.writers import Writers

PANELS = 6
RECOVERY_SECONDS = 30
USUAL_TIMEOUT_SECONDS = Settings.model_fields["timeout_seconds"].default
FAILURES = ("lost", "doubled", "wrong_prognoses", "failing_verify", "errors_logged", "slow_recoveries")


def study(postgres, clean_client, *, faults, seed=0, timeout_seconds=USUAL_TIMEOUT_SECONDS, until=math.inf):
    """Run the study. Return the tally of records and failures, and for each kind of fault the seconds to recover."""
    chance, recoveries = random.Random(seed), defaultdict(list)
    rounds = (chance.sample(FAULTS, len(FAULTS)) for _ in itertools.count())
    with ExitStack() as stack:
        fleet = Fleet(stack, postgres, chance, timeout_seconds)
        client = fleet.replicas[0].server.client
        writers = Writers(fleet, [register(client) for _ in range(PANELS)])
        flow = Flow(stack, fleet, writers)
        with ThreadPoolExecutor(8) as threads:
            writing = [threads.submit(writers.write, index) for index in range(8)]
            try:
                for count, fault in enumerate(itertools.islice(itertools.chain.from_iterable(rounds), faults)):
                    if time.time() > until:
                        break
                    fleet.is_harshest = count < len(FAULTS)
                    seconds = _recovery_from(fault, fleet, writers, flow, chance)
                    recoveries[fault.__name__].append(seconds)
                    told = f"{fault.__name__}, {seconds:.1f} s at a load of {os.getloadavg()[0]:.0f}"
                    print(f"fleet {seed}, fault {count + 1}: {told}", file=sys.stderr)
            except BaseException:
                traceback.print_exc()  # The pool would tell of it only once every fleet has ended.
                for replica in fleet.replicas:
                    print(replica.server.log[-6000:], file=sys.stderr)
                raise
            finally:
                writers.stop.set()
            for each in writing:
                each.result()

        def has_caught_up():  # With what the broker still holds.
            response = client.get("/v1/fleet")
            return (
                response.is_success
                and sum(each["measurements"] for each in response.json()["items"]) >= writers.total()
            )

        with suppress(AssertionError):
            wait_until(has_caught_up, 60)
        tally = _compare(fleet, clean_client, writers.acknowledged)
        errors = [line for each in fleet.replicas for line in each.server.log.splitlines() if '"level":"error"' in line]
    print(*errors[:5], sep="\n", file=sys.stderr)
    slow = sum(seconds > RECOVERY_SECONDS for each in recoveries.values() for seconds in each)
    tally.update(acknowledged=writers.total(), retries=writers.retries, errors_logged=len(errors), slow_recoveries=slow)
    return tally, recoveries


def _recovery_from(fault, fleet, writers, flow, chance):
    """The seconds until all flows again. A replica that was away has as long from its return."""
    writers.speed_up()
    goal = writers.total() + chance.randint(10, 30)
    wait_until(lambda: writers.total() >= goal, PATIENCE_SECONDS, "the writers")
    writers.slow_down_after(1)
    with fault(fleet):
        was_whole = fleet.present == fleet.replicas
        seconds = flow.seconds_until_whole()
    return seconds if was_whole else max(seconds, flow.seconds_until_whole())


def _compare(fleet, clean_client, acknowledged):
    tally = Counter(lost=0, doubled=0, wrong_prognoses=0, failing_verify=0)
    clients = [replica.server.client for replica in fleet.replicas]
    for panel_id, records in acknowledged.items():
        stored = [item["id"] for item in every_item(clients[0], f"/v1/panels/{panel_id}/measurements", limit=1000)]
        twin, in_order = register(clean_client), sorted(records.values(), key=lambda record: record["cycle"])
        for begin in range(0, len(in_order), 500):
            post(clean_client, twin, in_order[begin : begin + 500])
        answers = [get(client, panel_id) for client in clients]
        tally["lost"] += len(records.keys() - stored)
        tally["doubled"] += answers[0]["revision"] - len(set(stored))
        tally["wrong_prognoses"] += sum(essence(answer) != essence(get(clean_client, twin)) for answer in answers)
        with closing(Database(fleet.url)) as database:
            if differences := verification.verify(database, panel_id):
                tally["failing_verify"] += 1
                print(panel_id, differences, file=sys.stderr)
    return tally


def is_clean(tally):
    return not any(tally[name] for name in FAILURES)


def _study_apart(until, faults, seed):
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(f"sqlite:///{folder}/clean.db") as clean_server,
        TcpPostgres() as postgres,
    ):
        tally, recoveries = study(postgres, clean_server.client, faults=faults, seed=seed, until=until)
    print(f"fleet {seed}: {dict(tally)}", file=sys.stderr)
    return tally, recoveries


def main():
    parser = argparse.ArgumentParser(description="Break a running fleet, and check that nothing was lost.")
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--fleets", type=int, default=1, help="Share the faults among fleets that run side by side.")
    parser.add_argument("--minutes", type=float, default=240, help="Begin no fault after this long.")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    shares = [len(range(index, options.faults, options.fleets)) for index in range(options.fleets)]
    total, recoveries = Counter(), defaultdict(list)
    apart = partial(_study_apart, time.time() + 60 * options.minutes)
    with ProcessPoolExecutor(options.fleets) as processes:
        for tally, by_kind in processes.map(apart, shares, range(options.seed, options.seed + options.fleets)):
            total.update(tally)
            for kind, seconds in by_kind.items():
                recoveries[kind] += seconds
    faults = {
        kind: {"times": len(each), "median_seconds": round(statistics.median(each), 1), "most": round(max(each), 1)}
        for kind, each in sorted(recoveries.items())
    }
    print(json.dumps({"faults": faults, **total}, indent=2))
    raise SystemExit(0 if is_clean(total) else 1)


if __name__ == "__main__":
    main()
