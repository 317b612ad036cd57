"""Cases of very small risks, with values that none of the engine's code went into."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

from striation.engine import Record, start
from striation.engine.decisions import Inspections, Peak
from tests.engine.models import fed, fuselage, gaussian, paris, stress

REFERENCE = json.loads((Path(__file__).parents[1] / "tests/engine/decisions/reference_risks.json").read_text())
TOUGHNESS = {"kind": "normal", "mean": 35, "sd": 2.5}
PEAK = Peak(location_mpa=120, scale_mpa=6)


def lognormal(median, log_sd):
    return {"kind": "lognormal", "median": median, "log_sd": log_sd}


def inspections(**more):
    return Inspections(**{"a50_mm": 1.5, "a90_mm": 2.5045, "repair_crack_mm": lognormal(0.3, 0.5)} | more)


def flights(**sections):
    """C1 and C2. A flight of ten cycles is one cycle of ten times the rate."""
    case = {
        "loading": stress(100),
        "growth": paris(1e-9, 3, scatter=None),
        "initial_crack_mm": lognormal(0.2, 0.5),
        "failure": {"toughness_mpa_sqrt_m": TOUGHNESS, "crack_mm": 100},
        "estimator": {},
    }
    return fuselage(**case | sections)


def cycles(**sections):
    """C3."""
    case = {
        "growth": paris(lognormal(6e-11, 0.25), 3.2, scatter=None),
        "initial_crack_mm": lognormal(1, 0.3),
        "failure": {"toughness_mpa_sqrt_m": TOUGHNESS},
    }
    return flights(**case | sections)


def _grown(metres, c, count):
    return np.maximum(metres**-0.6 - 0.6 * c * (100 * math.sqrt(math.pi)) ** 3.2 * count, 1e-9) ** (-1 / 0.6)


READING_SD_MM = 0.15
READINGS = [
    Record(cycle=count, crack_mm=1e3 * _grown(1.1e-3, 7e-11, count) + error)
    for count, error in zip(
        range(1000, 24_001, 1000), np.random.default_rng(0).normal(0, READING_SD_MM, 24), strict=True
    )
]


def read_belief(**sections):
    """C3 after 24 readings."""
    return fed(cycles(sensors=gaussian(READING_SD_MM, outlier_rate=0), **sections), READINGS)


@cache
def _posterior():
    """On a grid over the first size and c, out to eight standard deviations of the prior."""
    first, c = np.meshgrid(np.linspace(-3, 3, 301), np.linspace(-8, 8, 801))
    density = -0.5 * (first**2 + c**2)
    first, c = 1e-3 * np.exp(0.3 * first), 6e-11 * np.exp(0.25 * c)
    for each in READINGS:
        density -= 0.5 * ((1e3 * _grown(first, c, each.cycle) - each.crack_mm) / READING_SD_MM) ** 2
    kept = density > density.max() - 45
    weights = np.exp(density[kept] - density.max())
    return first[kept], c[kept], weights / weights.sum()


def read_failed_by(count):
    """The probability that K has reached the toughness, which is integrated exactly."""
    first, c, weights = _posterior()
    return weights @ stats.norm.cdf(100 * np.sqrt(math.pi * _grown(first, c, count)), 35, 2.5)


def read_risk(count):
    return (read_failed_by(count + 49.5) - read_failed_by(count - 50.5)) / 100 / (1 - read_failed_by(count - 1))


def first_count(passes, low=24_000, high=200_000):
    while high - low > 1:
        low, high = (low, middle) if passes(middle := (low + high) // 2) else (middle, high)
    return high


def cases(seed=0):
    """Each case's belief, question, risks by cycle, and last cycle under 1e-7."""
    estimator = {"seed": seed}
    risks = {
        name: {each.get("flight") or each["cycle"]: each["conditional"] for each in case["values"]}
        for name, case in REFERENCE.items()
    }
    fresh, plan = start(flights(estimator=estimator)), inspections(cycles=(6000, 12000, 18000))
    read = {first_count(lambda n, at=at: read_risk(n) > at, high=70_000) for at in (1e-9, 1e-8, 1e-7, 1e-6, 1e-5)}
    after = {}, {count: read_risk(count) for count in sorted(read)}, sorted(read)[2] - 1
    return {
        "C1": (fresh, {"peak": PEAK}, risks["C1"], REFERENCE["C1"]["last_flight_at_1e-7_conditional"]),
        "C2": (fresh, {"peak": PEAK, "inspections": plan}, risks["C2"], None),
        "C3": (start(cycles(estimator=estimator)), {}, risks["C3"], REFERENCE["C3"]["last_cycle_at_1e-7"]),
        "C3 after 24 readings": (read_belief(estimator=estimator), *after),
        "The same by metropolis": (read_belief(estimator=estimator | {"method": "metropolis"}), *after),
    }
