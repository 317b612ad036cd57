"""Whether the bounds hold, and a warning comes, when a sensor freezes or goes blind; and that a sound one gets none."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from striation.engine import Model, simulate
from striation.engine.basics.arrays import Array
from striation.engine.prognosis.belief import has_stalled_sensor
from striation.studies import Study
from striation.studies._streams import beliefs, model_of, readings

_READINGS, _UNTIL = 80, 0.85

Sensor = Callable[[Array, Array, int], Array]
"""The readings, from the true sizes, the noise, and the number of the last reading before a fault."""


def _held(values: Array, last: int) -> Array:
    return np.append(values[:last], np.full(values.size - last, values[last - 1]))


SENSORS: dict[str, Sensor] = {
    "frozen": lambda sizes, noise, last: _held(sizes + noise, last),
    "blind, with noise": lambda sizes, noise, last: _held(sizes, last) + noise,
    "sound": lambda sizes, noise, _: sizes + noise,
    "sound, rounded to 1 mm": lambda sizes, noise, _: np.round(sizes + noise),
    "sound, rounded, with no noise": lambda sizes, *_: np.round(sizes),
}


class Outcome(NamedTuple):
    """Percentages of panels, at the last reading unless said otherwise."""

    before_r95: float
    unwarned: float
    """Fail before r95 with no warning at all."""
    warned: float
    """Of a stalled sensor."""
    ever_warned: float
    r95_share: float
    """The median of r95 over the true RUL."""


def outcome(model: Model, sensor: Sensor, seeds: Iterable[int]) -> Outcome:
    rows = []
    for seed in seeds:
        panel, generator = simulate(model, seed), np.random.default_rng((seed, _READINGS))
        cycles = np.round(np.arange(1, _READINGS + 1) / _READINGS * _UNTIL * panel.life)
        sizes, last = np.array([panel.crack_mm(each) for each in cycles]), generator.uniform(0.5, 0.7) * _READINGS
        records = readings(cycles, sensor(sizes, generator.standard_normal(_READINGS), round(last)))
        *earlier, belief = beliefs(model, records)
        prognosis, ever = belief.prognosis(), any(has_stalled_sensor(each) for each in (*earlier, belief))
        share = (np.inf if prognosis.rul.r95 is None else prognosis.rul.r95) / (panel.life - belief.cycle)
        warned = any(each.code == "sensor_stalled" for each in prognosis.warnings)
        rows.append((share > 1, share > 1 and not prognosis.warnings, warned, ever, share))
    *counts, shares = 100 * np.array(rows, dtype=float).T
    return Outcome(*(float(each.mean()) for each in counts), float(np.median(shares)))  # type: ignore[call-arg]


def run(study: Study) -> None:
    model, panels = model_of("karandikar-fuselage"), range(study.size(1000, quick=1))
    rows = [(name, *outcome(model, sensor, study.track(panels, name))) for name, sensor in SENSORS.items()]
    columns = "Fail before r95, %", "With no warning, %", "Warned of it, %", "At any reading, %", "Median r95 / true, %"
    title = f"{len(panels)} panels, read {_READINGS} times until {_UNTIL:.0%} of life"
    study.table("stalled-sensors", title, ("Sensor", *columns), rows)
