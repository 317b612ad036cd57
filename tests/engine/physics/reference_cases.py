"""Reference lives and rates, and their translation into models.

Inputs are in m, MPa, MN and MPa√m, with rates in m a cycle. The expected lives come from quadrature. easigrow 2.0.1,
damocles 0.2.0 or py-fatigue 2.1.1 confirm each of them to within a few cycles.
"""

from typing import Any, NamedTuple

from striation.engine import Model


class Case(NamedTuple):
    law: dict[str, Any]
    geometry: dict[str, Any]
    levels: list[tuple[float, float, int]]
    """Minimum, maximum and cycles of each block, in MPa or kN."""
    initial_mm: float
    failure: dict[str, float]
    life: float


PARIS = {"law": "paris", "c": 1e-10, "m": 3.0}
TWO_STAGE = {
    "law": "two_stage_paris",
    "c_a": 2.1440812423246204e-13,
    "m_a": 5.1,
    "c_b": 1.2243275326804668e-11,
    "m_b": 2.88,
}
WALKER = {"law": "walker", "c": 3.116e-11, "m": 3.273, "gamma": 0.618}
FORMAN = {"law": "forman", "c": 7.13e-9, "n": 2.7, "kc": 71.3}
_CLOSURE = {"law": "nasgro", "q": 1.0, "cth_minus": 0.1, "alpha": 2.0, "smax_over_flow": 0.3}
NASGRO_2024 = _CLOSURE | {"c": 1.503e-10, "n": 3.2, "p": 0.25, "dk0": 3.2, "cth_plus": 1.21, "kc": 81.6}
NASGRO_7075 = _CLOSURE | {"c": 5.853e-10, "n": 2.8, "p": 0.5, "dk0": 1.9, "cth_plus": 1.3, "kc": 54.8}
SI = {"rate_unit": "m", "k_unit": "mpa_sqrt_m"}

PLATE = {"kind": "center_crack"}
PANEL = {"kind": "center_crack", "width_mm": 152.4}
STRIP = {"kind": "edge_crack", "width_mm": 50}
SPECIMEN = {"kind": "compact_tension", "width_mm": 50, "thickness_mm": 10}
HOLE = {"kind": "hole_crack", "radius_mm": 3, "cracks": 1}


def toughness(k):
    return {"toughness_mpa_sqrt_m": k}


def size(mm):
    return {"crack_mm": mm}


CASES = {
    "paris_infinite": Case(PARIS, PLATE, [(0, 100, 1)], 1, toughness(30), 92360.210),
    "paris_m2_infinite": Case(PARIS | {"c": 1e-9, "m": 2.0}, PLATE, [(0, 100, 1)], 1, toughness(30), 106795.506),
    "paris_MT": Case(PARIS, PANEL, [(12, 60, 1)], 9, toughness(35), 165931.858),
    "paris_SENT_tada": Case(PARIS, STRIP, [(8, 80, 1)], 2, size(25), 78741.410),
    "paris_CT": Case(PARIS, SPECIMEN, [(0.4, 4, 1)], 12.5, size(30), 117944.021),
    "paris_hole_one": Case(PARIS, HOLE, [(10, 100, 1)], 0.5, size(15), 65574.700),
    "bs7910_two_stage": Case(TWO_STAGE, PLATE, [(0, 120, 1)], 0.5, toughness(40), 960590.936),
    "walker_MT_R0.1": Case(WALKER, PANEL, [(10, 100, 1)], 3, toughness(50), 84740.656),
    "forman_MT": Case(FORMAN, PANEL, [(12, 60, 1)], 9, size(50), 216197.106),
    "nasgro_2024_MT": Case(NASGRO_2024, PANEL, [(10, 100, 1)], 3, toughness(81.6), 56190.617),
    "nasgro_7075_MT_R-1": Case(NASGRO_7075, PANEL, [(-80, 80, 1)], 3, toughness(54.8), 43988.167),
    "block_walker_MT": Case(WALKER, PANEL, [(10, 120, 5), (10, 80, 45), (30, 60, 150)], 3, toughness(50), 434515.901),
}

# R, ΔK, crack size in mm, and da/dN of NASGRO_2024.
RATES = {
    "nasgro_rate_R0.1": (0.1, 10, 5, 9.279704907127171e-08),
    "nasgro_rate_R0.7": (0.7, 10, 5, 3.3578828430285805e-07),
    "nasgro_rate_short_near_threshold": (0.1, 3, 0.1, 1.2425246217927807e-09),
    "nasgro_rate_R-1": (-1.0, 10, 5, 9.318329745674708e-09),
}


def loading_of(case):
    kind, unit = ("force", "kn") if case.geometry["kind"] == "compact_tension" else ("stress", "mpa")
    levels = [{"kind": kind, f"min_{unit}": low, f"max_{unit}": high} for low, high, _ in case.levels]
    if len(levels) == 1:
        return levels[0]
    blocks = [level | {"cycles": cycles} for level, (*_, cycles) in zip(levels, case.levels, strict=True)]
    return {"kind": "blocks", "blocks": blocks}


def model_of(case, **sections):
    """The case with nothing uncertain, under the default estimator, with some sections added or replaced."""
    definition = {
        "geometry": case.geometry,
        "loading": loading_of(case),
        "growth": SI | {"scatter": None} | case.law,
        "initial_crack_mm": case.initial_mm,
        "failure": case.failure,
        "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.1}},
        "estimator": {"samples": 100},
    }
    return Model.model_validate(definition | sections)


MCEVILY = {"law": "mcevily", "modulus_mpa": 72_000, "threshold": 3.0}
TABLE = {
    "law": "table",
    "rate": [1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-3],
    "delta_k": [2.0, 3.0, 6.5, 11.0, 22.0, 38.0, 90.0],
    "gamma": [0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75],
    "r_low": -0.3,
    "r_high": 0.7,
}
LAWS = {law["law"]: law for law in (PARIS, TWO_STAGE | {"threshold": 2.0}, WALKER, FORMAN, MCEVILY, NASGRO_2024, TABLE)}
"""One of each law, for the tests that hold for them all."""
