"""Whether the bounds hold on measured cracks, with and without fleet learning.

It needs the records of Virkler, Hillberry and Goel (1979) as virkler.csv, and those of Hudak et al. (1978) as
alloy_a.csv. No specimen is scored by a model that has learnt from it.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from striation.backtesting.report import COLUMNS, cells_of, draw
from striation.engine import Model, Record
from striation.engine.learning import learn
from striation.engine.learning.backtest import Replay, backtest, replay
from striation.engine.learning.backtest_scores import scores_of
from striation.studies import Study
from striation.studies._streams import measured

Specimens = Mapping[str, list[Record]]

VIRKLER = {
    "geometry": {"kind": "center_crack", "width_mm": 152.4},
    "loading": {"kind": "stress", "max_mpa": 60.35, "min_mpa": 12.07},
    "initial_crack_mm": 9,
    "failure": {"crack_mm": 49.8},
}
# The source gives neither geometry nor load, so c takes up whatever these miss.
_ALLOY_A = {
    "geometry": {"kind": "center_crack"},
    "loading": {"kind": "stress", "max_mpa": 50, "min_mpa": 0},
    "initial_crack_mm": 22.86,
    "failure": {"crack_mm": 40.64},
}
_ALLOY_A_SD_MM = 0.15
_EXPONENTS = {
    "m 2 to 4": {},
    "m 2 to 7": {
        "c": {"kind": "log_uniform", "low": 1e-16, "high": 1e-8},
        "m": {"kind": "uniform", "low": 2, "high": 7},
    },
}
_METHODS: dict[str, tuple[dict[str, Any], str]] = {
    "default settings": ({}, "particles"),
    "scatter null": ({"scatter": None}, "particles"),
    "paths": ({}, "paths"),
}


def model_of(part: Mapping[str, Any], sd_mm: float, method: str = "particles", /, **growth: Any) -> Model:
    law = {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": {"kind": "log_uniform", "low": 5e-12, "high": 1e-9},
        "m": {"kind": "uniform", "low": 2, "high": 4},
    }
    sensors = {"default": {"kind": "gaussian", "sd_mm": sd_mm}}
    return Model.model_validate({**part, "growth": law | growth, "sensors": sensors, "estimator": {"method": method}})


def monitored(specimens: Specimens, every: int, sd_mm: float, seed: int) -> Specimens:
    """What a sensor would have read: each record interpolated at a fixed step of cycles, plus noise."""
    read = {}
    for index, (name, records) in enumerate(specimens.items()):
        known_cycles, known_sizes = np.array([(each.cycle, each.crack_mm) for each in records]).T
        cycles = np.arange(every, known_cycles[-1], every)
        noise = sd_mm * np.random.default_rng((seed, index)).standard_normal(cycles.size)
        sizes = np.interp(cycles, known_cycles, known_sizes) + noise
        read[name] = [Record(cycle=int(n), crack_mm=float(a)) for n, a in zip(cycles, sizes, strict=True)]
    return read


def _virkler_cases(study: Study, exact: Specimens) -> dict[str, Callable[[], list[Replay]]]:
    lives = {name: float(records[-1].cycle) for name, records in exact.items()}
    model = model_of(VIRKLER, 0.1)

    def held_out(model: Model, every: int, sd_mm: float, seeds: int, *, learnt: bool = True) -> list[Replay]:
        runs = (monitored(exact, every, sd_mm, seed) for seed in range(study.size(seeds, quick=1)))
        folds = study.size(len(exact), quick=2) if learnt else None
        return [each for read in runs for each in backtest(model, read, lives=lives, folds=folds)]

    def taught_by(groups: list[list[str]], source: Specimens | None = None) -> list[Replay]:
        read, replays = monitored(exact, 5000, 0.1, seed=0), []
        for group in groups:
            taught = learn(model, [(source or read)[name] for name in group])
            replays += [replay(taught, name, read[name], lives[name]) for name in read if name not in group]
        return replays

    names = list(exact)
    shuffled = [names[index] for index in np.random.default_rng(0).permutation(len(names))]
    fives = [shuffled[first : first + 5] for first in range(0, len(names) - 4, 5)]
    all_but_one = [[name for name in names if name != one] for one in study.size(names, quick=names[:1])]
    return {
        "Virkler, learnt": partial(held_out, model, 5000, 0.1, 3),
        "Virkler, learnt from the exact records": partial(taught_by, all_but_one, exact),
        "Virkler, learnt, sd 0.5 mm": partial(held_out, model_of(VIRKLER, 0.5), 5000, 0.5, 1),
        "Virkler, learnt, every 1,000 cycles": partial(held_out, model, study.size(1000, quick=4000), 0.1, 1),
        "Virkler, learnt from five": partial(taught_by, fives),
        **{
            f"Virkler, {name}": partial(held_out, model_of(VIRKLER, 0.1, method, **growth), 5000, 0.1, 1, learnt=False)
            for name, (growth, method) in _METHODS.items()
        },
    }


def _alloy_cases(study: Study, specimens: Specimens) -> dict[str, Callable[[], list[Replay]]]:
    cases: dict[str, Callable[[], list[Replay]]] = {}
    for prior, law in _EXPONENTS.items():
        model = model_of(_ALLOY_A, _ALLOY_A_SD_MM, **law)
        folds = study.size(len(specimens), quick=2)
        cases[f"Alloy A, {prior}, learnt"] = partial(backtest, model, specimens, folds=folds)
        for name, (growth, method) in _METHODS.items():
            model = model_of(_ALLOY_A, _ALLOY_A_SD_MM, method, **law, **growth)
            cases[f"Alloy A, {prior}, {name}"] = partial(backtest, model, specimens, folds=None)
    return cases


def _read(study: Study, name: str, part: Mapping[str, Any], quick: int) -> Specimens:
    specimens = measured(study, name, model_of(part, 0.1))
    return dict(list(specimens.items())[: study.size(None, quick=quick)])


def run(study: Study) -> None:
    cases = _virkler_cases(study, _read(study, "virkler.csv", VIRKLER, quick=6))
    cases |= _alloy_cases(study, _read(study, "alloy_a.csv", _ALLOY_A, quick=2))
    cases = dict(list(cases.items())[:: study.size(1, quick=4)])
    replays = {name: case() for name, case in study.track(cases.items(), "Cases")}
    scores = {name: scores_of(each) for name, each in replays.items()}
    study.table(
        "cases",
        "At 10, 20, 40, 60, 80 and 90% of life, with 95% intervals on the failure rates",
        ("Case", *COLUMNS),
        [(name, *cells_of(each.overall)) for name, each in scores.items()],
    )
    headline = "Virkler, learnt"
    stages = [(f"{stage:.0%}", *cells_of(each)) for stage, each in scores[headline].stages.items()]
    study.table("stages", f"{headline}, by stage of life", ("Life", *COLUMNS), stages)
    count = len({each.specimen for each in replays[headline]})
    runs = [replays[headline][first : first + count] for first in range(0, len(replays[headline]), count)]
    by_seed = [(seed, *cells_of(scores_of(each).overall)) for seed, each in enumerate(runs)]
    study.table("seeds", f"{headline}, for each draw of the noise", ("Seed", *COLUMNS), by_seed)
    with study.plot("rul", columns=2) as axes:
        draw(axes, runs[0])
