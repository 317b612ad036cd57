"""What a fleet shows of its cracks' dwells, and of how far they stray from the law.

A dwell is the time that a crack's first growth took beyond what its own later rate needs. It is learnt apart, so that
it is not taken for a slow material. A crack that has not grown, when the fleet's would have, is still dwelling.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.learning.intervals import Fleet
from striation.engine.learning.knots import Knots
from striation.engine.learning.mixed import MixedModel
from striation.engine.learning.spreads import Posterior
from striation.engine.physics.departures import Dwell, LawError

_CREEP = 0.1
"""The growth in ln(size) over which a dwell may be spent."""
_SLOW, _SCATTER = math.log(2.0), 0.2
"""A first stretch shows a dwell if it took twice its time, and three standard deviations of noise and scatter more."""
_PRIOR_PANELS = 2.0
"""The model's own dwell and error count as so many panels."""
_WIDEST_DWELLS = 1.5
_STEADINESS = 0.25
"""The spread of ln(scatter) among panels that the learnt scatter holds already."""


def leading(knots: Knots) -> int:
    """How many of a panel's first intervals a dwell may lie in. It leaves one, unless there is only one."""
    early = int(np.searchsorted(knots.size, knots.size[0] * math.exp(_CREEP)))
    return max(min(early, knots.size.size - 2), 1)


def dwell_of(knots: Knots, log_ratio: Array, noise: Array, fleet_sd: float) -> float:
    """A panel's dwell on its clock, or 0. `log_ratio` is ln(the fleet's cycles / those taken) for each interval."""
    lead, ticks = leading(knots), np.diff(knots.clock)
    usual = ticks * np.exp(log_ratio)
    if lead < ticks.size:
        speed, doubt = usual[lead:].sum() / ticks[lead:].sum(), noise[-1, 1] * ticks[-1] / ticks[lead:].sum()
    else:
        speed, doubt = 1.0, fleet_sd
    taken, needed = float(ticks[:lead].sum()), float(usual[:lead].sum() / speed)
    sd = math.hypot(noise[0, 0] * ticks[0] / taken, noise[lead - 1, 1] * ticks[lead - 1] / taken, doubt, _SCATTER)
    return float(knots.clock[0]) + taken - needed if math.log(taken / needed) > max(_SLOW, 3 * sd) else 0.0


class Dwells(NamedTuple):
    ended: list[float]
    lasting: list[float]
    """Of the cracks that have not started."""
    absent: int
    """How many cracks grew with none."""

    def learnt(self, given: Dwell) -> dict[str, Any]:
        # A dwell that still lasts is taken to be half over.
        logs = np.log(sorted([*self.ended, *(2 * each for each in self.lasting)]))
        probability = (_PRIOR_PANELS * given.probability + logs.size) / (_PRIOR_PANELS + logs.size + self.absent)
        dwell = given.model_dump() | {"probability": float(f"{probability:.3g}")}
        if not logs.size:
            return dwell
        squares = ((logs - logs.mean()) ** 2).sum() + _PRIOR_PANELS * _WIDEST_DWELLS**2
        log_sd = math.sqrt(squares / (logs.size - 1 + _PRIOR_PANELS) * (1 + 1 / logs.size))
        median = float(f"{math.exp(logs.mean()):.3g}")
        return dwell | {"cycles": {"kind": "lognormal", "median": median, "log_sd": round(min(log_sd, 5.0), 2)}}


def law_error_of(given: LawError, fleet: Fleet, mixed: MixedModel, posterior: Posterior) -> dict[str, Any]:
    """The error that is left once the fleet's own departure from the law is in the mean curve and the scatter."""
    best = int(np.argmax(posterior.weights))
    table, _ = mixed.whitened(posterior.spreads[best])
    squares = (table[:, -1] - table[:, :-1] @ posterior.fits[best].mean) ** 2
    counts = np.diff(fleet.starts)
    log_sds = 0.5 * np.log(np.add.reduceat(squares, fleet.starts[:-1]) / counts + 1e-9)
    # Only a panel with a few intervals shows a roughness of its own, and sampling alone spreads those.
    shown = counts >= 4
    panels, excess = int(shown.sum()), 0.0
    if panels > 1:
        excess = max(float(np.var(log_sds[shown], ddof=1) - np.mean(0.5 / (counts[shown] - 1))) - _STEADINESS**2, 0.0)
    # At the median, ln(roughness) moves by two thirds of `roughness_log_sd`.
    variance = (given.roughness_log_sd**2 + panels * 1.5**2 * excess) / (1 + panels)
    # One panel alone, or one wild reading, does not show that the law holds so far.
    reached = float(f"{math.exp(np.sort(fleet.intervals.high[fleet.starts[1:] - 1])[-2:][0]):.4g}")
    return given.model_dump() | {"roughness_log_sd": round(min(math.sqrt(variance), 2.0), 3), "beyond_mm": reached}
