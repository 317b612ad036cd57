"""Panels drawn from a model, with a known truth: for demonstrations, and for checking that bounds hold.

The growth curve is integrated on a fine grid, with one drawn path of the scatter. It shares the laws with the
estimators, but none of their stepping or filtering.
"""

import math
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.distributions import drawn
from striation.engine.inference.context import context_of, model_of
from striation.engine.model.definition import Model
from striation.engine.model.records import Record
from striation.engine.physics.geometries.part_through import PartThrough
from striation.engine.physics.growth import NEVER

_POINTS = 6000


@dataclass(frozen=True, eq=False)
class SimulatedPanel:
    """One panel under its declared load, with its counter starting at zero."""

    life: float
    """The cycle at which it fails, or infinity."""
    _truth: Model
    _seed: int
    _cycles: Array
    _log_sizes: Array

    def crack_mm(self, cycle: float) -> float:
        """The true size a. It stays at the critical size once the panel has failed."""
        return math.exp(np.interp(cycle, self._cycles, self._log_sizes))

    def depth_mm(self, cycle: float) -> float | None:
        """The true depth of a part-through crack; None for any other."""
        crack = self._truth.geometry
        return float(crack.depth(np.array([self.crack_mm(cycle)]))[0]) if isinstance(crack, PartThrough) else None

    def record(self, cycle: int, sensor: str = "default") -> Record:
        """What a sensor reads at this cycle, with its bias, noise and misses, but no outliers. Repeatable."""
        gauge = self._truth.sensors[sensor]
        generator = np.random.default_rng((self._seed, cycle, sorted(self._truth.sensors).index(sensor)))
        length = float(gauge.measured(np.array([self.crack_mm(cycle)]))[0])
        if gauge.detection and length < drawn(gauge.detection.a50_mm) * np.exp(
            gauge.detection.log_sd * generator.normal()
        ):
            return Record(cycle=cycle, sensor=sensor, detected=False)
        reading = length + gauge.offset(cycle) + gauge.draw_error(generator, 1)[0]
        return Record(cycle=cycle, sensor=sensor, crack_mm=max(float(reading), 0.0))


def simulate(model: Model, seed: int) -> SimulatedPanel:
    """Draw one panel from the model's prior. It has the stated scatter, but neither a dwell nor an error of the law."""
    context, generator = context_of(model), np.random.default_rng((seed, 0x5151))
    prior = context.prior
    values = context.values(prior, prior.clip(prior.draw(generator.random((prior.size, 1)))))
    growth = context.growth({path: float(value[0]) for path, value in values.items()}, _POINTS)
    truth = model_of(growth)
    first = math.log(drawn(truth.initial_crack_mm))
    step = max(math.log(growth.critical[0]) - first, 0.0) / _POINTS
    log_sizes = first + step * np.arange(_POINTS + 1, dtype=np.float64)
    cycles = step / growth.pace(np.exp(log_sizes[:-1] + step / 2))
    if (scatter := truth.growth.scatter) is not None:
        from scipy.signal import lfilter

        memory, log_sd = math.exp(-step / drawn(scatter.correlation_growth)), drawn(scatter.log_sd)
        shocks = generator.standard_normal(_POINTS) * np.append(1.0, dense(math.sqrt(1 - memory**2), _POINTS - 1))
        cycles = cycles * np.exp(-log_sd * lfilter([1.0], [1.0, -memory], shocks) - log_sd**2 / 2)
    cycles = np.append(0.0, np.cumsum(cycles))
    if context.schedule is not None:
        cycles = context.schedule.counter_cycles(0.0, cycles)
    return SimulatedPanel(float(cycles[-1]) if cycles[-1] < NEVER else math.inf, truth, seed, cycles, log_sizes)
