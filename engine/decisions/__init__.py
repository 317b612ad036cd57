"""What a planner asks of a belief: how risky each cycle is, when to repair, and whether to inspect first."""

from striation.engine.decisions.fleet import probability_any, probability_critical_within
from striation.engine.decisions.inspection import InspectionValue, value_of_inspection
from striation.engine.decisions.plans import Inspections
from striation.engine.decisions.repair import Costs, RepairPlan, cheapest_repair
from striation.engine.decisions.risk import Risk, risk_per_cycle
from striation.engine.inference.rare.peaks import Peak

__all__ = [
    "Costs",
    "InspectionValue",
    "Inspections",
    "Peak",
    "RepairPlan",
    "Risk",
    "cheapest_repair",
    "probability_any",
    "probability_critical_within",
    "risk_per_cycle",
    "value_of_inspection",
]
