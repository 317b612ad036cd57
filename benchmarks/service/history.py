"""A panel with a very long history, and the time to start."""

import time
from collections import defaultdict

import numpy as np

from benchmarks import panels
from benchmarks.report import Row, duration, require
from benchmarks.service import servers, traffic

MODEL = panels.default_model(growth=panels.paris(slower=1000))
YOUNG, OLD, OLDEST = 100, 10_000, 100_000
YOUNG_PANELS = 12
ON_TIME, LATE, PLACES = 48, 8, 5
"""Readings timed in a turn. Each kind spans 48 records, so that checkpoints are met at their true rate."""
FILLING_BATCH = 25


def _fill(port, panel, end, size):
    batches = [traffic.batch(panel, first, min(first + size, end)) for first in range(0, end, size)]
    # In parts, each of which is well within the clients' patience.
    parts = (batches[first : first + 400] for first in range(0, len(batches), 400))
    return [wait for part in parts for wait in traffic.send(port, [part]).waits]


def _on_time(port, panel, first):
    return traffic.send(port, [[traffic.single(panel, first + index) for index in range(ON_TIME)]]).waits


def _late(port, panel, first):
    """The waits for readings that each come after the five that follow them."""
    script = []
    for index in range(first, first + LATE * (PLACES + 1), PLACES + 1):
        ahead = traffic.batch(panel, index + 1, index + 1 + PLACES)
        script += [ahead._replace(stored=ahead.stored - 1), ahead._replace(body=panel.readings[index])]
    return traffic.send(port, [script]).waits[1::2]


def history():
    """One client's wait for each post. Young panels and the old one are read equally often in their lives."""
    turn, waits = ON_TIME + LATE * (PLACES + 1), defaultdict(list)
    streams = panels.simulated(MODEL, range(YOUNG_PANELS + 1), OLD + YOUNG_PANELS * turn)
    with servers.striation() as server:
        old, *young = traffic.register(server.port, MODEL, streams)
        _fill(server.port, old, OLD, 1000)
        for number, each in enumerate(young):
            _fill(server.port, each, YOUNG, YOUNG)
            for age, panel, first in ((YOUNG, each, YOUNG), (OLD, old, OLD + number * turn)):
                waits["A reading", age] += _on_time(server.port, panel, first)
                waits["A reading five places late", age] += _late(server.port, panel, first + ON_TIME)
        traffic.check_against_engine(server.port, MODEL, each._replace(readings=each.readings[: YOUNG + turn]))
    for work in ("A reading", "A reading five places late"):
        after_many, after_few = np.mean(waits[work, OLD]), np.mean(waits[work, YOUNG])
        detail = f"{duration(after_many)} against {duration(after_few)}, means of {len(waits[work, OLD])} posts"
        yield Row(f"{work}: time after 10,000 others over 100", after_many / after_few, detail=detail, most=1.5)


def _seconds_to_ready(server):
    server.kill()
    began = time.perf_counter()
    server.launch().wait_ready()
    return time.perf_counter() - began


def restart():
    with servers.striation() as server:
        [panel] = traffic.register(server.port, MODEL, panels.simulated(MODEL, [0], OLDEST + ON_TIME + 1))
        waits = _fill(server.port, panel, OLDEST, FILLING_BATCH)
        detail = (
            f"the slowest batch of {FILLING_BATCH}, after {int(np.argmax(waits)) * FILLING_BATCH:,} readings; "
            f"the median batch took {duration(np.median(waits))}"
        )
        yield Row("The worst pause on the way to 100,000 readings", 1e3 * max(waits), "ms", detail)
        waits = _on_time(server.port, panel, OLDEST)
        yield Row("A reading after 100,000 others", 1e3 * np.mean(waits), "ms", f"at worst {duration(max(waits))}")

        before = server.client.get(path := f"/v1/panels/{panel.id}/rul").json()
        ready = _seconds_to_ready(server)
        [first] = traffic.send(server.port, [[traffic.single(panel, OLDEST + ON_TIME)]]).waits
        require(server.client.get(path).json()["revision"] == before["revision"] + 1, "the restart lost a record")
    detail = f"ready in {duration(ready)}, and the next reading took {duration(first)}"
    yield Row("From kill -9 to a fresh RUL, at 100,000 readings", ready + first, "s", detail)


def warm_start():
    """From launching the process until /readyz is 200, with the kernels in numba's cache."""
    model = panels.default_model()
    with servers.striation() as server:
        [panel] = traffic.register(server.port, model, panels.simulated(model, [0]))
        ready, first = [], []
        for index in range(5):
            ready.append(_seconds_to_ready(server))
            first += traffic.send(server.port, [[traffic.single(panel, index)]]).waits
    detail = f"median of 5, at worst {duration(max(ready))}; the first post then took {duration(np.median(first))}"
    yield Row("A warm start", float(np.median(ready)), "s", detail, most=3)
