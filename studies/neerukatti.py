"""Neerukatti et al.: `regression` on the measured lug joint, and on simulated constant, random and overload tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from striation.engine import Model, Record, simulate
from striation.engine.basics.arrays import Array
from striation.engine.basics.distributions import Normal
from striation.engine.catalogue.recipe import gauge, law, stress
from striation.studies import Study
from striation.studies._neerukatti_lug import lug_joint, lug_maps
from striation.studies._neerukatti_plate import OverloadedPlate
from striation.studies._streams import beliefs, lives, model_of

_SPECIMEN = "neerukatti-compact-tension"
_C, _M, _READINGS = 1.2e-10, 3.2, 30
_THIRDS = ((0.1, 1 / 3), (1 / 3, 2 / 3), (2 / 3, 0.97))


def _scored(model: Model, records: Sequence[Record], life: float, every: int = 1) -> Array:
    """Rows of the share of life used, the median RUL's relative error, and whether the 95% RUL is too long."""
    rows = []
    for belief in list(beliefs(model, records))[::every]:
        (r95, _, median), left = lives(belief), life - belief.cycle
        rows.append((belief.cycle / life, median / left - 1, r95 > left))
    return np.array(rows)


def _random_loading() -> dict[str, Any]:
    """A mean of 5 kN, and twenty equally likely amplitudes from the paper's mean of 1.118 kN and sd of 0.552 kN."""
    amplitudes = Normal(mean=1.118, sd=0.552).quantile((np.arange(20) + 0.5) / 20).tolist()
    blocks = [{"kind": "force", "max_kn": 5 + each, "min_kn": 5 - each, "cycles": 1} for each in amplitudes]
    return {"kind": "blocks", "blocks": blocks}


def _specimens(study: Study) -> dict[str, list[Array]]:
    """Specimens whose c varies by 15%, and whose rate wanders by 10%. The anchors are those of the mean specimen."""
    spread = law("paris", c={"kind": "lognormal", "median": _C, "log_sd": 0.15}, m=_M, scatter={"log_sd": 0.1})
    results: dict[str, list[Array]] = {}
    for name, load in (("Constant", {}), ("Random", {"loading": _random_loading()})):
        sections = {"sensors": gauge(0.01), **load}
        truth = model_of(_SPECIMEN, growth=spread, **sections)
        for seed in study.track(range(study.size(30, quick=1)), name):
            panel = simulate(truth, seed)
            records = [panel.record(round(panel.life * k / _READINGS)) for k in range(1, _READINGS)]
            for points, last in (("all points", None), ("last 5", 5)):
                estimator = {
                    "method": "regression",
                    "last_points": last,
                    "samples": study.size(512, quick=100),
                }
                model = model_of(_SPECIMEN, growth=law("paris", c=_C, m=_M), estimator=estimator, **sections)
                scores = _scored(model, records, panel.life, study.size(1, quick=4))
                results.setdefault(f"{name}, {points}", []).append(scores)
    return results


def _overloads(study: Study) -> dict[str, list[Array]]:
    plate = OverloadedPlate()
    load = stress(plate.overload_mpa, plate.min_mpa)
    futures: dict[str, dict[str, Any] | None] = {
        "Overloads known": {"kind": "scheduled", "cycles": plate.overload_cycles, "load": load},
        **{
            f"Overloads random, {count} a life": {
                "kind": "random",
                "per_cycle": count / plate.life,
                "load": load,
            }
            for count in study.size((2, 3, 4, 5), quick=(4,))
        },
        "Overloads not foreseen": None,
    }
    seeds, every = range(study.size(3, quick=1)), study.size(3, quick=9)
    return {
        name: [_scored(plate.model(overloads=future), plate.records(seed), plate.life, every) for seed in seeds]
        for name, future in study.track(futures.items(), "Overloads")
    }


def run(study: Study) -> None:
    lug_maps(study)
    lug_joint(study)
    study.note("The records of Wu and Ni and of McMaster and Smith are not available. The cases below are simulated.")
    results, rows = _specimens(study) | _overloads(study), []
    with study.plot("simulated", (len(results) + 1) // 2, 2) as grid:
        for axes, (name, runs) in zip(grid.flat, results.items(), strict=False):
            used, errors, too_long = np.concatenate(runs).T
            thirds = [100 * np.median(np.abs(errors[(low <= used) & (used < high)])) for low, high in _THIRDS]
            rows.append((name, *thirds, 100 * too_long.mean()))
            for each in runs:
                axes.plot(each[:, 0], 100 * each[:, 1], color="tab:blue", alpha=0.3)
            axes.set(title=name, xlabel="Share of life used", ylabel="Error of the median RUL, %", ylim=(-60, 60))
    columns = ("Case", "First third", "Second third", "Last third", "95% RUL too long, %")
    study.table("simulated", "Median size of the median RUL's error in %, by third of life", columns, rows)
