"""How often corner cracks at a hole fail before their bounds, when only their length is read."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from striation.engine import Model, Record, simulate, start
from striation.studies import Study
from striation.studies._coverage import between
from striation.studies._two_tips import Crack, grow

_PART = {"kind": "hole_corner_crack", "thickness_mm": 6, "width_mm": 50, "radius_mm": 3, "cracks": 1}
_ASPECT_RATIO, _FIRST_MM, _M = (0.4, 2.0), (0.8, 1.6), (3.0, 3.4)
_C, _C_LOG_SD, _HIGH_MPA, _LOW_MPA, _SD_MM = 6e-11, 0.4, 100, 10, 0.1
_FAILURE = {"toughness_mpa_sqrt_m": 35}
_EVERY, _STOPS_MM = 4000, (2.0, 3.5, 6.0)
"""A panel is scored at its first reading above each of these. Unlike a share of its life, that betrays nothing."""

_Truth = tuple[float, Callable[[int], tuple[float, float]]]
"""A life, and the length and depth at rising cycles."""


def _model(seed: int, **growth: Any) -> Model:
    c = {"kind": "lognormal", "median": _C, "log_sd": _C_LOG_SD}
    return Model.model_validate(
        {
            "geometry": _PART | {"aspect_ratio": between(*_ASPECT_RATIO)},
            "loading": {"kind": "stress", "max_mpa": _HIGH_MPA, "min_mpa": _LOW_MPA},
            "growth": {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": c, "m": between(*_M), **growth},
            "initial_crack_mm": between(*_FIRST_MM),
            "failure": _FAILURE,
            "sensors": {"default": {"kind": "gaussian", "sd_mm": _SD_MM}},
            "estimator": {"seed": seed, "samples": 1024},
        }
    )


def _by_two_tips(seed: int) -> _Truth:
    """Drawn and grown without the engine."""
    generator = np.random.default_rng((seed, 1))
    ratio, length, m = (generator.uniform(*ends) for ends in (_ASPECT_RATIO, _FIRST_MM, _M))
    c, crack = generator.lognormal(math.log(_C), _C_LOG_SD), Crack(length, ratio * length)

    def after(cycles: float) -> Crack:
        return grow(_PART, lambda k, _: 1e3 * c * (k * (_HIGH_MPA - _LOW_MPA)) ** m, crack, cycles, _FAILURE, _HIGH_MPA)

    def sizes(cycle: int) -> tuple[float, float]:
        nonlocal crack
        crack = after(cycle - crack.cycles)
        return crack.length, crack.depth

    return after(1e10).cycles, sizes


def _with_scatter(seed: int) -> _Truth:
    panel = simulate(_model(0), seed)
    return panel.life, lambda cycle: (panel.crack_mm(cycle), panel.depth_mm(cycle) or 0.0)


def _scores(model: Model, truth: _Truth, seed: int) -> list[tuple[float, ...]]:
    """For each stop that is reached: failing before r95 and r99, r95 over the RUL, and the depth within its band."""
    (life, sizes), belief, noise = truth, start(model), np.random.default_rng((seed, 2))
    scores: list[tuple[float, ...]] = []
    for cycle in range(_EVERY, math.ceil(life), _EVERY):
        length, depth = sizes(cycle)
        reading = noise.normal(length, _SD_MM)
        belief = belief.update(Record(cycle=cycle, crack_mm=reading))
        while reading > _STOPS_MM[len(scores)]:
            now, left = belief.prognosis(), life - cycle
            r95, r99, band = now.rul.r95 or 0.0, now.rul.r99 or 0.0, now.depth_mm
            assert band is not None
            scores.append((left < r95, left < r99, r95 / left, band.p05 <= depth <= band.p95))
            if len(scores) == len(_STOPS_MM):
                return scores
    return scores


_CASES: dict[str, tuple[dict[str, Any], Callable[[int], _Truth]]] = {
    "no scatter": ({"scatter": None}, _by_two_tips),
    "scatter alone": ({"dwell": None, "law_error": None}, _with_scatter),
    "scatter, dwell and error of the law": ({}, _with_scatter),
}


def _rows(name: str, seeds: Iterable[int]) -> Iterator[tuple[object, ...]]:
    growth, truth_of = _CASES[name]
    panels = [_scores(_model(seed, **growth), truth_of(seed), seed) for seed in seeds]
    for index, stop in enumerate(_STOPS_MM):
        if reached := [each[index] for each in panels if len(each) > index]:
            r95, r99, share, held = 100 * np.array(reached).T
            yield name, stop, r95.size, r95.mean(), r99.mean(), np.median(share), held.mean()


def run(study: Study) -> None:
    seeds = range(study.size(1000, quick=2))
    rows = [row for name in _CASES for row in _rows(name, study.track(seeds, name))]
    columns = "Fail before r95, %", "Before r99, %", "Median r95 / true RUL, %", "Depth within its 90% band, %"
    study.table("calibration", "At the first reading above a length", ("Model", "Length, mm", "Panels", *columns), rows)
