"""One record for a whole asset, against the same record posted to each of its panels."""

import itertools
from collections import defaultdict

import numpy as np

from benchmarks import panels
from benchmarks.report import Row, duration, require
from benchmarks.service import servers, traffic, wire

PANELS, ROUNDS = 200, 16
"""The rounds span one checkpoint of each panel, so those count at their true rate."""
MODEL = panels.default_model()


def _factor(number):
    return 0.75 + number / 512


def _record(work, turn, factor=1.0):
    load = {"kind": "stress", "max_mpa": factor * (60 + turn), "min_mpa": 0}
    return {"cycle": 10 * (turn + 1), **({"load": load} if work == "load" else {})}


def _register(port, asset):
    described = ({"id": f"{asset}-{n:03}", "asset": asset, "load_factor": _factor(n)} for n in range(PANELS))
    requests = [wire.request("POST", "/v1/panels", {**each, "model": MODEL}) for each in described]
    for answer in itertools.chain(*wire.drive(port, traffic.dealt(requests, 8))[1]):
        require(answer.status == 201, f"registering was answered {answer}")


def assets():
    """One gateway's wait, on one connection. The two ways take turns, and must give the same lives."""
    for work in ("counter", "load"):
        seconds = defaultdict(list)
        with servers.striation() as server:
            _register(server.port, "whole")
            _register(server.port, "each")
            for turn in range(ROUNDS):
                once = wire.request("POST", "/v1/assets/whole/measurements", _record(work, turn))
                took, [[answer]] = wire.drive(server.port, [[once]])
                seconds["whole"].append(took)
                singles = [
                    wire.request("POST", f"/v1/panels/each-{n:03}/measurements", _record(work, turn, _factor(n)))
                    for n in range(PANELS)
                ]
                took, [answers] = wire.drive(server.port, [singles])
                seconds["each"].append(took)
                require(answer.json()["accepted"] == PANELS, f"the asset's record was answered {answer}")
                lives = [each.json()["prognosis"]["rul"] for each in answers]
                require([each["rul"] for each in answer.json()["prognoses"]] == lives, "the two ways differ")
        whole, each = np.mean(seconds["whole"]), np.mean(seconds["each"])
        detail = f"{duration(whole)} against {duration(each)}, means of {ROUNDS}"
        yield Row(f"A {work} record for {PANELS} panels: speed over single posts", each / whole, detail=detail, least=3)
