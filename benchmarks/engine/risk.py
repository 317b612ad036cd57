"""Small risks: how near they come to values worked out without the engine, and what a plan costs."""

import time

import numpy as np

from benchmarks.engine.parts import THROUGH, side
from benchmarks.engine.timing import run
from benchmarks.report import Row, duration, require
from harness import small_risks
from striation.engine import Model
from striation.engine.decisions import Inspections, Peak, risk_per_cycle
from tests.engine.models import fed

SEEDS = range(5)
_PEAK = Peak(location_mpa=130, scale_mpa=5)
_METHOD = {"a50_mm": 1.0, "a90_mm": 1.5, "repair_crack_mm": small_risks.lognormal(0.3, 0.5)}


def accuracy():
    cases = [small_risks.cases(seed) for seed in SEEDS]
    for name, (_, question, expected, last) in cases[0].items():
        answers = [risk_per_cycle(each[name][0], cycles=list(expected), **question) for each in cases]
        found = np.array([[(point.risk, point.standard_error) for point in each.points] for each in answers])
        ratios, errors = (found / np.array(list(expected.values()))[:, None]).T
        detail = f"ratios {ratios.min():.3f} to {ratios.max():.3f}; stated errors up to {errors.max():.1%}"
        yield Row(f"{name}: worst error of the risk", 100 * np.abs(ratios - 1).max(), "%", detail, most=15)
        if last is not None:
            lasts = np.array([each.last_cycle for each in answers])
            detail = f"{lasts.min():,} to {lasts.max():,}, against {last:,}"
            worst = 100 * np.abs(lasts / last - 1).max()
            yield Row(f"{name}: worst error of the last cycle", worst, "%", detail, most=2)


def cost():
    """With default settings, a random peak and three inspections, after a third of the benchmark's readings."""
    model, streams = side(THROUGH)
    updates, curves = [], []
    for seed in (0, *SEEDS[:3]):
        updates.append(run(model, streams[seed])[0])
        belief = fed(Model.model_validate(model), streams[seed][: len(streams[seed]) // 3])
        cycles = tuple(belief.cycle + round(share * belief.rul().median) for share in (0.1, 0.3, 0.5))
        began = time.process_time()
        answer = risk_per_cycle(belief, peak=_PEAK, inspections=Inspections(cycles=cycles, **_METHOD))
        curves.append(time.process_time() - began)
        require(any(point.resolved for point in answer.points), "no point of the curve is resolved")
    curve, update = np.mean(curves[1:]), np.mean(updates[1:])
    work = "Time of a risk curve with a plan over a through crack's update"
    yield Row(work, curve / update, detail=f"{duration(curve)} against {duration(update)}", most=2000)
