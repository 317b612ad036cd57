"""Where a panel stands within its repeating blocks.

The integrator takes a load as stationary, at its mean rate. A block's cycles are worth more or fewer of those
mean cycles, and over a whole period exactly as many. So the counter is converted on the way in, and lives are
converted back on the way out, and a long severe block that is about to start shortens the RUL as it should.
"""

from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, Values


@dataclass(frozen=True, eq=False)
class Schedule:
    """Counter cycles and mean cycles at the edges of one period's blocks."""

    counter: Array
    mean: Array

    @staticmethod
    def of(cycles: Array, rates: Array) -> "Schedule":
        counter = np.concatenate([[0.0], np.cumsum(cycles)])
        mean = np.concatenate([[0.0], np.cumsum(cycles * np.maximum(rates / rates.max(), 1e-9))])
        return Schedule(counter, mean * (counter[-1] / mean[-1]))

    def mean_cycles(self, start: float, cycles: Values) -> Values:
        """The mean cycles in so many counter cycles, from `start` cycles after the first block began."""
        phase = start % self.counter[-1]
        passed = _convert(phase + cycles, self.counter, self.mean) - _convert(phase, self.counter, self.mean)
        return passed if np.ndim(passed) else float(passed)

    def counter_cycles(self, start: float, mean_cycles: Array) -> Array:
        """The inverse of `mean_cycles`."""
        phase = start % self.counter[-1]
        ends = _convert(phase, self.counter, self.mean) + mean_cycles
        return _convert(ends, self.mean, self.counter) - float(phase)


def _convert(cycles: Values, source: Array, target: Array) -> Array:
    within = np.mod(cycles, source[-1])
    return np.asarray(cycles - within + np.interp(within, source, target))
