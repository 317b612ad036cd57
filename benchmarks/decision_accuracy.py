"""The engine's decisions against a brute-force fleet that shares none of its code.

    python -m benchmarks.decision_accuracy

Each figure is the engine's, then the fleet's; a star marks an answer that the engine calls unresolved.
"""

import numpy as np

from striation.engine.decisions import Costs, cheapest_repair, risk_per_cycle, value_of_inspection
from tests.planning import brute_force


def star(answer):
    return "" if answer.resolved else "*"


def main():
    for scatter in (False, True):
        belief, fleet = brute_force.belief(scatter), brute_force.fleet(scatter)
        print(f"{'With' if scatter else 'Without'} scatter: {fleet.lives.size:,} panels")
        for limit in (1e-5, 1e-6, 1e-7):
            risk = risk_per_cycle(belief, limit)
            print(f"  last cycle under {limit:g}: {risk.last_cycle}{star(risk)}, {fleet.first_above(limit)}")
        for failure in (10, 100, 1000):
            costs = Costs(repair=1, failure=failure)
            plan, (least, cycle) = cheapest_repair(belief, costs), fleet.cheapest(costs)
            excess = fleet.cost_per_cycle(costs, plan.repair_cycle) / least - 1
            print(f"  repair, failure costing {failure}: {plan.repair_cycle}{star(plan)}, {cycle:.0f} ({excess:+.1%})")
        costs, cycle = Costs(repair=1, failure=10), 35_000
        for name, (sensor, read) in brute_force.SENSORS.items():
            worth = value_of_inspection(belief, costs, cycle, sensor)
            true = fleet.value_of(costs, cycle, read(fleet.sizes(cycle), np.random.default_rng(2)))
            print(f"  value of an inspection, {name} sensor: {worth.value:.3f}{star(worth)}, {true:.3f}")


if __name__ == "__main__":
    main()
