"""Whether the bounds of a fleet's panels hold after they are given what was learnt from that very fleet.

Each simulated fleet has a material of its own, about which its panels spread. Every panel is read until some way
through its life. Then it is given the template, the growth learnt from the whole fleet, in which its records count
twice, or the growth learnt without its group, which is what applying a template does.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from striation.engine import Belief, InputError, Model, Record, learn, simulate, start
from striation.service.planning.teaching import group_of
from striation.studies import Study

_FLEET_SD, _PANEL_SD = 0.45, 0.2  # Of ln c.
_READINGS = 8
_WAYS = ("The template, unlearnt", "Learnt from all: counted twice", "Learnt without its group: as applied")


def _model(median: float, log_sd: float, **growth: object) -> Model:
    c = {"kind": "lognormal", "median": median, "log_sd": log_sd}
    return Model.model_validate(
        {
            "geometry": {"kind": "center_crack"},
            "loading": {"kind": "stress", "max_mpa": 80, "min_mpa": 0},
            "growth": {"law": "paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "c": c, "m": 3, **growth},
            "initial_crack_mm": {"kind": "uniform", "low": 4.5, "high": 5.5},
            "failure": {"crack_mm": 40},
            "sensors": {"default": {"kind": "gaussian", "sd_mm": 0.2}},
        }
    )


def _fleet(size: int, seed: int) -> Iterator[list[tuple[float, float, float]]]:
    """For each panel and each way: whether it failed before r95, and before r99, and r95 as a share of the truth."""
    chance, template = np.random.default_rng((size, seed)), _model(1e-10, math.hypot(_FLEET_SD, _PANEL_SD))
    truth = _model(1e-10 * math.exp(chance.normal(0, _FLEET_SD)), _PANEL_SD)
    records: dict[str, list[Record]] = {}
    left = {}
    for name in map(str, range(size)):
        panel = simulate(truth, int(chance.integers(2**31)))
        last = panel.life * chance.uniform(0.3, 0.85)
        records[name] = [panel.record(round(last * step / _READINGS)) for step in range(1, _READINGS + 1)]
        left[name] = panel.life - records[name][-1].cycle

    def learnt(without: tuple[str, ...]) -> Model:
        try:
            return learn(template, [each for name, each in records.items() if name not in without])
        except InputError:
            return template

    groups = {name: group_of(name, list(records)) for name in records}
    models = {group: learnt(group) for group in {(), *groups.values()}}
    for name, own in records.items():
        ruls = (reduce(Belief.update, own, start(each)).rul() for each in (template, models[()], models[groups[name]]))
        bounds = [(math.inf if rul.r95 is None else rul.r95, math.inf if rul.r99 is None else rul.r99) for rul in ruls]
        yield [(left[name] < r95, left[name] < r99, r95 / left[name]) for r95, r99 in bounds]


def run(study: Study) -> None:
    rows = []
    for size, fleets in study.size(((4, 100), (20, 25)), quick=((3, 1),)):
        scores = np.array([list(_fleet(size, seed)) for seed in study.track(range(fleets), f"Fleets of {size}")])
        for way, score in zip(_WAYS, np.moveaxis(scores, 2, 0), strict=True):
            # The panels of one fleet share what was learnt, so the fleets are what is independent.
            error = 100 * score[..., 0].mean(axis=1).std() / math.sqrt(max(fleets - 1, 1))
            failed = 100 * score[..., :2].mean(axis=(0, 1))
            rows.append((size, size * fleets, way, failed[0], error, failed[1], 100 * np.median(score[..., 2])))
    columns = (
        "Fleet",
        "Panels",
        "Prior",
        "Fail before r95, %",
        "± %",
        "Fail before r99, %",
        "Median r95 / true RUL, %",
    )
    study.table("bounds", "Bounds of panels that taught their own prior", columns, rows)
