"""What it costs to give a part-through crack the shapes of its declared load, when other loads act."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from striation.engine import Model, Record, start
from striation.engine.inference.context import context_of
from striation.studies import Study
from striation.studies._two_tips import Crack, Plain, Rate, grow, overloaded

_AT_HOLE = {"kind": "hole_corner_crack", "thickness_mm": 6, "width_mm": 50, "radius_mm": 3, "cracks": 1}
_PARTS: tuple[Plain, ...] = (
    {"kind": "surface_crack", "thickness_mm": 10, "width_mm": 100},
    {"kind": "surface_crack", "thickness_mm": 10, "width_mm": 100, "tension_ratio": 0.4, "bending_ratio": 0.9},
    {"kind": "corner_crack", "thickness_mm": 8, "width_mm": 60},
    _AT_HOLE | {"tension_ratio": 0.6},
)
_ASPECT_RATIOS = 0.2, 0.5, 1.0, 2.0
_NASGRO = {"c": 1.503e-10, "n": 3.2, "p": 0.25, "q": 1, "dk0": 3.2, "kc": 81.6, "cth_plus": 1.21, "cth_minus": 0.1}
_LAWS: dict[str, Plain] = {
    "walker": {"c": 3.116e-11, "m": 3.273, "gamma": 0.618},
    "forman": {"c": 7.13e-9, "n": 2.7, "kc": 71.3},
    "nasgro": _NASGRO | {"alpha": 2, "smax_over_flow": 0.3},
    "table": {
        "rate": [1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4],
        "delta_k": [2, 3, 6.5, 11, 22, 38, 52],
        "gamma": [0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75],
        "r_low": -0.3,
        "r_high": 0.7,
    },
}
_DECLARED, _FIRST_MM, _FAILURE = (120.0, 12.0), 2.0, {"toughness_mpa_sqrt_m": 40}
_OTHERS = {
    "the declared load": _DECLARED,
    "0.6 of it": (72.0, 7.2),
    "1.5 times it": (180.0, 18.0),
    "R = 0.6": (150.0, 90.0),
}
_WHEELER = {"kind": "wheeler", "exponent": 1.5, "yield_mpa": 350}
_OVERLOAD_MPA = 216.0


def _stress(level: tuple[float, float]) -> dict[str, Any]:
    return {"kind": "stress", "max_mpa": level[0], "min_mpa": level[1]}


def _model(part: Plain, law: str, **sections: Any) -> Model:
    definition = {
        "geometry": part,
        "loading": _stress(_DECLARED),
        "growth": {"law": law, "rate_unit": "m", "k_unit": "mpa_sqrt_m", "scatter": None, **_LAWS[law]},
        "initial_crack_mm": _FIRST_MM,
        "failure": _FAILURE,
        "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.1}},
        "estimator": {"samples": 100},
    }
    return Model.model_validate(definition | sections)


def _rate(model: Model, level: tuple[float, float]) -> Rate:
    """The law is the engine's, since only the shapes are on trial."""
    curve = context_of(model).typical.model.growth.rate_curve(level[1] / level[0])
    return lambda k, size: 1e3 * math.exp(curve(np.array([math.log(level[0] * k)]), np.array([size]))[0])


def load_errors(part: Plain, law: str, level: tuple[float, float]) -> tuple[float, float] | None:
    """Of the life under another load, and of the depth at half of that life. None if the crack does not grow."""
    model, first = _model(part, law), Crack(_FIRST_MM, _FIRST_MM * part["aspect_ratio"])
    end = grow(part, _rate(model, level), first, 1e10, _FAILURE, level[0])
    if not end.failed:
        return None
    half, belief = int(end.cycles / 2), start(model)
    depth = belief.update(Record.model_validate({"cycle": half, "load": _stress(level)})).prognosis().depth_mm
    assert depth is not None
    true_depth = grow(part, _rate(model, level), first, half, _FAILURE, level[0]).depth
    return (belief.what_if(_stress(level)).rul.median or math.inf) / end.cycles - 1, depth.median / true_depth - 1


def overload_errors(part: Plain) -> tuple[float, float]:
    """The errors of the cycles that one overload at the start adds to the life, and of that life."""
    model, first = _model(part, "walker", retardation=_WHEELER), Crack(_FIRST_MM, _FIRST_MM * part["aspect_ratio"])
    rate, belief = _rate(model, _DECLARED), start(model)
    past_zones = overloaded(part, rate, first, _OVERLOAD_MPA, _DECLARED[0], _WHEELER)
    plain, slowed = (grow(part, rate, each, 1e10, _FAILURE, _DECLARED[0]).cycles for each in (first, past_zones))
    after = belief.update(Record.model_validate({"cycle": 1, "load": _stress((_OVERLOAD_MPA, _DECLARED[1]))}))
    found, without = (each.rul().median or math.inf for each in (after, belief))
    return (found - without) / (slowed - plain) - 1, found / slowed - 1


def _ranges(errors: list[Any]) -> Iterator[float]:
    for column in 100 * np.array([each for each in errors if each is not None]).T:
        yield from (float(column.min()), float(column.max()))


def run(study: Study) -> None:
    shapes = study.size(list(product(_PARTS, _ASPECT_RATIOS)), quick=[(_PARTS[3], 1.0)])
    parts, rows = [{**part, "aspect_ratio": ratio} for part, ratio in shapes], []
    for law, (name, level) in study.track(
        list(product(study.size(list(_LAWS), quick=["forman"]), _OTHERS.items())), "Loads"
    ):
        errors = [load_errors(part, law, level) for part in parts]
        rows.append((law, name, len(errors) - errors.count(None), *_ranges(errors)))
    ends = [f"{what}, {end}, %" for what in ("Life", "Depth at half life") for end in ("least", "most")]
    study.table("loads", "Errors against both tips integrated", ("Law", "Load", "Cracks that grow", *ends), rows)
    by_ratio = [
        (ratio, *_ranges([overload_errors(part) for part in parts if part["aspect_ratio"] == ratio]))
        for ratio in dict.fromkeys(ratio for _, ratio in shapes)
    ]
    ends = [f"{what}, {end}, %" for what in ("Delay", "Life") for end in ("least", "most")]
    study.table("overload", "Errors after an overload, against a zone for each tip", ("First a/c", *ends), by_ratio)
