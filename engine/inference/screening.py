"""Telling a wild reading from a crack that has left the model.

A reading is set aside when it is likelier to be an outlier than to come from the belief. That, or a reading that
merely surprises, makes it a suspect. One suspect proves nothing. Three in a row that agree with one another do,
and the belief must then start again from them.
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import Distribution
from striation.engine.basics.notices import Notice
from striation.engine.inference.sample_set import Sighting
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation
from striation.engine.model.sensors import Sensor

AGREEING = 3
_SURPRISING, _ALARMING = 3.0, 4.5
_BEYOND_REACH = -50.0
"""The log evidence below which a reading lies some ten standard deviations from every sample."""
_MEMORY = 0.1
_DOUBTFUL = 0.005
_ASIDE_MEMORY, _MANY_ASIDE = 0.95, 1.5


@stored
class Assessment(NamedTuple):
    """How a reading compares with the belief before it. Sizes are in mm of a."""

    seen: Observation
    position: int
    cycle: int
    size: float
    """The size that the reading points to."""
    noise: float
    """Its standard deviation."""
    expected: float
    surprise: float
    """The reading's distance from the belief, in standard deviations."""
    wild: bool
    """Whether no sample explains it."""
    set_aside: bool
    doubt: float = 0.0
    """The probability that a reading which passed is an outlier all the same."""
    if_wild: float = 0.0
    """Its log likelihood if it is, with the odds against that."""

    @property
    def is_suspect(self) -> bool:
        return abs(self.surprise) > _SURPRISING

    @property
    def is_doubtful(self) -> bool:
        """Whether it is low, and would lengthen the 99% bound if it were simply believed."""
        return self.doubt > _DOUBTFUL and self.surprise < -1


@stored
class Screen(NamedTuple):
    """What the readings so far say of the model and of the sensors."""

    suspects: tuple[Assessment, ...] = ()
    established: tuple[float, ...] = ()
    """Sizes that the crack had surely reached at the last few accepted readings."""
    tallies: tuple[tuple[str, int, int], ...] = ()
    """For each sensor with an uncertain outlier rate: its readings, and how many were set aside."""
    drift: float = 0.0
    """Running means of the surprise and of its square."""
    misfit: float = 1.0
    restart: Notice | None = None
    aside: float = 0.0
    """A count of the readings set aside, which fades by a twentieth with each reading."""
    last_aside: int = 0
    """The cycle of the last."""

    def assess(
        self,
        sensor: Sensor,
        seen: Observation,
        sighting: Sighting,
        before: Weights,
        after: Weights,
        at: tuple[int, int],
    ) -> Assessment:
        """`before` and `after` are the weights without and with the reading; `at` is its position and cycle."""
        rate, evidence = self._outlier_rate(sensor, seen.sensor), after.log_total - before.log_total
        if seen.value is None:
            wild = evidence < math.log(rate / (1 - rate)) if rate else False
            return Assessment(seen, *at, 0.0, 0.0, before.mean(sighting.expected), -_ALARMING * wild, wild, wild)
        target, variance = sensor.least_size(seen)
        size, noise = before.mean(target), math.sqrt(before.mean(variance) + sensor.slack() ** 2)
        expected, saturated = sighting.expected, sensor.is_saturated(seen)
        if saturated is not False:
            expected = np.where(saturated, np.minimum(expected, target), expected)
        expected = expected if isinstance(target, float) else expected - target + size
        mean, scatter = before.moments(expected)
        own = 0.0 if sighting.spread is None else before.mean(sighting.spread)
        surprise = (size - mean) / math.sqrt(scatter + own + noise**2)

        def threshold(middle: float) -> float:
            # An outlier may fall anywhere in a range of a few times the size.
            anywhere = 4.0 * max(size, middle, 0.0) + 20.0 * noise
            return math.log(rate / ((1 - rate) * anywhere)) if rate > 1e-20 else _BEYOND_REACH

        if wild := evidence < threshold(0.0):
            # A sharp reading can fall between the samples, so look again with each sample blurred a little.
            low, mean, high = before.quantiles(expected, (0.1, 0.5, 0.9))
            blur = np.full(expected.size, (0.1 * (high - low)) ** 2)
            blurred = sensor.weigh(seen, sighting.expected, blur if sighting.spread is None else blur + sighting.spread)
            fit = blurred.log_likelihood if sighting.most is None else np.minimum(blurred.log_likelihood, sighting.most)
            evidence = before.times(fit).log_total - before.log_total
            wild = evidence < threshold(mean)
        if wild:
            surprise = math.copysign(max(abs(surprise), _ALARMING), size - mean)
        odds = math.exp(threshold(mean) - evidence) if rate and not wild else 0.0
        if saturated is not False and np.any(saturated):
            # A belief that starts again from here must allow for growth since break-through.
            noise = max(noise, 0.1 * size)
        aside, doubt, mean = bool(wild and rate > 0), odds / (1 + odds), float(mean)
        return Assessment(seen, *at, size, noise, mean, surprise, bool(wild), aside, doubt, threshold(mean))

    def _outlier_rate(self, sensor: Sensor, name: str) -> float:
        if isinstance(sensor.outlier_rate, float):
            return sensor.outlier_rate
        _, readings, outliers = next((each for each in self.tallies if each[0] == name), (name, 0, 0))
        rates = np.clip(sensor.outlier_rate.quantile((np.arange(128) + 0.5) / 128), 1e-12, 0.5)
        return Weights(outliers * np.log(rates) + (readings - outliers) * np.log1p(-rates)).mean(rates)

    def noting(self, reading: Assessment, outlier_rate: float | Distribution) -> "Screen":
        """With one more reading, from a sensor of this outlier rate."""
        established = min(reading.size, reading.expected) - 3 * reading.noise
        name, suspects, tallies = reading.seen.sensor, self.suspects, self.tallies
        if reading.is_suspect:
            suspects = (*_trimmed(suspects, name), reading)
        elif suspects:
            # A coarse sensor's calm reading does not answer for a precise one's alarm, until the crack is that large.
            suspects = tuple(s for s in suspects if s.seen.sensor != name and s.size > established)
        if not isinstance(outlier_rate, float):
            _, readings, outliers = next((each for each in tallies if each[0] == name), (name, 0, 0))
            tallies = (
                *(each for each in tallies if each[0] != name),
                (name, readings + 1, outliers + reading.set_aside),
            )
        aside = _ASIDE_MEMORY * self.aside + reading.set_aside, reading.cycle if reading.set_aside else self.last_aside
        if reading.set_aside or reading.seen.value is None:
            return Screen(suspects, self.established, tallies, self.drift, self.misfit, self.restart, *aside)
        surprise = min(max(reading.surprise, -4.0), 4.0)
        drift = self.drift + _MEMORY * (surprise - self.drift)
        misfit = self.misfit + _MEMORY * (surprise**2 - self.misfit)
        return Screen(
            suspects, (*self.established, established)[-AGREEING:], tallies, drift, misfit, self.restart, *aside
        )

    def forgetting(self, sensor: str) -> "Screen":
        """Without the doubts that a stalled sensor's readings raised."""
        return self._replace(suspects=tuple(s for s in self.suspects if s.seen.sensor != sensor), drift=0.0, aside=0.0)

    def restarted(self, readings: tuple[Assessment, ...], *, expected: bool) -> "Screen":
        """For a belief that starts again from these readings. That is `expected` where they show a stall to be real."""
        first, last = readings[0], readings[-1]
        notice = Notice(
            "belief_restarted",
            f"From cycle {first.cycle} the readings left the model: {last.size:.4g} mm at cycle {last.cycle}, where "
            f"{last.expected:.4g} mm was expected. The belief now follows them, with the growth rate free to leave "
            "the prior. Find the cause; if the readings are wrong, retract them.",
        )
        if last.surprise > 0:
            return Screen(established=self.established[:1], tallies=self.tallies, restart=notice)
        return Screen(tallies=self.tallies, restart=self.restart if expected else notice)

    def agreeing(self, least_initial_mm: float) -> tuple[Assessment, ...]:
        """The suspects that the belief must follow, if the latest completes three that agree."""
        sized = [each for each in self.suspects if each.seen.value is not None]
        if len(sized) < AGREEING or sized[-1] is not self.suspects[-1]:
            return ()
        # A crack does not shrink: readings far below what it had reached are a fault, however well they agree.
        floor = min(self.established) if len(self.established) == AGREEING else least_initial_mm / 2
        for series in ([each for each in sized if each.seen.sensor == sized[-1].seen.sensor], sized):
            if len(series) >= AGREEING and _agree(*series[-AGREEING:]) and sized[-1].size + 3 * sized[-1].noise > floor:
                return tuple(series[-AGREEING:])
        return ()

    def notices(self) -> tuple[Notice, ...]:
        found = [self.restart] if self.restart else []
        alarming = [each for each in self.suspects if abs(each.surprise) >= _ALARMING]
        if high := [each for each in alarming if each.surprise > 0]:
            found.append(
                Notice(
                    "unexplained_high_reading",
                    f"The reading at cycle {high[-1].cycle} points to a crack of {high[-1].size:.4g} mm, where "
                    f"{high[-1].expected:.4g} mm was expected. If it is true, the RUL is too long. Measure again.",
                )
            )
        if low := [each for each in alarming if each.surprise < 0]:
            found.append(
                Notice(
                    "unexplained_low_reading",
                    f"The reading at cycle {low[-1].cycle} is far below the expected {low[-1].expected:.4g} mm. "
                    "Check the sensor; if the panel was repaired, record the repair.",
                )
            )
        if self.aside > _MANY_ASIDE and not alarming:
            message = (
                f"Several recent readings were set aside as wild, the last at cycle {self.last_aside}. If they are "
                "true, the RUL is wrong. Check the sensor and the counter."
            )
            found.append(Notice("readings_set_aside", message))
        if abs(self.drift) > 1.0 or self.misfit > 3.5:
            how = "run above it" if self.drift > 1.0 else "run below it" if self.drift < -1.0 else "scatter too widely"
            found.append(
                Notice(
                    "poor_fit",
                    f"The model fits recent readings badly: they {how}. The bounds may not hold. Check the load, "
                    "the prior, and the sensor's noise.",
                )
            )
        return tuple(found)


def _trimmed(suspects: tuple[Assessment, ...], sensor: str) -> tuple[Assessment, ...]:
    """Room for one more suspect of this sensor."""
    own = [each for each in suspects if each.seen.sensor == sensor]
    return tuple(each for each in suspects if each is not own[0]) if len(own) >= AGREEING else suspects


def _agree(first: Assessment, middle: Assessment, last: Assessment) -> bool:
    """Whether three readings lie on one side of the belief, and on one curve that does not fall."""
    if not (first.surprise > 0) == (middle.surprise > 0) == (last.surprise > 0):
        return False
    allowed = 5.0 * max(first.noise, middle.noise, last.noise) + 0.02 * abs(middle.size)
    elapsed = last.seen.clock - first.seen.clock
    along = (middle.seen.clock - first.seen.clock) / elapsed if elapsed else 0.5
    rise = last.size - first.size
    off_line = middle.size - first.size - along * rise
    return rise > -allowed and -allowed - 0.8 * along * abs(rise) < off_line < allowed + 0.3 * (1 - along) * abs(rise)
