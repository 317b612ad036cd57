"""The panel that all benchmarks use, that of Karandikar, Kim and Schmitz (2012), and its readings."""

import math

import numpy as np

from striation.engine import Model, simulate

READINGS = 24
READ_SHARE = 0.965
"""A panel is read until this share of its life, as the paper's is."""
PRESSURE_MPA, RADIUS_MM, THICKNESS_MM = 0.06, 3250, 2.48
C, M, INITIAL_MM = (5e-11, 5e-10), (3.3, 4.3), (8, 12)
TOUGHNESS, SD_MM = 30, 1.0
HOOP_MPA = PRESSURE_MPA * RADIUS_MM / THICKNESS_MM
CRITICAL_MM = 1e3 * (TOUGHNESS / HOOP_MPA) ** 2 / math.pi
PLATE = {"kind": "center_crack", "width_mm": 500}


def stress_near_hoop(generator):
    return {"kind": "stress", "max_mpa": HOOP_MPA * generator.uniform(0.95, 1.05), "min_mpa": 0}


def uniform(low, high):
    return {"kind": "uniform", "low": low, "high": high}


def paris(slower=1, **more):
    """The paper's prior. A material that is `slower` gives the same curves over that many times the cycles."""
    c = uniform(C[0] / slower, C[1] / slower)
    return {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": c, "m": uniform(*M), **more}


def default_model(**sections):
    """With default settings: no estimator section, and the default scatter and outlier rate."""
    return {
        "geometry": {"kind": "center_crack"},
        "loading": {
            "kind": "pressure",
            "pressure_mpa": PRESSURE_MPA,
            "radius_mm": RADIUS_MM,
            "thickness_mm": THICKNESS_MM,
        },
        "growth": paris(),
        "initial_crack_mm": uniform(*INITIAL_MM),
        "failure": {"toughness_mpa_sqrt_m": TOUGHNESS},
        "sensors": {"default": {"kind": "gaussian", "sd_mm": SD_MM}},
    } | sections


def paper_model(method="particles", samples=10_000, seed=1, **sections):
    """As the paper has it, and as peers can take it: no scatter and no outliers."""
    paper = {
        "growth": paris(scatter=None),
        "sensors": {"default": {"kind": "gaussian", "sd_mm": SD_MM, "outlier_rate": 0}},
        "estimator": {"method": method, "samples": samples, "seed": seed},
    }
    return default_model(**paper | sections)


def paper_readings(seed=0, count=READINGS):
    """The paper's true crack (a0 = 10 mm, C = 1.5e-10, m = 3.8), read every 100 cycles with the sensor's noise."""
    cycles, power = 100 * np.arange(1, count + 1), 1 - 3.8 / 2
    pace = 1.5e-10 * power * (HOOP_MPA * math.sqrt(math.pi)) ** 3.8
    sizes = 1e3 * (0.01**power + pace * cycles) ** (1 / power)
    sizes += np.random.default_rng(seed).normal(0, SD_MM, count)
    return [{"cycle": int(n), "crack_mm": round(float(a), 3)} for n, a in zip(cycles, sizes, strict=True)]


def problem():
    """The paper's panel as plain data, for a peer."""
    return {
        "prior": {"c": C, "m": M, "initial_mm": INITIAL_MM},
        "hoop_mpa": HOOP_MPA,
        "critical_mm": CRITICAL_MM,
        "sd_mm": SD_MM,
        "readings": [(each["cycle"], each["crack_mm"]) for each in paper_readings()],
    }


def simulated(model, seeds, count=READINGS):
    """For each seed, `count` evenly spaced noisy readings of a panel drawn from the model's prior."""
    checked, streams = Model.model_validate(model), []
    for seed in seeds:
        panel = simulate(checked, seed)
        spacing = READ_SHARE * panel.life / count
        if not 1 <= spacing < math.inf:
            raise ValueError(f"A life of {panel.life:g} cycles has no room for {count} readings.")
        cycles = (int(spacing * index) for index in range(1, count + 1))
        streams.append([{"cycle": n, "crack_mm": round(panel.record(n).crack_mm, 3)} for n in cycles])
    return streams
