"""A panel's records as sizes against one clock, whatever the sensors and the loads were."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from striation.engine.basics.arrays import Array
from striation.engine.basics.distributions import Distribution, span, typical
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.depths import is_saturated
from striation.engine.inference.estimator import Step
from striation.engine.inference.stalls import Watch
from striation.engine.inference.watching import watched
from striation.engine.learning.timeline import Timeline
from striation.engine.model.definition import Model
from striation.engine.model.observation import Observation
from striation.engine.model.records import Record

_ONE_SD = 0.1587
_OUT_OF_ORDER = 4.5
_ENOUGH_FOR_NOISE = 12
_KNOWN_START = 0.05
"""An initial crack serves as a reading if its standard deviation is under this share of it."""


@dataclass(frozen=True)
class PanelHistory:
    """The records of one crack, in any order. It may have failed, or still be growing."""

    records: Sequence[Record]
    start_cycle: int = 0
    model: Model | None = None
    """The panel's own model, where its geometry, load, sensors or initial crack differ from the fleet's."""


class Readings(NamedTuple):
    """Sizes a in mm, with their standard deviations, in the order of the clock."""

    cycle: Array
    clock: Array
    """Cycles of the declared load that would do the damage done so far."""
    size: Array
    sd: Array

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Readings":
        return Readings(*(column[chosen] for column in self))


def readings_of(context: Context, history: PanelHistory) -> tuple[Readings, Timeline]:
    """The sound readings of a panel, its initial crack among them if that is well known."""
    start = history.start_cycle
    records = [context.checked(each, start) for each in sorted(history.records, key=lambda each: each.order)]
    timeline, by_sensor = Timeline.of(context, records, start), dict[str, list[tuple[float, ...]]]()
    for record, clock in _unstalled(context, records, timeline, start):
        if record.crack_mm is not None and not is_saturated(context, record):
            sensor = model_of(context.typical).sensors[record.sensor]
            size, variance = sensor.equivalent(Observation.of(record, clock, record.cycle - start))
            row = record.cycle, clock, float(size), math.sqrt(variance)
            by_sensor.setdefault(record.sensor, []).append(row)

    initial = context.model.initial_crack_mm
    size, sd = typical(initial), _sd_of(initial)
    known = Readings(*np.array([[start], [0.0], [size], [max(sd, 1e-4 * size)]]))
    known = known.take(np.array([sd < _KNOWN_START * size]))
    offsets = {name: _offset_sd(context.model, name) for name in by_sensor}
    for name in sorted(by_sensor, key=lambda name: (offsets[name], name)):
        own = _with_noise_seen(Readings(*np.array(by_sensor[name]).T), context.model, name)
        if offsets[name]:
            own = own._replace(size=own.size - _offset(_in_order(own), known, offsets[name]))
        known = Readings(*map(np.concatenate, zip(known, own, strict=True)))
        known = known.take(np.argsort(known.clock, kind="stable"))
    return _in_order(known), timeline


def _unstalled(context: Context, records: list[Record], timeline: Timeline, start: int) -> list[tuple[Record, float]]:
    """The records and their clocks, without what a sensor read while it had stalled: that is no slow growth."""
    watch, kept = Watch(), list[tuple[Record, float]]()
    for record, clock in zip(records, timeline.clocks.tolist(), strict=True):
        if record.load is not None and (context.model.retardation or not context.model.growth.is_power):
            watch = watch.forgetting_growth()  # The load may rightly have stopped the crack.
        watch, step = watched(context, watch, Step(0, clock - watch.clock, None, record, 1.0, record.cycle - start))
        if step.stalled_for is None:
            kept.append((record, clock))
        else:
            since = (clock - step.stalled_for) * (1 + 1e-9)
            kept = [(each, at) for each, at in kept if at <= since or each.sensor != record.sensor]
    return kept


def last_miss_of(context: Context, history: PanelHistory, timeline: Timeline) -> tuple[float, float, float] | None:
    """The clock of the last miss before any size was read; the size that it allows; and that one's deviation."""
    found, records = None, sorted(history.records, key=lambda each: each.order)
    for record, clock in zip(records, timeline.clocks.tolist(), strict=True):
        if record.is_reading and record.detected is not False:
            break
        sensor = model_of(context.typical).sensors.get(record.sensor)
        if record.detected is False and sensor and sensor.detection and sensor.measures != "depth":
            size = typical(sensor.detection.a50_mm) / sensor.lengths
            found = clock, size, size * float(sensor.detection.log_sd)
    return found


def initial_of(model: Model) -> tuple[float, float]:
    """The initial crack's median size, and the standard deviation of its logarithm."""
    low, high = span(model.initial_crack_mm, _ONE_SD)
    return typical(model.initial_crack_mm), math.log(high / max(low, 1e-9 * high)) / 2


class Quiet(NamedTuple):
    """A crack that showed no growth."""

    clock: float
    """At its last reading."""
    unseen_mm: float
    """The size that it might have reached by then all the same."""


def quiet_of(context: Context, history: PanelHistory, readings: Readings, timeline: Timeline) -> Quiet | None:
    """None for a panel that no sensor has looked at."""
    records = sorted(history.records, key=lambda each: each.order)
    if not (looked := [(each, clock) for each, clock in zip(records, timeline.clocks, strict=True) if each.is_reading]):
        return None
    (last, clock), (start, log_sd) = looked[-1], initial_of(context.model)
    sensor = model_of(context.typical).sensors[last.sensor]
    if last.detected is False and sensor.detection is not None:
        return Quiet(float(clock), float(sensor.size_for(typical(sensor.detection.a90_mm))[0]))
    noise = float(readings.sd[-1]) if readings.sd.size else start
    return Quiet(float(clock), start * math.exp(2 * log_sd) + 4 * noise)


def _sd_of(quantity: float | Distribution) -> float:
    if not isinstance(quantity, Distribution):
        return 0.0
    return float(quantity.quantile(1 - _ONE_SD) - quantity.quantile(_ONE_SD)) / 2


def _offset_sd(model: Model, name: str) -> float:
    """How far, in mm of a, all of a sensor's readings may be off together."""
    sensor = model.sensors[name]
    return math.hypot(_sd_of(sensor.bias_mm) / sensor.lengths, sensor.slack() / 2)


def _with_noise_seen(own: Readings, model: Model, name: str) -> Readings:
    """One sensor's readings, with the noise that they show where it is uncertain or plainly above the model's."""
    if own.size.size < _ENOUGH_FOR_NOISE:
        return own
    along = (own.clock[1:-1] - own.clock[:-2] + 1e-9) / (own.clock[2:] - own.clock[:-2] + 2e-9)
    off_line = own.size[1:-1] - (1 - along) * own.size[:-2] - along * own.size[2:]
    expected = np.sqrt(own.sd[1:-1] ** 2 + ((1 - along) * own.sd[:-2]) ** 2 + (along * own.sd[2:]) ** 2)
    factor = 1.4826 * float(np.median(np.abs(off_line) / expected))
    width = model.sensors[name].width
    if isinstance(width, Distribution):
        factor = max(factor, span(width, 0.01)[0] / typical(width))
    elif factor < 1.5:
        return own
    return own._replace(sd=own.sd * factor)


def _offset(own: Readings, known: Readings, prior_sd: float) -> float:
    """How much too high a sensor reads, judged by the sizes that are already known."""
    if not (own.size.size and known.size.size):
        return 0.0
    dense, sparse, sign = (own, known, 1) if own.size.size > known.size.size else (known, own, -1)
    clock, size, sd = dense.clock, dense.size, float(np.median(dense.sd))
    if clock.size >= 4 and clock[3] > clock[0] > 0 and clock[0] < 0.2 * clock[-1]:
        # The first readings lead back to the initial crack.
        early = max(4, int(np.searchsorted(clock, 0.2 * clock[-1])))
        at_start = np.polynomial.Polynomial.fit(clock[:early], size[:early], 1)(0.0)
        clock, size = np.append(0.0, clock), np.append(at_start, size)
    sparse = sparse.take((sparse.clock >= clock[0]) & (sparse.clock <= clock[-1]))
    if not sparse.size.size:
        return 0.0
    gaps = sign * (np.interp(sparse.clock, clock, size) - sparse.size)
    variance = (sd**2 + float(np.median(sparse.sd)) ** 2) / gaps.size
    return float(np.median(gaps)) * prior_sd**2 / (prior_sd**2 + variance)


def _in_order(readings: Readings) -> Readings:
    """Without the readings that lie far below those before them, or far above those after them."""
    for reach in (5, 3):
        size, sd = readings.size, readings.sd
        if size.size < 3:
            break
        # Past either end there is nothing to contradict a reading.
        padded = np.concatenate([np.full(reach, np.nan), size, np.full(reach, np.nan)])
        windows = np.sort(sliding_window_view(padded, reach), axis=1)
        counts = np.count_nonzero(~np.isnan(windows), axis=1)
        rows = np.arange(counts.size)
        before = np.where(counts > 1, windows[rows, (counts - 1) // 2], -np.inf)[: size.size]
        after = np.where(counts > 1, windows[rows, counts // 2], np.inf)[reach + 1 :]
        coarsest_near = sliding_window_view(np.pad(sd, reach, "edge"), 2 * reach + 1).max(axis=1)
        allowed = _OUT_OF_ORDER * np.hypot(sd, 0.5 * coarsest_near)
        readings = readings.take((size > before - allowed) & (size < after + allowed))
    return readings
