"""The engine's decisions against a brute-force fleet that shares none of its code."""

import numpy as np

from benchmarks.report import Row
from harness import brute_force
from striation.engine.decisions import Costs, cheapest_repair, risk_per_cycle, value_of_inspection

INSPECTED_AT = 35_000


def _both(answer, ours, theirs):
    return f"{ours} against {theirs}{'' if answer.resolved else '; marked as unresolved'}"


def _rows(kind, belief, fleet):
    for limit in (1e-5, 1e-6, 1e-7):
        risk, true = risk_per_cycle(belief, limit), fleet.first_above(limit)
        detail = _both(risk, f"cycle {risk.last_cycle:,}", f"{true:,}")
        yield Row(f"{kind}: last cycle under a risk of {limit:g}", risk.last_cycle / true, detail=detail)
    for failure in (10, 100, 1000):
        costs = Costs(repair=1, failure=failure)
        plan, (least, cycle) = cheapest_repair(belief, costs), fleet.cheapest(costs)
        excess = 100 * (fleet.cost_per_cycle(costs, plan.repair_cycle) / least - 1)
        detail = _both(plan, f"cycle {plan.repair_cycle:,}", f"{cycle:,.0f}")
        yield Row(f"{kind}: cost above the least, a failure costing {failure} repairs", excess, "%", detail)
    costs = Costs(repair=1, failure=10)
    for name, (sensor, read) in brute_force.SENSORS.items():
        worth = value_of_inspection(belief, costs, INSPECTED_AT, sensor)
        true = fleet.value_of(costs, INSPECTED_AT, read(fleet.sizes(INSPECTED_AT), np.random.default_rng(2)))
        detail = _both(worth, f"{worth.value:.3f}", f"{true:.3f} repairs")
        yield Row(f"{kind}: value of an inspection, {name} sensor", worth.value / true, detail=detail)


def decisions():
    for scatter in (False, True):
        yield from _rows(
            "Scatter" if scatter else "No scatter", brute_force.belief(scatter), brute_force.fleet(scatter)
        )
