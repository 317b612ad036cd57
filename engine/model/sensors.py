"""Sensors: how a reading relates to the true size.

    reading = (a; or 2a, or the depth, for a sensor that measures the total or the depth) + bias + drift + error

Each kind of sensor is a shape for the error. Call the methods on a section that holds draws.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, model_validator

from striation.engine.basics.arrays import Array, Values, dense, log
from striation.engine.basics.distributions import Positive, Quantity, drawn, span, within
from striation.engine.basics.schema import NonNegativeNumber, Number, Section, added
from striation.engine.model import likelihoods
from striation.engine.model.likelihoods import Weighing
from striation.engine.model.observation import Observation
from striation.engine.physics.geometries.part_through import PartThrough

_Z_90 = 1.2815515655446004
_Width = Annotated[Quantity, within(1e-6, 1e6, closed=True)]
_Length = Annotated[Number, Field(ge=-1e6, le=1e6)]


class Detection(Section):
    """POD(a) = Φ(ln(a/a50)/σ), with σ = ln(a90/a50)/1.28155. Sizes are as the sensor `measures` them."""

    a50_mm: Positive
    a90_mm: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if span(self.a90_mm, 1e-3)[0] <= span(self.a50_mm, 1e-3)[1]:
            raise ValueError("a90_mm must lie above a50_mm, since a larger crack is found more often")
        return self

    @property
    def log_sd(self) -> Array:
        return np.asarray(np.maximum(log(drawn(self.a90_mm) / drawn(self.a50_mm)) / _Z_90, 1e-6))


class Shape(NamedTuple):
    """A piecewise linear density of the error, in units of the sensor's width."""

    knots: Array
    heights: Array
    mean: float
    sd: float


@lru_cache(maxsize=64)
def _shape(knots: tuple[float, ...], heights: tuple[float, ...]) -> Shape:
    x, y = np.array(knots), np.array(heights) / max(heights)
    middle_x, middle_y = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    # Simpson's rule is exact for these cubics.
    area, first, second = (
        float((np.diff(x) * (y[:-1] * x[:-1] ** k + 4 * middle_y * middle_x**k + y[1:] * x[1:] ** k)).sum() / 6)
        for k in range(3)
    )
    return Shape(x, y / area, first / area, math.sqrt(max(second / area - (first / area) ** 2, 1e-12)))


class PlainSensor(NamedTuple):
    """A sensor with a known normal error and nothing more, in the form that is quickest to use."""

    bias: float
    sd: float
    lengths: float
    has_outliers: bool

    def size_and_variance(self, seen: Observation) -> tuple[float, float]:
        assert seen.value is not None
        return (seen.value - self.bias) / self.lengths, ((seen.sd or self.sd) / self.lengths) ** 2 / seen.readings


class Sensor(Section):
    """What every sensor has."""

    measures: Literal["a", "total", "depth"] = "a"
    bias_mm: Annotated[Quantity, within(-1e6, 1e6, closed=True)] = 0.0
    outlier_rate: Annotated[Quantity, within(0.0, 0.5, closed=True)] = 0.01
    """The share of readings that have nothing to do with the crack."""
    detection: Detection | None = None
    drift_mm_per_cycle: Annotated[Quantity, within(-1e3, 1e3, closed=True)] = added(0.0)
    """What it reads too much, over and above the bias, for each cycle since the panel's start."""

    def offset(self, age: float) -> Values:
        """What it reads too much after so many cycles."""
        bias = drawn(self.bias_mm)
        return bias if isinstance(drift := self.drift_mm_per_cycle, float) and not drift else bias + drawn(drift) * age

    @property
    def lengths(self) -> float:
        """How many times a the sensor reads."""
        return 2.0 if self.measures == "total" else 1.0

    def watching(self, crack: PartThrough) -> Self:
        """The sensor on these samples' cracks, whose shapes turn a depth into a size and back."""
        if self.measures != "depth":
            return self
        copy = self.model_copy()
        copy.__dict__["_watched"] = crack
        return copy

    @property
    def _crack(self) -> PartThrough:
        return cast(PartThrough, self.__dict__["_watched"])

    def measured(self, size: Array) -> Array:
        """What the sensor would read of cracks of this size, if it had no bias and no error."""
        return self._crack.depth(size) if self.measures == "depth" else self.lengths * size

    def size_for(self, measured: Values) -> Array:
        """The inverse of `measured`."""
        return (
            self._crack.size_at_depth(measured) if self.measures == "depth" else np.atleast_1d(measured) / self.lengths
        )

    @property
    def width(self) -> Values:
        """The unit, in mm, of the error's shape."""
        raise NotImplementedError

    @property
    def shape(self) -> Shape | None:
        """None for a normal error."""
        raise NotImplementedError

    def equivalent(self, seen: Observation) -> tuple[Values, Values]:
        """The size a that the observation points to, and its variance, as if its error were normal."""
        size, variance = self.least_size(seen)
        if (saturated := self.is_saturated(seen)) is False:
            return size, variance
        # Five standard deviations then span the part.
        widened = np.where(saturated, (np.minimum(self._crack.limits().largest, 100.0 * size) / 5.0) ** 2, variance)
        return size, widened if isinstance(size, np.ndarray) else widened.item()

    def least_size(self, seen: Observation) -> tuple[Values, Values]:
        """As `equivalent`, but a depth that shows break-through points to the size at break-through."""
        if self.measures != "depth":
            return self._as_normal(seen)
        depth, variance = self._as_normal(seen)
        size, sd = self._crack.size_from_depth(depth, np.sqrt(variance))
        return (float(size[0]), float(sd[0]) ** 2) if size.size == 1 else (size, sd**2)

    def is_saturated(self, seen: Observation, thickness: float | None = None) -> Any:
        """Whether this is a depth that may be the whole thickness, and so sets no upper limit to the size.

        It answers for each sample. `thickness` stands in for the samples' own.
        """
        if self.measures != "depth" or seen.value is None:
            return False
        depth, variance = self._as_normal(seen)
        return depth + 3.0 * variance**0.5 + self.slack() >= (thickness or drawn(self._crack.thickness_mm))

    def _as_normal(self, seen: Observation) -> tuple[Values, Values]:
        assert seen.value is not None
        shape, width = self.shape, self._width(seen)
        mean, sd = (0.0, width) if shape is None else (shape.mean * width, shape.sd * width)
        return (seen.value - self.offset(seen.age) - mean) / self.lengths, (sd / self.lengths) ** 2 / seen.readings

    def plain(self) -> PlainSensor | None:
        return None

    def slack(self) -> float:
        """How far, in mm of a, a reading may be off without that counting against a size."""
        return 0.0

    def weigh(self, seen: Observation, size: Array, spread: Array | None) -> Weighing:
        """The likelihood of each sample, whose size has this mean and, with scatter, this variance."""
        if self.measures != "depth":
            return self._weigh(seen, size, spread)
        depth, slope = self._crack.depth_and_slope(size)
        weighing = self._weigh(seen, depth, None if spread is None else spread * slope**2)
        if weighing.shift is None:
            return weighing
        return weighing._replace(shift=np.where(slope > 0.0, weighing.shift / np.maximum(slope, 1e-30), 0.0))

    def _weigh(self, seen: Observation, size: Array, spread: Array | None) -> Weighing:
        weighing = self._weigh_miss(seen, size, spread) if seen.value is None else self._weigh_error(seen, size, spread)
        total = weighing.log_likelihood
        if seen.value is not None and self.detection is not None:
            found = size if weighing.shift is None else size + weighing.shift
            a50, log_sd = (dense(v, size.size) for v in (drawn(self.detection.a50_mm), self.detection.log_sd))
            total += seen.readings * likelihoods.log_detection(found * self.lengths, a50, log_sd)
        if seen.readings > 2 and seen.value is not None and isinstance(self._width(seen), np.ndarray):
            noise = self._as_normal(seen)[1] * seen.readings * self.lengths**2
            total -= 0.5 * ((seen.readings - 2) * log(noise) + seen.residual_squares / noise)
        return weighing

    def _width(self, seen: Observation) -> Values:
        if seen.sd is None:
            return self.width
        return seen.sd if self.shape is None else seen.sd / self.shape.sd

    def _weigh_error(self, seen: Observation, size: Array, spread: Array | None) -> Weighing:
        # The mean of several errors is close to normal, whatever their shape.
        if (shape := self.shape) is not None and seen.readings == 1:
            target = (drawn(seen.value) - self.offset(seen.age)) / self.lengths
            scale = self._width(seen) / self.lengths
            return _shaped(likelihoods.TABLE, size, spread, target, scale, shape.knots, shape.heights)
        target, variance = self._as_normal(seen)
        if spread is None and isinstance(target, float) and isinstance(variance, float):
            return Weighing(likelihoods.gaussian(size, target, variance))
        arrays = (dense(v, size.size) for v in (0.0 if spread is None else spread, target, variance))
        return Weighing(*likelihoods.kalman(size, *arrays))

    def _weigh_miss(self, seen: Observation, size: Array, spread: Array | None) -> Weighing:
        assert self.detection is not None
        a50, misses = drawn(self.detection.a50_mm) / self.lengths, np.array([float(seen.readings)])
        return _shaped(likelihoods.MISS, size, spread, a50, self.detection.log_sd, misses, misses)

    def draw_error(self, generator: np.random.Generator, count: int) -> Array:
        """Errors in mm as the sensor gives them, without its bias."""
        if (shape := self.shape) is None:
            return self.width * generator.standard_normal(count)
        grid = np.linspace(shape.knots[0], shape.knots[-1], 4001)
        cumulative = np.cumsum(np.interp((grid[1:] + grid[:-1]) / 2, shape.knots, shape.heights))
        errors: Array = np.interp(generator.random(count) * cumulative[-1], np.append(0.0, cumulative), grid)
        return self.width * errors


def _shaped(
    kind: int, size: Array, spread: Array | None, target: Values, scale: Values, knots: Array, heights: Array
) -> Weighing:
    spreads, targets, scales = (dense(v, size.size) for v in (0.0 if spread is None else spread, target, scale))
    return Weighing(*likelihoods.shaped(kind, size, spreads, targets, scales, knots, heights))


class GaussianSensor(Sensor):
    """A normal error, with the plateau of Karandikar et al. (2012, Eq. 9) for a bias of unknown size.

    The likelihood is level for true sizes from `b1_mm` below the reading to `b2_mm` above it.
    """

    kind: Literal["gaussian"] = "gaussian"
    sd_mm: _Width
    b1_mm: Annotated[_Length, Field(ge=0)] = 0.0
    b2_mm: Annotated[_Length, Field(ge=0)] = 0.0

    @property
    def width(self) -> Values:
        return drawn(self.sd_mm)

    @property
    def shape(self) -> None:
        return None

    def plain(self) -> PlainSensor | None:
        if self.slack() or self.detection or self.measures == "depth" or self.drift_mm_per_cycle != 0.0:
            return None
        if not (isinstance(self.sd_mm, float) and isinstance(self.bias_mm, float)):
            return None
        return PlainSensor(self.bias_mm, self.sd_mm, self.lengths, self.outlier_rate != 0.0)

    def slack(self) -> float:
        return max(self.b1_mm, self.b2_mm) / self.lengths

    def _weigh_error(self, seen: Observation, size: Array, spread: Array | None) -> Weighing:
        if not self.slack():
            return super()._weigh_error(seen, size, spread)
        target, variance = self._as_normal(seen)
        ends = np.array([-self.b2_mm, self.b1_mm]) / self.lengths
        return _shaped(likelihoods.PLATEAU, size, spread, target, np.sqrt(variance), ends, ends)


class _BoundedSensor(Sensor):
    half_width_mm: _Width

    @property
    def width(self) -> Values:
        return drawn(self.half_width_mm)


class UniformSensor(_BoundedSensor):
    """Every error within ±`half_width_mm` is equally likely."""

    kind: Literal["uniform"] = "uniform"

    @property
    def shape(self) -> Shape:
        return _shape((-1.0, 1.0), (1.0, 1.0))


class TriangularSensor(_BoundedSensor):
    """The likelihood falls in a straight line, to nothing at ±`half_width_mm`."""

    kind: Literal["triangular"] = "triangular"

    @property
    def shape(self) -> Shape:
        return _shape((-1.0, 0.0, 1.0), (0.0, 1.0, 0.0))


class OneSidedSensor(Sensor):
    """Half of a normal error with this `sd_mm`: a sensor that only ever `reads` low, or only high."""

    kind: Literal["one_sided"] = "one_sided"
    sd_mm: _Width
    reads: Literal["low", "high"]

    @property
    def width(self) -> Values:
        return drawn(self.sd_mm)

    @property
    def shape(self) -> Shape:
        return _half_normal(self.reads)


@lru_cache(maxsize=2)
def _half_normal(reads: str) -> Shape:
    knots = np.linspace(0.0, 5.0, 51) - 5.0 * (reads == "low")
    return _shape(tuple(knots), tuple(np.exp(-0.5 * knots**2)))


class _TableSensor(Sensor):
    likelihood: Annotated[tuple[NonNegativeNumber, ...], Field(min_length=1, max_length=200)]

    @property
    def width(self) -> Values:
        return 1.0

    def _check_table(self, name: str, points: tuple[float, ...]) -> None:
        if len(points) != len(self.likelihood) or max(self.likelihood) < 1e-100:
            raise ValueError(f"likelihood needs one entry for each of {name}, and one of them above zero")
        if any(b - a < 1e-6 for a, b in pairwise(points)):
            raise ValueError(f"{name} must rise from each entry to the next")


class SteppedSensor(_TableSensor):
    """Nested bands: the likelihood of an error is that of the first `within_mm` that holds it, or else zero."""

    kind: Literal["stepped"] = "stepped"
    within_mm: tuple[Annotated[_Length, Field(ge=1e-6)], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_table("within_mm", self.within_mm)
        return self

    @property
    def shape(self) -> Shape:
        knots = [edge for band in pairwise((0.0, *self.within_mm)) for edge in band]
        heights = [height for height in self.likelihood for _ in range(2)]
        return _shape((*(-knot for knot in reversed(knots)), *knots), (*reversed(heights), *heights))


class TabulatedSensor(_TableSensor):
    """The likelihood at each `error_mm` (reading minus truth), linear between them and zero beyond."""

    kind: Literal["tabulated"] = "tabulated"
    error_mm: Annotated[tuple[_Length, ...], Field(min_length=2)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_table("error_mm", self.error_mm)
        return self

    @property
    def shape(self) -> Shape:
        return _shape(self.error_mm, self.likelihood)


AnySensor = Annotated[
    GaussianSensor | UniformSensor | TriangularSensor | OneSidedSensor | SteppedSensor | TabulatedSensor,
    Field(discriminator="kind"),
]
