"""Compiling every kernel ahead of the first record, or loading it from numba's cache."""

from typing import Any

import numpy as np

from striation.engine.inference.rare.rates import rates_at
from striation.engine.inference.rare.tracks import CELLS, Tracks, cycles_to_gather
from striation.engine.model.definition import Model
from striation.engine.model.records import Record
from striation.engine.prognosis.belief import start

_PANEL: dict[str, Any] = {
    "geometry": {"kind": "center_crack"},
    "loading": {"kind": "stress", "max_mpa": 80, "min_mpa": 0},
    "growth": {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": {"kind": "log_uniform", "low": 1e-10, "high": 4e-10},
        "m": {"kind": "uniform", "low": 3.4, "high": 3.9},
    },
    "initial_crack_mm": {"kind": "uniform", "low": 9, "high": 11},
    "failure": {"toughness_mpa_sqrt_m": 30},
    "sensors": {
        "default": {"kind": "gaussian", "sd_mm": 0.1, "outlier_rate": 0},
        "bounded": {"kind": "uniform", "half_width_mm": 2, "detection": {"a50_mm": 2, "a90_mm": 3}},
    },
    "estimator": {"samples": 100},
}
_SMOOTH = {"growth": _PANEL["growth"] | {"scatter": None}}
_NASGRO = {
    **{name: value for name, value in _PANEL["growth"].items() if name != "m"},
    **{"law": "nasgro", "n": 3.6, "p": 0.5, "q": 1, "dk0": 3, "kc": 60},
    **{"alpha": 2, "smax_over_flow": 0.3, "cth_plus": 1, "cth_minus": 0.1},
}
_TABLE = {
    **{"law": "table", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "r_low": 0, "r_high": 0.7},
    **{"rate": [1e-9, 1e-3], "delta_k": [1, 80], "gamma": [0.6, 0.6]},
}
_VARIANTS: tuple[dict[str, Any], ...] = (
    {"retardation": {"kind": "wheeler", "exponent": 1, "yield_mpa": 400}},
    {"geometry": {"kind": "center_crack", "width_mm": 200}},
    _SMOOTH,
    {"growth": _NASGRO},
    _SMOOTH | {"estimator": {"method": "paths", "samples": 100}},
    _SMOOTH | {"geometry": {"kind": "center_crack", "width_mm": 200}},
    *(
        {"geometry": {"thickness_mm": 8, "aspect_ratio": 0.5} | part, "growth": _TABLE}
        for part in (
            {"kind": "surface_crack"},
            {"kind": "hole_corner_crack", "radius_mm": 9, "cracks": 1, "bearing_ratio": 0.1},
        )
    ),
    _SMOOTH
    | {
        "geometry": {
            "kind": "table",
            "crack_mm": [1, 100],
            "k": [1, 10],
            "k_unit": "mpa_sqrt_m",
            "stress_mpa": 18,
        }
    },
)
_RECORDS: tuple[dict[str, Any], ...] = (
    {"cycle": 10, "crack_mm": 10.0},
    {"cycle": 500, "crack_mm": 12.0},
    {"cycle": 510, "crack_mm": 12.1, "sensor": "bounded"},
    {"cycle": 511, "load": {"kind": "samples", "stress_mpa": [0, 120, 20, 60, 0]}},
    {"cycle": 550, "load": {"kind": "samples", "stress_mpa": [each for n in range(40) for each in (0, 60 + n)]}},
)


def warm_up() -> None:
    """Run small panels that between them call every kernel of a record's path.

    The first time, this takes some tens of seconds.
    """
    warm_defaults()
    for changes in _VARIANTS:
        _run(changes, _RECORDS)
    tracks = Tracks(np.ones(1), np.zeros((1, CELLS + 1)))
    cycles_to_gather(tracks.spans, tracks.log_sizes, tracks.log_sizes_at(0.5))
    rates_at(tracks.spans, tracks.spans, tracks.spans, 1, 0.0)


def warm_defaults() -> None:
    """The part of `warm_up` that a power law with default settings needs for its readings."""
    _run({"sensors": {"default": {"kind": "gaussian", "sd_mm": 0.1}}}, _RECORDS[:2])


def _run(changes: dict[str, Any], records: tuple[dict[str, Any], ...]) -> None:
    belief = start(Model.model_validate(_PANEL | changes))
    for record in records:
        belief = belief.update(Record.model_validate(record))
        belief.prognosis()
