"""Flood a fresh server under a 4 GB cap in each way, and time an ordinary panel's requests meanwhile.

The exit status is 1 if a server dies, answers 500, fails the ordinary panel, or works on for callers who have left.
"""

import argparse
import sys
import time
from collections import Counter

from benchmarks.overload.floods import FLOODS
from benchmarks.overload.stage import Bystander, capped_server, resident_mb

_IDLE_SECONDS, _SETTLE_SECONDS, _REST_SECONDS = 6, 2, 2
_TIMED = ("post", "poll", "posterior", "probe")
_MOST_BUSY_AT_REST = 0.1


def survives(name, python):
    with capped_server(python) as server:
        flood = FLOODS[name](server)
        with Bystander(server) as idle:
            time.sleep(_IDLE_SECONDS)
        with Bystander(server) as bystander:
            began = time.monotonic()
            answers = Counter(flood())
            seconds = time.monotonic() - began
            time.sleep(_SETTLE_SECONDS if "left" in answers else 0)
        if server.process.poll() is not None:
            print(f"| {name} | The server died. Answers: {dict(answers)} |")
            return False
        time.sleep(_SETTLE_SECONDS)
        busy = server.usage.cpu_percent(_REST_SECONDS) / 100
        failed = {status: count for status, count in bystander.statuses.items() if status not in (200, 201)}
        cells = [
            name,
            f"{dict(answers)} in {seconds:.0f} s",
            *(f"{idle.median_ms(what):.0f} → {bystander.median_ms(what):.0f}" for what in _TIMED),
            f"{idle.worst_ms:.0f} → {bystander.worst_ms:.0f}",
            f"{failed or 0} of {bystander.statuses.total()}",
            f"{bystander.peak_mb:.0f} / {resident_mb(server):.0f}",
            f"{busy:.0%}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        return not (failed or {500, "cut"} & set(answers)) and busy < _MOST_BUSY_AT_REST


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.overload", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"By default all of: {', '.join(FLOODS)}.")
    parser.add_argument("--python", help="The interpreter of another installation, whose server is flooded instead.")
    options = parser.parse_args()
    if unknown := set(options.names) - set(FLOODS):
        parser.error(f"there is no flood {min(unknown)!r}")
    print("Each latency is a median in ms, on the idle server → under the flood. The worst is of all requests.")
    print(f"| Flood | Its answers | {' | '.join(_TIMED)} | Worst | Failed | MB at peak / after | Processor after |")
    outcomes = [survives(name, options.python) for name in options.names or FLOODS]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
