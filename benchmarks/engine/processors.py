"""The engine as compiled for a processor without FMA or AVX, against the same as compiled for this one."""

import json
import os
import subprocess
import sys

import numpy as np

from benchmarks import panels
from benchmarks.engine.timing import run
from benchmarks.environments import ROOT
from benchmarks.report import Row, duration, require

NEHALEM = {"NUMBA_CPU_NAME": "nehalem", "NUMBA_CPU_FEATURES": ""}
ROUNDS, SEEDS = 2, range(6)
MODELS = {
    "default settings": panels.default_model(),
    "no scatter": panels.paper_model(),
    "`paths`": panels.paper_model("paths"),
    "a finite plate": panels.default_model(geometry={"kind": "center_crack", "width_mm": 200}),
}


def _measure():
    """For each model, the mean seconds of an update plus RUL, and the mean of the last r95."""
    measured, readings = {}, panels.paper_readings()
    for name, model in MODELS.items():
        run(model, readings)
        runs = [run(model | {"estimator": model.get("estimator", {}) | {"seed": seed}}, readings) for seed in SEEDS]
        measured[name] = np.mean([(seconds, r95[-1]) for seconds, r95 in runs], axis=0).tolist()
    return measured


def _in_process(env):
    command = [sys.executable, "-m", __spec__.name]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | env, timeout=1800))


def without_fma():
    rounds = [[_in_process(env) for env in (NEHALEM, {})] for _ in range(ROUNDS)]
    for name in MODELS:
        (old, old_r95), (usual, r95) = np.mean([[side[name] for side in sides] for sides in rounds], axis=0)
        require(abs(old_r95 - r95) <= 0.03 * r95, f"r95 is {old_r95:.1f} without FMA, and {r95:.1f} with it")
        detail = f"{duration(old)} against {duration(usual)}"
        yield Row(f"Time without FMA over with it, {name}", old / usual, detail=detail, most=5)


if __name__ == "__main__":
    print(json.dumps(_measure()))
