"""Simulated fleets whose truth is known, and ways to compare a learnt model with it."""

import math

import numpy as np

from striation.engine import Model, simulate, start
from tests.engine.models import gaussian, paris, stress, uniform

LOG_K = math.log(20.0)
"""A typical ln ΔK, at which the level of the rate is measured."""
WIDE = paris({"kind": "log_uniform", "low": 1e-11, "high": 2e-9}, uniform(2.5, 4.0))


def model(growth=WIDE, **sections):
    panel = {
        "geometry": {"kind": "center_crack", "width_mm": 300},
        "loading": stress(80.0),
        "growth": growth,
        "initial_crack_mm": 10,
        "failure": {"crack_mm": 45},
        "sensors": gaussian(0.1),
        "estimator": {"samples": 1024},
    }
    return Model.model_validate(panel | sections)


def population(level_sd=0.2, m=3.2, m_sd=0.15, log_sd=0.15, **more):
    """A law whose level at `LOG_K` and whose slope vary independently from panel to panel."""
    c_sd = math.hypot(level_sd, LOG_K * m_sd)
    together = -LOG_K * m_sd / c_sd
    joint = {
        "kind": "normal",
        "parameters": ["ln_c", "m"],
        "mean": [math.log(2e-6) - m * LOG_K, m],
        "sd": [c_sd, m_sd],
        "correlation": [[1, together], [together, 1]],
    }
    scatter = {"log_sd": log_sd, "correlation_growth": 0.1} if log_sd else None
    return paris(None, None, joint=joint, scatter=scatter, dwell=None, law_error=None, **more)


def watched(panel, every=300, until=1.0, sensor="default"):
    return [panel.record(cycle, sensor) for cycle in range(every, int(until * panel.life), every)]


def fleet(truth, count, first_seed=0, **how):
    return [watched(simulate(truth, seed), **how) for seed in range(first_seed, first_seed + count)]


def level_sd(learnt):
    joint = learnt.growth.joint
    weights = np.array([1.0, LOG_K]) * joint.sd
    return math.sqrt(weights @ np.array(joint.correlation) @ weights)


def lives(of):
    """The median life of a new panel, and the life that it reaches with probability 0.95."""
    rul = start(of).rul()
    return np.array([rul.median, rul.r95])
