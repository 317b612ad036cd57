"""A reading as an estimator keeps it, and the pooling of neighbouring readings into one."""

from typing import NamedTuple

from striation.engine.basics.checkpoint import stored
from striation.engine.model.records import Record


@stored
class Observation(NamedTuple):
    """One reading, or the weighted mean of several from one sensor."""

    clock: float
    """When it was taken, in cycles of the declared load (`History.clock`)."""
    sensor: str
    value: float | None
    """As the sensor gave it, in mm. None where nothing was detected."""
    sd: float | None
    """The record's own standard deviation, if it gave one."""
    first: float
    last: float
    readings: int = 1
    clock_variance: float = 0.0
    covariance: float = 0.0
    value_variance: float = 0.0
    age: float = 0.0
    """The cycles since the panel's start, over which a sensor drifts."""
    if_wild: float | None = None
    """For a reading that may well be an outlier, its log likelihood if it is."""

    @staticmethod
    def of(record: Record, clock: float, age: float = 0.0) -> "Observation":
        return Observation(clock, record.sensor, record.crack_mm, record.sd_mm, clock, clock, 1, 0.0, 0.0, 0.0, age)

    @property
    def kind(self) -> tuple[str, bool, bool]:
        """Only observations of one kind can be pooled."""
        return self.sensor, self.value is None, self.sd is None

    @property
    def residual_squares(self) -> float:
        """The readings' sum of squares about their own straight line: what they tell of the sensor's noise."""
        explained = self.covariance**2 / self.clock_variance if self.clock_variance > 0 else 0.0
        return self.readings * max(self.value_variance - explained, 0.0)

    def pooled(self, other: "Observation") -> "Observation":
        mine, theirs = (each.readings / (each.sd or 1.0) ** 2 for each in (self, other))
        share, readings = theirs / (mine + theirs), self.readings + other.readings
        later, larger = other.clock - self.clock, (other.value or 0.0) - (self.value or 0.0)

        def moment(own: float, others: float, between: float) -> float:
            return (1 - share) * own + share * others + share * (1 - share) * between

        return Observation(
            self.clock + share * later,
            self.sensor,
            None if self.value is None else self.value + share * larger,
            None if self.sd is None else (readings / (mine + theirs)) ** 0.5,
            min(self.first, other.first),
            max(self.last, other.last),
            readings,
            moment(self.clock_variance, other.clock_variance, later * later),
            moment(self.covariance, other.covariance, later * larger),
            moment(self.value_variance, other.value_variance, larger * larger),
            self.age + share * (other.age - self.age),
        )
