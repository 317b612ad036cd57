"""The distribution of the moment of failure, from weighted samples, with a cautious lower tail.

Decisions are made where failure is rare, and so where samples are few. Taken as they are, the samples would
call everything before the first of them safe. Below the point q by which 30 effective samples have failed,
the distribution is therefore continued as F(x) = F(q)·exp(−(q − x)/β), where β is the upper 95% limit of
those samples' mean shortfall below q. That overstates any log-concave tail: a normal, a lognormal, a Weibull
or a bounded one.
"""

import math
from functools import cached_property

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.schema import MAX_CYCLE
from striation.engine.inference.estimator import Samples

TAIL_SAMPLES = 30
FEWEST_SAMPLES = 10
_Z_95 = 1.645


class Failures:
    """Failures at `moments` (infinite for none), with weights that add up to 1."""

    def __init__(self, moments: Array, weights: Array, effective: float) -> None:
        order = np.argsort(moments, kind="stable")
        order = order[np.isfinite(moments[order]) & (weights[order] > 0)]
        self.moments, self.weights, self.effective = moments[order], weights[order], effective
        self.failed = np.append(0.0, np.cumsum(self.weights))
        """The weight of the first so many moments."""
        self._lived = np.append(0.0, np.cumsum(self.weights * self.moments))

    def count_by(self, moment: Array | float) -> np.ndarray:
        return np.asarray(np.searchsorted(self.moments, moment, side="right"))

    def moment_of(self, probability: Array | float) -> Array:
        """The first moment by which this share has failed; infinite if it never does."""
        return np.asarray(np.append(self.moments, np.inf)[np.searchsorted(self.failed[1:], probability)])

    def sampled(self, moment: Array | float) -> Array:
        """The samples' own share that has failed by this moment."""
        return np.asarray(np.minimum(self.failed[self.count_by(moment)], 1.0))

    def mean_until(self, moment: Array) -> Array:
        """E[min(moment of failure, moment)]."""
        return np.asarray(self._lived[self.count_by(moment)] + moment * (1.0 - self.sampled(moment)))

    @cached_property
    def tail(self) -> tuple[float, float]:
        """q and β. Where too few samples fail to give a slope, β is infinite and the tail is level."""
        if not self.moments.size:
            return math.inf, math.inf
        start = min(float(self.moment_of(min(TAIL_SAMPLES / self.effective, 0.5))), float(self.moments[-1]))
        count = int(self.count_by(start))
        if (supporting := self.failed[count] * self.effective) < FEWEST_SAMPLES:
            return start, math.inf
        shortfall = float(self.weights[:count] @ (start - self.moments[:count]) / self.failed[count])
        return start, max(shortfall, 1e-12) * (1.0 + _Z_95 / math.sqrt(supporting))

    def thinning(self, moment: Array) -> Array:
        """F(x)/F(q) in the tail, and 1 beyond it."""
        start, scale = self.tail
        return np.ones_like(moment) if math.isinf(scale) else np.exp(np.minimum(moment - start, 0.0) / scale)

    def probability(self, moment: Array) -> Array:
        """The probability of failure by this moment: never less than the samples' own share."""
        return np.maximum(self.sampled(moment), self.sampled(self.tail[0]) * self.thinning(moment))

    def resolves(self, moment: Array | float) -> np.ndarray:
        """Whether the samples themselves, and not the tail, speak for this moment."""
        return np.asarray((moment >= self.tail[0]) & math.isfinite(self.tail[1]))


def failing_cycles(samples: Samples) -> Array:
    """The further cycle, from 1, in which each sample fails. A crack that is critical now fails in the next."""
    return np.where(samples.rul > MAX_CYCLE, np.inf, np.maximum(np.ceil(samples.rul), 1.0))


def shares_of(samples: Samples) -> Array:
    return samples.weights.linear / samples.weights.total


def failures_of(samples: Samples) -> Failures:
    return Failures(failing_cycles(samples), shares_of(samples), samples.weights.effective)


def check_horizon(horizon_cycles: float) -> None:
    if not 1 <= horizon_cycles <= MAX_CYCLE:
        raise InputError("horizon_cycles", f"{horizon_cycles:g} is out of range; give 1 to {MAX_CYCLE:g}.")


def unresolved(failures: Failures, what: str) -> Notice:
    message = (
        f"{failures.effective:.0f} effective samples cannot resolve {what}: too few of them fail by then. It "
        "comes from a cautious extension of their tail. More samples in the model's estimator reach further."
    )
    return Notice("risk_unresolved", message)
