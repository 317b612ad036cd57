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

_OVERLOAD, _LIGHT = 1.3, 0.3
_ONE_SD = 0.1587


def watched(context: Context, watch: Watch, step: Step) -> tuple[Watch, Step]:
    """The watch after the step, and the step with what the watch makes of its reading."""
    watch, record = Watch(clock_after(watch.clock, step.cycles, step.severity), watch.sources), step.record
    if step.cycles and _may_stop_growth(context, step):
        watch = watch.forgetting_growth()
    if not record.is_reading or (record.crack_mm is not None and is_saturated(context, record)):
        return watch, step
    if record.crack_mm is None:
        (watch, stall), settles = _missed(context, watch, record.sensor), False
    else:
        watch, stall, settles = watch.reading(_reading(context, watch.clock, step))
    if stall is None and not settles:
        return watch, step
    return watch, step._replace(stalled_for=None if stall is None else watch.clock - stall.clock, settles=settles)


def _reading(context: Context, clock: float, step: Step) -> Reading:
    record = step.record
    sensor, declared = model_of(context.typical).sensors[record.sensor], context.model.sensors[record.sensor]
    size, variance = sensor.equivalent(Observation.of(record, clock, step.age))
    low, high = span(declared.bias_mm, _ONE_SD)
    offset_sd = math.hypot((high - low) / 2 / sensor.lengths, sensor.slack())
    source = record.sensor if record.sd_mm is None else f"{record.sensor}\n"
    value = float(size) if sensor.measures == "depth" else (record.crack_mm or 0.0) / sensor.lengths
    return Reading(source, record.sensor, clock, record.cycle, float(size), math.sqrt(variance), offset_sd, value)


def _missed(context: Context, watch: Watch, name: str) -> tuple[Watch, Stall | None]:
    source = watch.source(name) or watch.source(f"{name}\n")
    if source is None or (size := source.expected(watch.clock)) is None:
        return watch, None
    miss = Observation(watch.clock, name, None, None, watch.clock, watch.clock)
    log_chance = model_of(context.typical).sensors[name].weigh(miss, np.array([size]), None).log_likelihood
    return watch.missing(source, math.exp(log_chance[0]))


def _may_stop_growth(context: Context, step: Step) -> bool:
    """Whether the model itself lets this load arrest a crack: by retardation, or under a threshold."""
    model = context.model
    if step.load is None:
        return False
    if model.retardation is not None and float(step.load.peak) > _OVERLOAD * float(context.typical.load.peak):
        return True
    return not model.growth.is_power and step.severity < _LIGHT
