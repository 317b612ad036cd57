"""One record for a whole asset, against the same record posted to each of its panels."""

import itertools
from collections import defaultdict

import numpy as np

from benchmarks import panels
from benchmarks.report import Row, duration, require
from benchmarks.service import servers, traffic, wire

PANELS, ROUNDS = 200, 7
CASES = (
    ("A counter record", panels.default_model(), False, 3),
    ("A load record", panels.default_model(), True, 3),
    ("A counter record at 1,000 samples", panels.default_model(estimator={"samples": 1000}), False, None),
)


def _factor(number):
    return 0.75 + number / 512


def _record(turn, has_load, factor=1.0):
    load = {"kind": "stress", "max_mpa": factor * (60 + turn), "min_mpa": 0}
    return {"cycle": 10 * (turn + 1), **({"load": load} if has_load else {})}


def _register(port, model):
    described = ({"id": f"rib-{n:03}", "asset": "wing", "load_factor": _factor(n)} for n in range(PANELS))
    requests = [wire.request("POST", "/v1/panels", {**each, "model": model}) for each in described]
    for answer in itertools.chain(*wire.drive(port, traffic.dealt(requests, 8))[1]):
        require(answer.status == 201, f"registering was answered {answer}")


def _requests(way, turn, has_load):
    if way == "asset":
        return [wire.request("POST", "/v1/assets/wing/measurements", _record(turn, has_load))]
    return [
        wire.request("POST", f"/v1/panels/rib-{n:03}/measurements", _record(turn, has_load, _factor(n)))
        for n in range(PANELS)
    ]


def assets():
    """One gateway's wait, on one connection. The two ways take turns on the same panels."""
    for work, model, has_load, least in CASES:
        waits, spent = defaultdict(list), defaultdict(list)
        with servers.striation() as server:
            _register(server.port, model)
            for turn, way in enumerate(["asset", "singly"] * ROUNDS):
                before = servers.processor_seconds(server)
                seconds, [answers] = wire.drive(server.port, [_requests(way, turn, has_load)])
                waits[way].append(seconds)
                spent[way].append(servers.processor_seconds(server) - before)
                require(sum(each.json()["accepted"] for each in answers) == PANELS, f"a record was lost: {answers[0]}")
            sent = [_record(turn, has_load, _factor(0)) for turn in range(2 * ROUNDS)]
            traffic.check_against_engine(server.port, model, traffic.Panel("rib-000", sent))
        once, singly = np.median(waits["asset"]), np.median(waits["singly"])
        detail = (
            f"{duration(once)} against {duration(singly)}, medians of {ROUNDS}; on the processor "
            f"{duration(np.median(spent['asset']))} against {duration(np.median(spent['singly']))}"
        )
        yield Row(f"{work} for {PANELS} panels: speed over single posts", singly / once, detail=detail, least=least)
