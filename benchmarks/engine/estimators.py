"""An update plus RUL at 10,000 samples, on the paper's panel, against peers given the same 24 readings.

The spread is that of r95 over seeds, on those same readings.
"""

import math

import numpy as np
from scipy.optimize import brentq

from benchmarks import environments, panels
from benchmarks.engine.timing import Runs, require_agreement, run
from benchmarks.peers import numpy_paths
from benchmarks.report import Row

SAMPLES = 10_000
SEEDS = 40
"""An sd from 40 seeds is good to about 11%."""
UNCOLLAPSED = 12
"""A filter without moves is held to our r95 for so many readings. Later, too few of its samples differ."""


def _ours(method, seeds):
    readings = panels.paper_readings()
    run(panels.paper_model(method, SAMPLES), readings)
    return [run(panels.paper_model(method, SAMPLES, seed), readings) for seed in seeds]


def _speed(work, ours, theirs, least=None):
    return Row(work, theirs.seconds / ours.seconds, detail=f"{ours} against {theirs}", least=least)


def paths():
    problem, ours, sorting, sorted_once = panels.problem(), [], [], []
    for first in range(0, 200, 20):
        seeds = range(first, first + 20)
        ours += _ours("paths", seeds)
        sorting += [numpy_paths.run(problem, SAMPLES, seed, sorts=True) for seed in seeds]
        sorted_once += [numpy_paths.run(problem, SAMPLES, seed, sorts=False) for seed in seeds]
    ours, sorting, sorted_once = map(Runs, (ours, sorting, sorted_once))
    require_agreement(ours, sorting, "NumPy")
    require_agreement(ours, sorted_once, "NumPy, sorted once")
    yield _speed("Speed of `paths` over plain NumPy with a sort", ours, sorting, 6)
    yield _speed("Speed of `paths` over NumPy that sorts only at the start", ours, sorted_once)


def ibis():
    question = {"problem": panels.problem(), "samples": SAMPLES}
    ours, standard = [], []
    for seeds in (list(range(first, first + 5)) for first in range(0, SEEDS, 5)):
        ours += _ours("particles", seeds)
        standard += environments.ask("particles", "ibis", **question, seeds=seeds, waste_free=False)
    waste_free = environments.ask("particles", "ibis", **question, seeds=list(range(SEEDS)), waste_free=True)
    ours, standard, waste_free = map(Runs, (ours, standard, waste_free))
    require_agreement(ours, standard, "IBIS")
    require_agreement(ours, waste_free, "waste-free IBIS")
    yield _speed("Speed of `particles` over standard IBIS", ours, standard, 20)
    yield Row("Spread of r95 over standard IBIS's, all readings", ours.spread / standard.spread, most=1)
    yield Row("Spread of r95 over standard IBIS's, last reading", ours.sd[-1] / standard.sd[-1], most=1)
    yield _speed("Speed of `particles` over waste-free IBIS", ours, waste_free)


def progpy():
    seeds = list(range(SEEDS))
    question = {
        "problem": panels.problem(),
        "samples": SAMPLES,
        "seeds": seeds,
        "predicted_at": [5, 11, 17, 23],
    }
    ours = _ours("particles", seeds[::2])
    theirs = Runs(environments.ask("progpy", "progpy_filter", **question))
    ours = Runs(ours + _ours("particles", seeds[1::2]))
    require_agreement(ours, theirs, "ProgPy", UNCOLLAPSED)
    yield _speed("Speed of `particles` over ProgPy's filter and Monte Carlo", ours, theirs, 4000)


def progpy_plate():
    """A plate 500 mm wide, with another stress in each of 22 records."""
    generator, width, seeds = np.random.default_rng(0), panels.PLATE["width_mm"], list(range(SEEDS // 2))
    records = [each | {"load": panels.stress_near_hoop(generator)} for each in panels.paper_readings(count=22)]
    critical_mm = brentq(lambda size: size / math.cos(math.pi * size / width) - panels.CRITICAL_MM, 1, width / 3)
    problem = panels.problem() | {
        "width_mm": width,
        "critical_mm": critical_mm,
        "readings": [(each["cycle"], each["crack_mm"]) for each in records],
        "stresses": [each["load"]["max_mpa"] for each in records],
    }
    question = {"problem": problem, "samples": SAMPLES, "seeds": seeds, "predicted_at": [5, 11, 17]}
    theirs = Runs(environments.ask("progpy", "progpy_plate", **question))
    for name, model_of in (
        ("the same model", lambda seed: panels.paper_model("particles", SAMPLES, seed, geometry=panels.PLATE)),
        ("default settings", lambda seed: panels.default_model(geometry=panels.PLATE, estimator={"seed": seed})),
    ):
        ours = Runs([run(model_of(seed), records) for seed in seeds[:1] + seeds][1:])
        if name == "the same model":
            require_agreement(ours, theirs, "ProgPy", UNCOLLAPSED)
        yield _speed(f"Speed over ProgPy on a finite plate with loads, {name}", ours, theirs)
