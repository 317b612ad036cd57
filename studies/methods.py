"""All five methods on the same simulated and Virkler records: failures before each bound, error and cost."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from striation.engine import Record, simulate, start
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.recipe import between, gauge
from striation.engine.learning.backtest import STAGES
from striation.studies import Study, StudyError
from striation.studies._coverage import fuselage
from striation.studies._streams import beliefs, lives, measured, model_of, readings, true_fuselage

_METHODS = ("particles", "paths", "grid", "metropolis", "regression")


class _Specimen(NamedTuple):
    records: Sequence[Record]
    life: float


def _compared(
    study: Study, name: str, template: str, sections: dict[str, Any], specimens: list[_Specimen]
) -> list[tuple[Any, ...]]:
    rows = []
    for method in _METHODS:
        small = {"samples": 200} | ({"points": 20} if method == "grid" else {})
        model = model_of(template, **sections, estimator={"method": method} | study.size({}, quick=small))
        start(model).update(specimens[0].records[0]).prognosis()  # Compiling is no part of the cost.
        scores, updates, began = [], 0, time.process_time()
        for records, life in study.track(specimens, f"{name}: {method}"):
            staged = np.searchsorted([each.cycle for each in records], np.multiply(STAGES, life), side="right")
            belief = start(model)
            for record in records[: staged[-1]]:
                belief = belief.update(record)
                warned = any(each.code != "critical" for each in belief.prognosis().warnings)
                if belief.records in staged:
                    scores.append((*lives(belief) / (life - belief.cycle), warned))
            updates += belief.records
        cost, (r95, r99, median, warnings) = 1e3 * (time.process_time() - began) / updates, np.array(scores).T
        shares = (r95 > 1, r99 > 1, (r95 > 1) & (warnings == 0), warnings)
        rows.append(
            (
                name,
                method,
                *(100 * each.mean() for each in shares),
                100 * np.abs(median - 1).mean(),
                np.median(r95),
                cost,
            )
        )
    return rows


def _simulated(study: Study) -> list[tuple[Any, ...]]:
    """Panels drawn from the very model that the methods are given, each read 24 times."""
    growth = ready_template("karandikar-fuselage").model["growth"] | {"scatter": None}
    sections, specimens = {"growth": growth, "sensors": gauge(1.0, outlier_rate=0)}, []
    truth = model_of("karandikar-fuselage", **sections)
    for seed in range(study.size(1000, quick=1)):
        panel = simulate(truth, seed)
        specimens.append(_Specimen([panel.record(int(panel.life * k / 25)) for k in range(1, 25)], panel.life))
    return _compared(study, "Simulated", "karandikar-fuselage", sections, specimens)


def _virkler(study: Study) -> list[tuple[Any, ...]]:
    """Each measured curve is read 45 times, evenly in cycles, with 0.1 mm of noise added."""
    curves = measured(study, "virkler.csv", model_of("virkler-panel"))
    noise, specimens, count = np.random.default_rng(0), [], study.size(45, quick=8)
    for curve in list(curves.values())[: study.size(len(curves), quick=1)]:
        cycles, sizes = np.array([(each.cycle, each.crack_mm) for each in curve]).T
        at = np.round(cycles[-1] * np.arange(1, count + 1) / (count + 1))
        specimens.append(
            _Specimen(readings(at, np.interp(at, cycles, sizes) + noise.normal(0, 0.1, count)), cycles[-1])
        )
    return _compared(study, "Virkler", "virkler-panel", {}, specimens)


def _agreement(study: Study) -> None:
    """Two samplers of one posterior should differ by no more than their own errors."""
    panel, cycles, seeds, found = true_fuselage(), np.arange(100.0, 2001, 100), range(study.size(40, quick=2)), {}
    sizes = np.random.default_rng(0).normal([panel.crack_mm(cycle) for cycle in cycles], 1.0)
    records = readings(cycles, sizes)[:: study.size(1, quick=5)]
    for method in ("particles", "metropolis"):
        small: dict[str, Any] = study.size({}, quick={"samples": 200})
        models = [fuselage(method=method, seed=seed, **small) for seed in seeds]
        found[method] = np.array([lives([*beliefs(each, records)][-1]) for each in study.track(models, method)])
    means = [each.mean(axis=0) for each in found.values()]
    error = np.sqrt(sum(each.var(axis=0, ddof=1) for each in found.values()) / len(seeds))
    rows = zip(("95% RUL", "99% RUL", "Median"), *means, means[1] - means[0], error, strict=True)
    columns = ("Quantity", *found, "Difference", "Its standard error")
    study.table("agreement", f"The same model and readings, over {len(seeds)} seeds", columns, rows)


def _laboratory(study: Study) -> None:
    """The material is not given, so the prior is that of the Virkler panel. The last reading is taken as failure."""
    peak_kn = 650 * 9.80665e-3
    part = {
        "geometry": {"kind": "compact_tension", "width_mm": 40.37, "thickness_mm": 10.06},
        "loading": {"kind": "force", "max_kn": peak_kn, "min_kn": peak_kn / 10},
        "initial_crack_mm": between(14.0, 14.2),
    }
    (records,) = measured(study, "compact_tension_lab.txt", model_of("virkler-panel", **part)).values()
    life, failure, rows = records[-1].cycle, {"crack_mm": records[-1].crack_mm}, []
    staged = np.searchsorted([each.cycle for each in records], np.multiply((0.2, 0.5, 0.8), life), side="right")
    for method in study.track(study.size(_METHODS, quick=_METHODS[:1]), "Laboratory file"):
        model = model_of("virkler-panel", **part, failure=failure, estimator={"method": method})
        for belief in beliefs(model, records):
            if belief.records in staged:
                warnings = ", ".join(each.code for each in belief.prognosis().warnings)
                rows.append((method, belief.cycle, life - belief.cycle, *lives(belief), warnings))
    columns = ("Method", "Cycle", "True RUL", "95% RUL", "99% RUL", "Median", "Warnings")
    study.table("laboratory", f"A compact tension test of {len(records)} readings", columns, rows)


def run(study: Study) -> None:
    _agreement(study)
    rows = _simulated(study)
    try:
        rows += _virkler(study)
        _laboratory(study)
    except StudyError as missing:
        study.note(f"{missing} Its records are not scored.")
    columns = (
        *("Records", "Method", "Fail before 95% RUL, %", "Before 99% RUL, %", "Before 95% RUL unwarned, %"),
        *("Warned, %", "Mean error of the median, %", "Median of 95% RUL / true RUL", "CPU ms a reading"),
    )
    stages = ", ".join(f"{each:.0%}" for each in STAGES)
    study.table("methods", f"Prognoses at {stages} of life, with each method's defaults", columns, rows)
    with study.plot("methods") as axes:
        axes.barh([f"{row[0]}: {row[1]}" for row in rows], [row[2] for row in rows])
        axes.axvline(5, color="black", linestyle=":")
        axes.set(xlabel="Fail before the 95% RUL, %")
