"""The time of an update plus RUL, and the spread of its answers."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.report import duration, require
from striation.engine import Model, Record, start

# Idle BLAS threads spin, which would count as processor time. Peers run on one thread too.
threadpool_limits(1)


def run(model, readings):
    """The mean seconds of an update plus RUL, and each r95. The start, with its own RUL, is not timed."""
    belief, r95 = start(Model.model_validate(model)), []
    belief.rul()
    records = [Record(**each) for each in readings]
    began = time.process_time()
    for record in records:
        belief = belief.update(record)
        r95.append(belief.rul().r95)
    seconds = (time.process_time() - began) / len(records)
    require(all(each is not None and each >= 0 for each in r95), f"r95 went {r95}")
    return seconds, r95


class Runs:
    """The results of one method on one stream, over seeds."""

    def __init__(self, results):
        self.seconds = float(np.mean([seconds for seconds, _ in results]))
        self.r95 = np.array([r95 for _, r95 in results])
        self.seeds = len(results)
        self.mean = self.r95.mean(axis=0)
        self.sd = self.r95.std(axis=0, ddof=1)

    @property
    def spread(self):
        """The sd of r95 over seeds as a share of its mean: the root mean square over the readings."""
        return float(np.sqrt(np.mean((self.sd / self.mean) ** 2)))

    def __str__(self):
        return (
            f"{duration(self.seconds)} (last r95 {self.mean[-1]:.1f}, sd {self.sd[-1]:.2f}; "
            f"spread {self.spread:.2%}; {self.seeds} seeds)"
        )


def require_agreement(ours, theirs, name, readings=None):
    """At each reading, or at the first so many, the mean r95 must agree within 2% plus four standard errors."""
    error = np.sqrt(ours.sd**2 / ours.seeds + theirs.sd**2 / theirs.seeds)
    require(
        np.all((np.abs(ours.mean - theirs.mean) <= 0.02 * ours.mean + 4 * error)[:readings]),
        f"r95 by reading is {ours.mean.round(1)} here, but {theirs.mean.round(1)} by {name}",
    )
