"""Uncertain quantities: a number, a distribution, or several parameters given jointly."""

import math
import sys
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator
from scipy.special import ndtr, ndtri

from striation.engine.basics.arrays import Array, Values
from striation.engine.basics.schema import Name, NonNegativeNumber, Number, PositiveNumber, Section

TAIL = 1e-9
"""The probability beyond which an unbounded distribution counts as ended, when ranges are checked."""
_FURTHEST = 12.0


class Distribution(Section):
    """A belief about one quantity, in the unit of the field that holds it."""

    def quantile(self, probability: Values) -> Array:
        """The value that the quantity stays below with this probability."""
        raise NotImplementedError


class _Interval(Distribution):
    low: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(
                f"low ({self.low:g}) must be below high ({self.high:g}); give a plain number for a known value"
            )
        return self


class Uniform(_Interval):
    """Every value between `low` and `high` is equally likely."""

    kind: Literal["uniform"] = "uniform"

    def quantile(self, probability: Values) -> Array:
        return self.low + (self.high - self.low) * np.asarray(probability)


class LogUniform(_Interval):
    """Uniform in the logarithm."""

    kind: Literal["log_uniform"] = "log_uniform"
    low: PositiveNumber
    high: PositiveNumber

    def quantile(self, probability: Values) -> Array:
        return np.exp(math.log(self.low) + (math.log(self.high) - math.log(self.low)) * np.asarray(probability))


class Normal(Distribution):
    """A normal distribution, cut off at `low` and `high` where they are given."""

    kind: Literal["normal"] = "normal"
    mean: Number
    sd: PositiveNumber
    low: Number | None = None
    high: Number | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @model_validator(mode="after")
    def _mean_inside(self) -> Self:
        low, high = self.bounds
        if not low <= self.mean <= high or low == high:
            raise ValueError(f"mean ({self.mean:g}) must lie between low ({low:g}) and high ({high:g})")
        return self

    def quantile(self, probability: Values) -> Array:
        below, above = (float(ndtr((bound - self.mean) / self.sd)) for bound in self.bounds)
        return self.mean + self.sd * np.asarray(ndtri(below + (above - below) * np.asarray(probability)))


class LogNormal(Distribution):
    """Normal in the natural logarithm, which has the standard deviation `log_sd`."""

    kind: Literal["lognormal"] = "lognormal"
    median: PositiveNumber
    log_sd: Annotated[PositiveNumber, Field(le=10)]

    def quantile(self, probability: Values) -> Array:
        return self.median * np.exp(self.log_sd * np.asarray(ndtri(probability)))


class Extreme(Distribution):
    """A distribution of extreme values, cut off at `low` and `high` where they are given.

    Each is a function of a unit exponential variable, in which both tails keep their digits.
    """

    low: Number | None = None
    high: Number | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    def _exponential(self, value: Array) -> Array:
        raise NotImplementedError

    def _value(self, exponential: Array) -> Array:
        raise NotImplementedError

    @model_validator(mode="after")
    def _median_inside(self) -> Self:
        (low, high), median = self.bounds, float(self._value(np.array(math.log(2.0))))
        if not low <= median <= high or low == high:
            raise ValueError(f"the median ({median:g}) must lie between low ({low:g}) and high ({high:g})")
        return self

    def at_score(self, score: Values) -> Array:
        """The value that is as far into a tail as this standard normal one."""
        with np.errstate(over="ignore"):
            ends = self._exponential(np.array(self.bounds))
        score = np.clip(score, -_FURTHEST, _FURTHEST) * (1.0 if ends[0] < ends[1] else -1.0)
        least, width = ends.min(), np.ptp(ends)
        beyond = np.where(
            score < 0.0,
            np.log1p(ndtr(np.minimum(score, 0.0)) * np.expm1(-width)),
            np.log(np.exp(-width) - ndtr(-score) * np.expm1(-width)),
        )
        return self._value(least - beyond)

    def quantile(self, probability: Values) -> Array:
        return self.at_score(np.asarray(ndtri(probability)))


class Weibull(Extreme):
    """P(below x) = 1 − exp(−(x/scale)^shape)."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[Number, Field(ge=0.2, le=1000)]
    scale: PositiveNumber

    def _exponential(self, value: Array) -> Array:
        return np.asarray((np.maximum(value, 0.0) / self.scale) ** self.shape)

    def _value(self, exponential: Array) -> Array:
        return np.asarray(self.scale * exponential ** (1.0 / self.shape))


class Gumbel(Extreme):
    """Of a greatest value: P(below x) = exp(−exp(−(x − location)/scale))."""

    kind: Literal["gumbel"] = "gumbel"
    location: Number
    scale: PositiveNumber

    def _exponential(self, value: Array) -> Array:
        return np.asarray(np.exp((self.location - value) / self.scale))

    def _value(self, exponential: Array) -> Array:
        return np.asarray(self.location - self.scale * np.log(exponential))


def _form(value: Any) -> str | None:
    kind = value.get("kind") if isinstance(value, dict) else getattr(value, "kind", "number")
    return kind if isinstance(kind, str) else None


Quantity = Annotated[
    Annotated[Number, Tag("number")]
    | Annotated[Uniform, Tag("uniform")]
    | Annotated[LogUniform, Tag("log_uniform")]
    | Annotated[Normal, Tag("normal")]
    | Annotated[LogNormal, Tag("lognormal")]
    | Annotated[Weibull, Tag("weibull")]
    | Annotated[Gumbel, Tag("gumbel")],
    Discriminator(
        _form,
        custom_error_type="quantity",
        custom_error_message=(
            "Give a number, or a distribution whose kind is uniform, log_uniform, normal or lognormal, "
            "or else weibull or gumbel"
        ),
    ),
]


def span(quantity: float | Distribution, tail: float = TAIL) -> tuple[float, float]:
    """The least and the greatest value of a quantity, but for the probability `tail` at each end."""
    if isinstance(quantity, _Interval):
        return quantity.low, quantity.high
    if isinstance(quantity, Distribution):
        return float(quantity.quantile(tail)), float(quantity.quantile(1 - tail))
    return quantity, quantity


def typical(quantity: float | Distribution) -> float:
    """The median of a quantity."""
    return float(quantity.quantile(0.5)) if isinstance(quantity, Distribution) else quantity


def drawn(quantity: float | Distribution | None) -> Values:
    """A field of a section whose distributions were replaced by draws (`parameters.substitute`)."""
    return cast(Values, quantity)


def within(low: float, high: float = math.inf, *, closed: bool = False) -> AfterValidator:
    """Keeps a quantity above `low` (or at it, if `closed`) and at most `high`.

    A normal, Weibull or Gumbel distribution may have no ends. If all but a sliver of it lies in the range, the range is
    written into it, where the resolved model shows it.
    """
    wanted = f"{'at least' if closed else 'above'} {low:g}" + (f" and at most {high:g}" if high < math.inf else "")

    def check(quantity: float | Distribution) -> float | Distribution:
        least, most = span(quantity, 0.025 if isinstance(quantity, Normal) else 1e-3)
        if least < low or (least == low and not closed) or most > high:
            if isinstance(quantity, Distribution):
                raise ValueError(
                    f"must be {wanted}, but this distribution runs from {least:g} to {most:g}; narrow it, "
                    "or use a lognormal one"
                )
            raise ValueError(f"must be {wanted}, not {quantity:g}")
        if 0.0 < abs(least) < sys.float_info.min:
            raise ValueError(f"{least:g} is too small to calculate with; give a realistic value")
        if isinstance(quantity, Normal | Extreme):
            lower, upper = max(low, quantity.bounds[0]), min(high, quantity.bounds[1])
            return quantity.model_copy(update={"low": lower, "high": upper if upper < math.inf else None})
        return quantity

    return AfterValidator(check)


Positive = Annotated[Quantity, within(0.0)]
NonNegative = Annotated[Quantity, within(0.0, closed=True)]
Fraction = Annotated[Quantity, within(0.0, 1.0, closed=True)]


class _Joint(Section):
    parameters: Annotated[tuple[Name, ...], Field(min_length=1, max_length=16)]
    """The law's parameters. `ln_c` stands for the natural logarithm of `c`, and so on."""

    @property
    def fields(self) -> tuple[str, ...]:
        """The law's fields that the parameters stand for."""
        return tuple(name.removeprefix("ln_") for name in self.parameters)


class JointNormal(_Joint):
    """A correlated normal distribution over several of a law's parameters."""

    kind: Literal["normal"] = "normal"
    mean: tuple[Number, ...]
    sd: tuple[PositiveNumber, ...]
    correlation: tuple[tuple[Number, ...], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.parameters)
        lengths = {len(self.mean), len(self.sd), len(self.correlation), *map(len, self.correlation)}
        if lengths != {count}:
            raise ValueError(f"mean, sd and each side of correlation need {count} entries, one for each parameter")
        matrix = np.array(self.correlation)
        if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
            raise ValueError("correlation must be symmetric, with ones on its diagonal")
        if np.linalg.eigvalsh(matrix)[0] < 1e-9:
            raise ValueError("correlation must be positive definite; move its entries towards zero")
        return self


class JointTable(_Joint):
    """Weighted rows of parameter values, of which exactly one is true. Without `weights`, all are equal."""

    kind: Literal["table"] = "table"
    rows: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1, max_length=100_000, fail_fast=True)]
    weights: Annotated[tuple[NonNegativeNumber, ...], Field(fail_fast=True)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if set(map(len, self.rows)) != {len(self.parameters)}:
            raise ValueError(f"each of rows needs {len(self.parameters)} values, one for each parameter")
        if self.weights is not None and (len(self.weights) != len(self.rows) or sum(self.weights) < 1e-200):
            raise ValueError(f"weights needs {len(self.rows)} entries, one for each row, and not all zero")
        return self


Joint = Annotated[JointNormal | JointTable, Field(discriminator="kind")]
