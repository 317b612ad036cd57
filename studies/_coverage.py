"""How often simulated panels fail before their bounds."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from striation.engine import Model, Record, SimulatedPanel, simulate, start
from striation.engine.basics.arrays import Array
from striation.studies._streams import readings

Fault = Callable[[np.random.Generator, Array], Array]
"""Turns true sizes into readings."""

_SCATTER_ALONE = {"dwell": None, "law_error": None}


def between(low: float, high: float) -> dict[str, Any]:
    return {"kind": "uniform", "low": low, "high": high}


def fuselage(
    *, scatter: bool = False, departures: bool = False, sensor: dict[str, Any] | None = None, **estimator: Any
) -> Model:
    """The panel of Karandikar et al. (2012), by default with the paper's sensor and no scatter."""
    law = {
        "law": "paris",
        "rate_unit": "m",
        "k_unit": "mpa_sqrt_m",
        "c": between(5e-11, 5e-10),
        "m": between(3.3, 4.3),
    }
    return Model.model_validate(
        {
            "geometry": {"kind": "center_crack"},
            "loading": {"kind": "pressure", "pressure_mpa": 0.06, "radius_mm": 3250, "thickness_mm": 2.48},
            "growth": law | (_SCATTER_ALONE if scatter and not departures else {} if scatter else {"scatter": None}),
            "initial_crack_mm": between(8, 12),
            "failure": {"toughness_mpa_sqrt_m": 30},
            "sensors": {"default": {"kind": "gaussian", "sd_mm": 1, "outlier_rate": 0} | (sensor or {})},
            "estimator": estimator,
        }
    )


def noise(sd: float = 1.0, bias: float = 0.0, wild: float = 0.0) -> Fault:
    """Normal noise, with a share of readings that fall anywhere between 0 and 60 mm."""

    def read(generator: np.random.Generator, sizes: Array) -> Array:
        readings = np.maximum(generator.normal(sizes + bias, sd), 0.0)
        return np.where(generator.random(sizes.size) < wild, generator.uniform(0, 60, sizes.size), readings)

    return read


def readings_of(panel: SimulatedPanel, count: int, fault: Fault, seed: int) -> list[Record]:
    """Evenly spaced readings, until 96.5% of the panel's life."""
    cycles = np.round(np.arange(1, count + 1) / count * 0.965 * panel.life)
    sizes = fault(np.random.default_rng((seed, count)), np.array([panel.crack_mm(cycle) for cycle in cycles]))
    return readings(cycles, sizes)


class Coverage(NamedTuple):
    """At each panel's last reading."""

    before_r95: float
    """The percentage that fail before it."""
    before_r99: float
    r95_share: float
    """The median of r95 over the true RUL, as a percentage."""
    effective_samples: float
    """The median."""


COLUMNS = ("Fail before r95, %", "Before r99, %", "Median r95 / true RUL, %", "Median effective samples")


def _blind_readings(panel: SimulatedPanel, fault: Fault, seed: int) -> list[Record]:
    """A reading every 50 cycles, until one passes 20 mm. Unlike a share of the life, that betrays nothing of it."""
    cycles = np.arange(50, panel.life, 50)
    sizes = fault(np.random.default_rng(seed), np.array([panel.crack_mm(cycle) for cycle in cycles]))
    return readings(cycles, sizes)[: np.append(sizes > 20, True).argmax() + 1]


def coverage(model: Model, seeds: Iterable[int], count: int | None, fault: Fault) -> Coverage:
    """Draw a panel from the model's own prior for each seed, and follow it with that seed; blindly without a count."""
    rows = []
    for seed in seeds:
        panel = simulate(model, seed)
        belief = start(model.model_copy(update={"estimator": model.estimator.model_copy(update={"seed": seed})}))
        for record in readings_of(panel, count, fault, seed) if count else _blind_readings(panel, fault, seed):
            belief = belief.update(record)
        prognosis = belief.prognosis()
        rows.append((panel.life - belief.cycle, prognosis.rul.r95, prognosis.rul.r99, prognosis.effective_samples))
    left, r95, r99, effective = np.array(rows, dtype=float).T
    shares = np.mean(left < r95), np.mean(left < r99), np.median(r95 / left)
    before_r95, before_r99, r95_share = (100 * float(share) for share in shares)
    return Coverage(before_r95, before_r99, r95_share, float(np.median(effective)))
