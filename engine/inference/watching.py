"""Puts each step of a panel's records before the watch for stalled sensors."""

import math

import numpy as np

from striation.engine.basics.distributions import span
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.depths import is_saturated
from striation.engine.inference.estimator import Step
from striation.engine.inference.history import clock_after
from striation.engine.inference.stalls import Reading, Stall, Watch
from striation.engine.model.observation import Observation
from striation.engine.physics.spectrum import Spectrum

_OVERLOAD, _LIGHT = 1.3, 0.3
_ONE_SD = 0.1587


def watched(context: Context, watch: Watch, step: Step) -> tuple[Watch, Step]:
    """The watch after the step, and the step with what the watch makes of its reading."""
    watch, record = Watch(clock_after(watch.clock, step.cycles, step.severity), watch.sources), step.record
    if step.cycles and step.load is not None and _may_stop_growth(context, step.load, step.severity):
        watch = watch.forgetting_growth()
    if record.crack_mm is not None and (reading := _reading(context, watch.clock, step)) is not None:
        watch, stall, settles = watch.reading(reading)
    elif record.detected is False:
        (watch, stall), settles = _missed(context, watch, record.sensor), False
    else:
        return watch, step
    if stall is None and not settles:
        return watch, step
    return watch, step._replace(stalled_for=None if stall is None else watch.clock - stall.clock, settles=settles)


def _reading(context: Context, clock: float, step: Step) -> Reading | None:
    """None for a size that says nothing of growth."""
    record = step.record
    seen = Observation.of(record, clock, step.age)
    name, given = seen.sensor, seen.value or 0.0
    if (plain := context.plain_sensors.get(name)) is not None:
        (size, variance), offset_sd, value = plain.size_and_variance(seen), 0.0, given / plain.lengths
    elif is_saturated(context, record):
        return None
    else:
        sensor = model_of(context.typical).sensors[name]
        size, variance = map(float, sensor.equivalent(seen))
        low, high = span(context.model.sensors[name].bias_mm, _ONE_SD)
        offset_sd = math.hypot((high - low) / 2 / sensor.lengths, sensor.slack())
        value = size if sensor.measures == "depth" else given / sensor.lengths
    source = name if seen.sd is None else f"{name}\n"
    return Reading(source, name, clock, record.cycle, size, math.sqrt(variance), offset_sd, value)


def _missed(context: Context, watch: Watch, name: str) -> tuple[Watch, Stall | None]:
    source = watch.source(name) or watch.source(f"{name}\n")
    if source is None or (size := source.expected(watch.clock)) is None:
        return watch, None
    miss = Observation(watch.clock, name, None, None, watch.clock, watch.clock)
    log_chance = model_of(context.typical).sensors[name].weigh(miss, np.array([size]), None).log_likelihood
    return watch.missing(source, math.exp(log_chance[0]))


def _may_stop_growth(context: Context, load: Spectrum, severity: float) -> bool:
    """Whether the model itself lets this load arrest a crack: by retardation, or under a threshold."""
    model = context.model
    if model.retardation is not None and float(load.peak) > _OVERLOAD * float(context.typical.load.peak):
        return True
    return not model.growth.is_power and severity < _LIGHT
