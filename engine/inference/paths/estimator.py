"""The estimator `paths`: growth curves that are drawn once, and only reweighted.

In the paper's own setting a path's size is a formula of the cycle. The paths are then sorted by life once, so that a
RUL is a scan of the weights, and a reading is one kernel. It works in single precision, which is twice as fast and good
to a millionth of the size. The first record that needs more (a load, another kind of sensor, a very sharp reading)
hands the same paths to the general `Filter`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from striation.engine.basics.arrays import (
    Array,
    Values,
    exp2_single,
    kernel,
    log2_one_minus_single,
    single,
    summing_kernel,
)
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Estimator, Samples, Step, Verdicts
from striation.engine.inference.filtering import Filter, weight_notices
from striation.engine.inference.history import History
from striation.engine.inference.reweighted import Reweighted
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.screening import Assessment, Screen
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation
from striation.engine.physics.spectrum import Spectrum

Singles = NDArray[np.float32]
_SHARPEST = 1e-3
"""The least standard deviation, as a share of the size, that single precision serves."""


@stored
@dataclass(frozen=True, eq=False)
class SortedPaths:
    """The paths, shortest life first."""

    sample_set: SampleSet

    @cached
    def start(self) -> CrackState:
        return self.sample_set.with_life(self.sample_set.begin(0.0))

    @cached
    def life(self) -> Array:
        assert self.start.life is not None
        return self.start.life

    @cached
    def constants(self) -> Singles:
        """The rows a0, k, p and cap of a = min(a0 (1 − k n)^p, cap)."""
        size, pace, slope, _ = self.start.cracks
        slope = np.where(np.abs(slope) < 1e-9, 1e-9, slope)
        return np.array([size, np.maximum(pace, 1e-25) * slope, -1.0 / slope, self.sample_set.growth.cap], np.float32)


@stored
class Paths(NamedTuple):
    curves: SortedPaths
    clock: float
    weights: Weights
    screen: Screen = Screen()
    verdicts: Verdicts = ()

    @staticmethod
    def begin(context: Context) -> Estimator:
        general = Filter.begin(context)
        if not context.is_smooth or context.typical.load.shuffled:
            return general
        weighted = general.weighted
        assert weighted.state.life is not None
        order = np.argsort(weighted.state.life)
        return Paths(SortedPaths(weighted.sample_set.take(order)), 0.0, Weights(weighted.weights.log[order]))

    def general(self) -> Filter:
        """The same paths and weights. Its history lacks the readings so far."""
        history = History().flown(self.clock, None, 1.0)
        return Filter(Reweighted(self.curves.sample_set, self.curves.start, self.weights, history, None), self.screen)

    def update(self, step: Step) -> Any:
        record, clock, before = step.record, self.clock + step.cycles, self.weights
        if step.load is None and not record.is_reading:
            return Paths(self.curves, clock, before, self.screen)
        sensor = self.curves.sample_set.context.plain_sensors.get(record.sensor)
        if step.load is not None or sensor is None or sensor.has_outliers or record.crack_mm is None:
            return self.general().update(step)
        seen = Observation.of(record, clock)
        size, variance = sensor.size_and_variance(seen)
        if variance < (_SHARPEST * size) ** 2:
            return self.general().update(step)
        log, mean, spread = _weigh(
            self.curves.constants, clock, size, variance, before.log, before.linear, before.total
        )
        surprise = (size - mean) / math.sqrt(spread + variance)
        reading = Assessment(seen, step.position, record.cycle, size, math.sqrt(variance), mean, surprise, False, False)
        return Paths(self.curves, clock, Weights(log), self.screen.noting(reading, 0.0), ((step.position, False),))

    def samples(self, load: Spectrum | None) -> Samples:
        if load is not None:
            return self.general().samples(load)
        curves, clock = self.curves, self.clock
        sample_set = curves.sample_set

        def size_after(cycles: Values) -> Array:
            return sample_set.growth.advance(curves.start.cracks, clock + cycles).size

        return Samples(self.weights, sample_set.values, sample_set.growth, curves.life - clock, size_after, None, True)

    def notices(self) -> tuple[Notice, ...]:
        return (*self.screen.notices(), *weight_notices(self.curves.sample_set, self.weights, self.screen, 0.0))

    def diagnostics(self) -> dict[str, float]:
        return {}


@kernel
def _errors(constants: Singles, cycles: float, target: float) -> Singles:
    """Each path's size less the target."""
    initial, k, power, cap = constants[0], constants[1], constants[2], constants[3]
    errors, n, aim = np.empty(cap.size, np.float32), single(cycles), single(target)
    for i in range(errors.size):
        errors[i] = power[i] * log2_one_minus_single(k[i] * n)
    for i in range(errors.size):
        size = initial[i] * exp2_single(errors[i] if errors[i] < single(60.0) else single(60.0))
        errors[i] = (size if (k[i] * n < single(1.0)) & (size < cap[i]) else cap[i]) - aim
    return errors


@summing_kernel
def _weigh(
    constants: Singles,
    cycles: float,
    target: float,
    variance: float,
    log_before: Array,
    before: Array,
    total: float,
) -> tuple[Array, float, float]:
    """The new log weights, and the mean and variance of the sizes under the old weights."""
    errors, log = _errors(constants, cycles, target), np.empty(before.size)
    factor, first, second = 0.5 / variance, 0.0, 0.0
    for i in range(log.size):
        error = np.float64(errors[i])
        log[i] = log_before[i] - factor * error * error
        first += before[i] * error
        second += before[i] * error * error
    return log, target + first / total, max(second / total - (first / total) ** 2, 0.0)
