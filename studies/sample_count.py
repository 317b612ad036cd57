"""The error of r95 and r99 against the number of samples, from which the default number is chosen."""

import time
from functools import partial

import numpy as np

from striation.engine import Model, Record, simulate, start
from striation.engine.basics.arrays import Array
from striation.studies import Study
from striation.studies._coverage import fuselage, noise, readings_of


def _bounds(model: Model, records: list[Record]) -> Array:
    """r95 and r99 after each reading."""
    belief, found = start(model), []
    for record in records:
        belief = belief.update(record)
        rul = belief.rul()
        found.append((rul.r95, rul.r99))
    return np.array(found, dtype=float)


def run(study: Study) -> None:
    _table(study, "sample-count", "with default settings", departures=True)
    _table(study, "sample-count-scatter", "with scatter alone", departures=False)


def _table(study: Study, name: str, settings: str, *, departures: bool) -> None:
    model_of = partial(fuselage, scatter=True, departures=departures, sensor={"outlier_rate": 0.01 * departures})
    panels, seeds = range(study.size(8, quick=1)), range(study.size(10, quick=1))
    # The last readings are left out: there a bound is so near zero that its relative error means little.
    streams = [readings_of(simulate(fuselage(scatter=True), seed), 24, noise(), seed)[:21] for seed in panels]
    exact = [_bounds(model_of(samples=study.size(200_000, quick=500)), each) for each in streams]
    rows = []
    for samples in study.track(study.size((512, 1024, 2048, 4096, 8192, 16384), quick=(128,)), "Sample counts"):
        models, began = (
            [model_of(samples=samples, seed=1 + seed) for seed in seeds],
            time.process_time(),
        )
        found = np.array([[_bounds(model, each) for each in streams] for model in models])
        cost = (time.process_time() - began) / found[..., 0].size
        errors = 100 * (found / np.array(exact) - 1).reshape(-1, 2)
        rows.append((samples, *np.sqrt(np.mean(errors**2, axis=0)), errors[:, 1].mean(), 1e3 * cost))
    columns = (
        "Samples",
        "RMS error of r95, %",
        "RMS error of r99, %",
        "Mean error of r99, %",
        "ms a reading",
    )
    study.table(name, f"Against 200,000 samples, {settings}", columns, rows)
