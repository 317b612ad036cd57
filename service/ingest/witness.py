"""What a life's records say of their own counter, clock and loads. It is folded and checkpointed with the belief."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter

from striation.engine import Model, Notice, Record
from striation.engine.basics.distributions import Distribution, span
from striation.engine.basics.parameters import substitute, uncertain
from striation.engine.model.sensors import Sensor
from striation.service.basics.times import rfc3339
from striation.service.ingest.clock import Clock, Stamp
from striation.service.ingest.load_gaps import LoadGaps
from striation.service.ingest.series import Overlay, Point, Scale, Series

_LEAP = 3  # A step this many times the one before it.
_NEXT_SIZE = 2.5  # A crack's next reading is at most this many times its last.
_MANY, _RHYTHM = 4, 5
DECLARE = "If the counter restarted or wrapped, declare that among the panel's restarts"


class Seen(NamedTuple):
    """A record, as far as its time goes."""

    cycle: int
    at: float | None
    received_at: float
    sensor: str


@dataclass(frozen=True, slots=True)
class Witness:
    last_record: Seen | None = None
    last_reading: Seen | None = None
    newest_reading: Seen | None = None  # By its arrival.
    step: int = 0  # The cycles between the last two counts.
    leap: tuple[int, int] = (0, 0)  # The widest step that was far wider than the one before it.
    clock: Clock = Clock()  # noqa: RUF009
    times: Series = Series()  # noqa: RUF009
    sizes: dict[str, Series] = field(default_factory=dict)  # By sensor.
    load_gaps: LoadGaps = LoadGaps()  # noqa: RUF009

    def after(self, record: Record, received_at: float, model: Model) -> "Witness":
        at = None if record.observed_at is None else record.observed_at.timestamp()
        seen, clock, times, sizes = (
            Seen(record.cycle, at, received_at, record.sensor),
            self.clock,
            self.times,
            self.sizes,
        )
        if at is not None:
            stamp = Stamp(record.cycle, at, received_at, record.sensor)
            # Records of one count come in no order of time.
            if not (stamp.is_ahead or stamp.is_unset or (times.recent and times.recent[-1].cycle == record.cycle)):
                scale = Scale(stamp.slack(clock.ends[-1] if clock.ends else stamp))
                times = times.after(Point(record.cycle, at, record.is_reading), scale)
            clock = clock.after(stamp)
        if record.crack_mm is not None:
            series = sizes.get(record.sensor, Series())
            scale = _scale(record, record.crack_mm, series.points, model)
            sizes = {**sizes, record.sensor: series.after(Point(record.cycle, record.crack_mm), scale)}
        step, leap, reading, newest = self.step, self.leap, self.last_reading, self.newest_reading
        if self.last_record is not None and (wide := record.cycle - self.last_record.cycle):
            if 0 < _LEAP * step <= wide and wide > leap[1] - leap[0]:
                leap = self.last_record.cycle, record.cycle
            step = wide
        if record.is_reading:
            reading = _later(reading, seen)
            newest = seen if newest is None or received_at >= newest.received_at else newest
        gaps = self.load_gaps.after(record, (self.last_record or seen).cycle, model)
        return Witness(_later(self.last_record, seen), reading, newest, step, leap, clock, times, sizes, gaps)

    def time_of(self, seen: Seen | None, pace: float | None) -> float | None:
        if seen is None or seen.at is None:
            return seen and seen.received_at
        return self.clock.time_of(Stamp(seen.cycle, seen.at, seen.received_at, seen.sensor), pace)

    def notices(self, model: Model) -> list[Notice]:
        """A restart leaves times out of order too, so it stands in for the warning about those."""
        if (evidence := self.restart_evidence(model)) is not None:
            message = f"{evidence} The life may be far shorter than stated. {DECLARE}. Otherwise retract what is wrong."
            return [Notice("counter_restart", message)]
        if not (wrong := self.clock.wrong()):
            return []
        count, last = len(wrong) + self.clock.passed_count - len(self.clock.passed), wrong[-1]
        fault = "lay in the future when it came" if last.is_ahead else "does not fit those of the other records"
        message = (
            f"The time of the record at cycle {last.cycle}, {rfc3339(last.at)[:19]}Z, {fault}"
            f"{f', one of {count} such times' if count > 1 else ''}. The due date does not rest on it. "
            f"Correct that record's time. {DECLARE}."
        )
        return [Notice("clock_suspect", message)]

    def restart_evidence(self, model: Model) -> str | None:
        by_time = self.times.upper
        for sensor, series in sorted(self.sizes.items()):
            if (upper := series.upper) is None:
                continue
            is_later = by_time is not None and by_time.first.cycle <= upper.first.cycle <= by_time.last.cycle
            if is_later or _is_a_crack(upper, series.slack, model.sensors[sensor]):
                first, last = upper.first, upper.last
                which = (
                    f"The reading of {first.value:g} mm at cycle {first.cycle} is"
                    if upper.highs == 1
                    else f"The readings from {first.value:g} mm at cycle {first.cycle} to {last.value:g} mm at cycle "
                    f"{last.cycle} are"
                )
                return f"{which} well above those at higher counts, and a crack does not shrink."
        if by_time is None or min(by_time.highs, by_time.lows) < 2:
            return None
        # Where the sizes rise with the counts as they should, it is the clock that is wrong.
        if by_time.first.is_reading and any(map(_has_only_grown, self.sizes.values())):
            return None
        return (
            f"The records from cycle {by_time.first.cycle} to {by_time.last.cycle} were made after those at higher "
            "counts."
        )

    def to_bytes(self) -> bytes:
        return _JSON.dump_json(self)

    @staticmethod
    def from_bytes(data: bytes) -> "Witness":
        return _JSON.validate_json(data)


_JSON = TypeAdapter(Witness)


def _later(last: Seen | None, seen: Seen) -> Seen:
    if last is None or last.cycle < seen.cycle:
        return seen
    return max(seen, last, key=lambda each: min(each.received_at, math.inf if each.at is None else each.at))


def _has_only_grown(series: Series) -> bool:
    return not series.falls and series.first is not None and series.recent[-1].value > series.first.value + series.slack


def _is_a_crack(upper: Overlay, slack: float, sensor: Sensor) -> bool:
    """Whether sizes that lie above the rest look like the crack's later growth, more than like wild readings."""
    follows_on, has_grown = (
        upper.first.value <= _NEXT_SIZE * upper.top_low,
        upper.last.value > upper.first.value + slack,
    )
    if upper.lows < 2:
        return False
    if upper.highs == 1:
        # A sensor that may be wild has this reading set aside, with a warning of its own.
        return follows_on and sensor.outlier_rate == 0
    # A gateway keeps its rhythm, so a few high readings far apart are wild ones.
    if upper.highs < _MANY and upper.lows_among > _RHYTHM * (upper.highs - 1):
        return False
    if has_grown:
        return follows_on or upper.highs > 2
    # A coarse sensor flips between two neighbouring values.
    return follows_on and upper.first.value > 1.25 * upper.first_low


def _scale(record: Record, size: float, readings: int, model: Model) -> Scale:
    sd, start = _gauge(model.sensors[record.sensor], model.initial_crack_mm)
    # The more readings there are, the farther apart two of them will lie by chance.
    return Scale(max((record.sd_mm or sd) * (4 + 0.7 * math.log(readings + 1)), 0.05 * size), start)


@lru_cache(maxsize=256)
def _gauge(sensor: Sensor, initial: float | Distribution) -> tuple[float, tuple[float, float]]:
    """The most that a sensor's noise may be, and the range of what it reads of the initial crack."""
    worst = substitute(sensor, {path: span(each, 0.05)[1] for path, each in uncertain(sensor)})
    sd = float(worst.width) * (1.0 if worst.shape is None else worst.shape.sd)
    (least, most), (low, high) = span(initial, 1e-3), span(sensor.bias_mm, 1e-3)
    return sd, (sensor.lengths * least + low, sensor.lengths * most + high)
