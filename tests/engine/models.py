"""Models and true cracks that the engine's tests share."""

import math

from striation.engine import Model, Record, start

HOOP_MPA = 0.06 * 3250 / 2.48


def uniform(low, high):
    return {"kind": "uniform", "low": low, "high": high}


def stress(high, low=0.0):
    return {"kind": "stress", "max_mpa": high, "min_mpa": low}


def gaussian(sd_mm, **more):
    return {"default": {"kind": "gaussian", "sd_mm": sd_mm, **more}}


def paris(c, m, **more):
    return {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": c, "m": m, **more}


def fuselage_law(**more):
    return paris(uniform(5e-11, 5e-10), uniform(3.3, 4.3), **more)


def fuselage(**sections):
    """The panel of Karandikar et al. (2012) as the paper has it, with some sections replaced."""
    paper = {
        "geometry": {"kind": "center_crack"},
        "loading": stress(HOOP_MPA),
        "growth": fuselage_law(scatter=None),
        "initial_crack_mm": uniform(8, 12),
        "failure": {"toughness_mpa_sqrt_m": 30},
        "sensors": gaussian(1.0, outlier_rate=0),
        "estimator": {"samples": 2048},
    }
    return Model.model_validate(paper | sections)


def known(**sections):
    """The paper's true panel, with nothing uncertain."""
    truth = {
        "growth": paris(1.5e-10, 3.8, scatter=None),
        "initial_crack_mm": 10,
        "estimator": {"samples": 100},
    }
    return fuselage(**truth | sections)


def true_size(cycle, c=1.5e-10, m=3.8, initial_mm=10.0):
    """The closed form of Paris' law on an infinite plate, in mm."""
    power = 1 - m / 2
    return 1e3 * (cycle * c * power * (HOOP_MPA * math.sqrt(math.pi)) ** m + (initial_mm / 1e3) ** power) ** (1 / power)


def true_life(size_mm=10.0, c=1.5e-10, m=3.8):
    power, critical = 1 - m / 2, (30 / HOOP_MPA) ** 2 / math.pi
    return (critical**power - (size_mm / 1e3) ** power) / (c * power * (HOOP_MPA * math.sqrt(math.pi)) ** m)


def true_readings(last=2400, every=100, **truth):
    return [Record(cycle=n, crack_mm=true_size(n, **truth)) for n in range(every, last + 1, every)]


def fed(model_or_belief, records):
    belief = start(model_or_belief) if isinstance(model_or_belief, Model) else model_or_belief
    for record in records:
        belief = belief.update(record if isinstance(record, Record) else Record.model_validate(record))
    return belief


def codes(belief):
    return {warning.code for warning in belief.prognosis().warnings}
