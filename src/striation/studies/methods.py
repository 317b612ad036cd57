"""All five methods on the same simulated and Virkler records: failures before each bound, error and cost."""

import csv
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from striation.engine import Record, simulate, start
from striation.engine.backtest import STAGES
from striation.engine.catalogue import ready_template
from striation.engine.catalogue.recipe import gauge
from striation.studies import Study, StudyError
from striation.studies._streams import lives, model_of, readings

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
    for seed in range(study.size(200, quick=1)):
        panel = simulate(truth, seed)
        specimens.append(_Specimen([panel.record(int(panel.life * k / 25)) for k in range(1, 25)], panel.life))
    return _compared(study, "Simulated", "karandikar-fuselage", sections, specimens)


def _virkler(study: Study) -> list[tuple[Any, ...]]:
    """Each measured curve is read 45 times, evenly in cycles, with 0.1 mm of noise added."""
    curves: dict[str, list[tuple[float, float]]] = {}
    with study.data_file("virkler.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            curves.setdefault(row["specimen"], []).append((float(row["cycle"]), float(row["crack_mm"])))
    noise, specimens, count = np.random.default_rng(0), [], study.size(45, quick=8)
    for curve in list(curves.values())[: study.size(len(curves), quick=1)]:
        cycles, sizes = np.array(curve).T
        at = np.round(cycles[-1] * np.arange(1, count + 1) / (count + 1))
        specimens.append(
            _Specimen(readings(at, np.interp(at, cycles, sizes) + noise.normal(0, 0.1, count)), cycles[-1])
        )
    return _compared(study, "Virkler", "virkler-panel", {}, specimens)


def run(study: Study) -> None:
    rows = _simulated(study)
    try:
        rows += _virkler(study)
    except StudyError as missing:
        study.note(f"{missing} Only the simulated records are scored.")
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
