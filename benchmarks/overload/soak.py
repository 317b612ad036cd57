"""Mixed traffic for a long time, with refusals and callers that leave, against one server under a 4 GB cap.

The exit status is 1 if it answers 500 or fails the ordinary panel, or if its memory does not level off: the median
of the last sixth of the run must be within 5% of the highest median of the third and fourth sixths.
"""

import argparse
import json
import random
import statistics
import sys
import threading
import time
from collections import Counter
from contextlib import suppress

import orjson
from websockets.exceptions import WebSocketException

from benchmarks.overload.floods import at_once
from benchmarks.overload.stage import Bystander, call, capped_server, resident_mb
from harness import costly
from harness.cases import model, readings, register, unique

_PARTS, _MOST_GROWTH = 6, 1.05
_LONG_LIST = orjson.dumps([{"cycle": cycle, "crack_mm": 10.5} for cycle in range(200_000)])
_EMPTY_OBJECTS = b'{"cycle":1,"load":[' + b"{}," * 2_000_000 + b"{}]}"
_BAD_LAST = orjson.dumps([*({"cycle": cycle} for cycle in range(9_999)), {"cycle": "soon"}])
_BAD_FILE = "cycle,crack_mm\n" + "".join(f"{cycle},10.5\n" for cycle in range(10_000)) + "10000,wide\n"


class Traffic:
    """Each public method is one thing that a caller does, and returns the statuses that it got."""

    def __init__(self, server):
        self._server, self._chance = server, random.Random(0)
        # More than the caches of models and of beliefs hold, so that their filling is not taken for a leak.
        for _ in range(300):
            self.register()
        self._panel_ids = [register(server.client, model=model(20_000)) for _ in range(100)]
        for panel_id in self._panel_ids:
            call(server, "POST", f"/v1/panels/{panel_id}/measurements", json=readings(1, last_cycle=100))
        sections = {name: value for name, value in costly.slow().items() if name != "loading"}
        self._slow = register(server.client, template=costly.TEMPLATE, model=sections)

    def _ask(self, method, what, **request):
        return [call(self._server, method, f"/v1/panels/{self._chance.choice(self._panel_ids)}/{what}", **request)]

    def _reading(self):
        (record,) = readings(1, last_cycle=self._chance.randrange(200, 3000), seed=self._chance.random())
        return {**record, "id": unique()}

    def post(self):
        return self._ask("POST", "measurements", json=self._reading())

    def ask(self):
        return self._ask("GET", self._chance.choice(["posterior", "forecast?points=10", "risk", "history"]))

    def look_at_fleet(self):
        return [call(self._server, "GET", path) for path in ("/v1/fleet", "/v1/fleet/export")]

    def register(self):
        body = {"id": unique(), "model": model(estimator={"seed": self._chance.randrange(10**9)})}
        return [call(self._server, "POST", "/v1/panels", json=body)]

    def send_too_much(self):
        return self._ask("POST", "measurements", content=self._chance.choice([_LONG_LIST, _EMPTY_OBJECTS]))

    def send_bad_list(self):
        return self._ask("POST", "measurements", content=_BAD_LAST)

    def send_bad_file(self):
        return self._ask("POST", "imports", content=_BAD_FILE, headers={"Content-Type": "text/csv"})

    def leave_forecasts(self):
        path = f"/v1/panels/{self._slow}/forecast?points=1000"
        return at_once(4, lambda _: call(self._server, "GET", path, seconds=0.3))

    def leave_registration(self):
        body = {"id": unique(), "template": costly.TEMPLATE, "model": costly.slow(12, seed=self._chance.randrange(99))}
        return [call(self._server, "POST", "/v1/panels", json=body, seconds=0.3)]

    def leave_socket(self):
        with suppress(WebSocketException), self._server.socket(close_timeout=1) as stream:
            stream.send(json.dumps({"type": "subscribe"}))
            for panel_id in self._chance.sample(self._panel_ids, 2):
                stream.send(json.dumps({"type": "measurement", "panel_id": panel_id, **self._reading()}))
            stream.send(_EMPTY_OBJECTS)
        return ["left"]

    def run(self, seconds):
        kinds = [getattr(self, name) for name in vars(Traffic) if name[0] != "_" and name != "run"]
        statuses, ends = Counter(), time.monotonic() + seconds
        while time.monotonic() < ends:
            statuses.update(self._chance.choice(kinds)())
            time.sleep(0.4)
        return statuses


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.overload.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--python", help="The interpreter of another installation, whose server is soaked instead.")
    options = parser.parse_args()
    medians = []

    def measure(server):
        for part in range(1, _PARTS + 1):
            found, ends = [], time.monotonic() + 60 * options.minutes / _PARTS
            while time.monotonic() < ends:
                found.append(resident_mb(server))
                time.sleep(0.5)
            medians.append(statistics.median(found))
            usage = f"{server.usage.num_threads()} threads, {server.usage.num_fds()} open files"
            print(f"Sixth {part}: median {medians[-1]:.0f} MB, peak {max(found):.0f} MB, {usage}", flush=True)

    with capped_server(options.python) as server:
        traffic = Traffic(server)
        measuring = threading.Thread(target=measure, args=[server], daemon=True)
        with Bystander(server, pause_seconds=0.5) as bystander:
            measuring.start()
            statuses = traffic.run(60 * options.minutes)
            measuring.join()
        errors = server.log.count('"level":"error"')
    print(f"The traffic's answers: {dict(statuses)}. The ordinary panel's: {dict(bystander.statuses)}.")
    print(f"Errors logged: {errors}.")
    is_level = len(medians) == _PARTS and medians[-1] <= _MOST_GROWTH * max(medians[2:4])
    is_sound = not (errors or {500, "cut"} & set(statuses) or set(bystander.statuses) - {200, 201})
    return 0 if is_level and is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
