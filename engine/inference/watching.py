"""Puts each step of a panel's records before the watch for stalled sensors."""

import math

import numpy as np

from striation.engine.basics.distributions import span
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.depths import is_saturated
from striation.engine.inference.estimator import Step
from striation.engine.inference.history import clock_after
from striation.engine.inference.stalls import Reading, Watch
from striation.engine.model.observation import Observation

_OVERLOAD, _LIGHT = 1.3, 0.3
_ONE_SD = 0.1587


def watched(context: Context, watch: Watch, step: Step) -> tuple[Watch, Step]:
    """The watch after the step, and the step with what the watch makes of its reading."""
    watch, record = Watch(clock_after(watch.clock, step.cycles, step.severity), watch.sources), step.record
    if step.cycles and _may_stop_growth(context, step):
        watch = watch.forgetting_growth()
    if record.crack_mm is None or is_saturated(context, record):
        return watch, step
    sensor, declared = model_of(context.typical).sensors[record.sensor], context.model.sensors[record.sensor]
    # A drifting sensor that freezes still repeats its value, so the watch takes no drift off.
    size, variance = sensor.equivalent(Observation.of(record, watch.clock))
    low, high = span(declared.bias_mm, _ONE_SD)
    offset_sd = math.hypot((high - low) / 2 / sensor.lengths, sensor.slack())
    source = record.sensor if record.sd_mm is None else f"{record.sensor}\n"
    reading = Reading(
        source, record.sensor, watch.clock, record.cycle, float(size), float(np.sqrt(variance)), offset_sd
    )
    watch, stalled_for, settles = watch.reading(reading)
    return watch, step._replace(
        stalled_for=stalled_for, settles=settles
    ) if settles or stalled_for is not None else step


def _may_stop_growth(context: Context, step: Step) -> bool:
    """Whether the model itself lets this load arrest a crack: by retardation, or under a threshold."""
    model = context.model
    if step.load is None:
        return False
    if model.retardation is not None and float(step.load.peak) > _OVERLOAD * float(context.typical.load.peak):
        return True
    return not model.growth.is_power and step.severity < _LIGHT
