"""What is read from a belief. One piece of code derives it from any estimator's weighted samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import name_of
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.estimator import Samples
from striation.engine.physics.growth import NEVER

LIFE_PROBABILITIES: Array = np.concatenate(
    [[0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03], np.arange(5, 96, 5) / 100, [0.98, 0.99, 0.999]]
)
"""The probabilities of failure at which `Belief.life_quantiles` gives the RUL."""
BAND = (0.05, 0.5, 0.95)
TAIL_SAMPLES = 10


@dataclass(frozen=True)
class Rul:
    """Further cycles survived with probability 0.95, 0.99 and 0.5. None where the crack does not become critical."""

    r95: float | None
    r99: float | None
    median: float | None


@dataclass(frozen=True)
class RulAt:
    reliability: float
    cycles: float | None
    standard_error: float | None = None
    """Of `cycles`, where they come from rare draws."""

    def __post_init__(self) -> None:
        if self.standard_error is None:
            del self.__dict__["standard_error"]


@dataclass(frozen=True)
class CrackBand:
    """Quantiles of the size a, in mm."""

    p05: float
    median: float
    p95: float


class _WithDepth:
    """Keeps a through crack's `depth_mm` out of its JSON, which is written from the instance's own attributes."""

    def __post_init__(self) -> None:
        if self.__dict__["depth_mm"] is None:
            del self.__dict__["depth_mm"]


@dataclass(frozen=True)
class Prognosis(_WithDepth):
    """A panel's state and remaining useful life, counted from `cycle`."""

    cycle: int
    measurements: int
    rul: Rul
    crack_mm: CrackBand
    probability_critical: float
    effective_samples: int
    warnings: tuple[Notice, ...]
    future_load: str
    """Which load the RUL assumes: `declared`, `recent` or `what_if`."""
    rul_at: tuple[RulAt, ...]
    diagnostics: dict[str, float]
    depth_mm: CrackBand | None = None
    """Of a part-through crack. It is the thickness once the crack has broken through."""


@dataclass(frozen=True)
class Parameter:
    mean: float
    sd: float
    p05: float
    median: float
    p95: float


@dataclass(frozen=True)
class Posterior:
    """The belief about each uncertain parameter, in the model's own units."""

    parameters: dict[str, Parameter]
    correlation: dict[str, dict[str, float]]


@dataclass(frozen=True)
class ForecastPoint(_WithDepth):
    cycle: float
    """On the panel's counter."""
    crack_mm: CrackBand
    """A crack that has failed is held at its critical size."""
    survival: float
    depth_mm: CrackBand | None = None


@dataclass(frozen=True)
class Forecast:
    """Crack size and the probability of survival against future cycles."""

    cycle: int
    future_load: str
    critical_crack_mm: CrackBand
    points: tuple[ForecastPoint, ...]


def cycles_survived(samples: Samples, reliabilities: Sequence[float]) -> list[float | None]:
    """The RUL at each reliability."""
    for reliability in reliabilities:
        if not 0.0 < reliability < 1.0:
            raise InputError(
                "reliability", f"{reliability:g} is no probability; give one between 0 and 1, such as 0.999."
            )
    failing = [1.0 - reliability for reliability in reliabilities]
    lives = samples.weights.quantiles(samples.rul, failing, rising=samples.sorted_by_rul)
    return [None if life >= NEVER else max(life, 0.0) for life in lives.tolist()]


def band_of(samples: Samples, sizes: Array) -> CrackBand:
    pause_point()
    return CrackBand(*samples.weights.quantiles(sizes, BAND).tolist())


def depth_of(samples: Samples, sizes: Array) -> CrackBand | None:
    crack = samples.growth.crack
    return None if crack is None else band_of(samples, crack.depth(sizes))


def range_notices(samples: Samples, sizes: Array) -> tuple[Notice, ...]:
    """Whether a part-through crack of these sizes is, or will come, outside the range of its equation."""
    if (crack := samples.growth.crack) is None:
        return ()
    shares = {
        limit: samples.weights.mean(beyond.astype(np.float64))
        for limit, beyond in crack.outside(sizes, samples.growth.critical).items()
        if beyond.any()
    }
    if not (passed := [f"{limit} (probability {share:.0%})" for limit, share in shares.items() if share > 0.01]):
        return ()
    message = (
        f"Before it breaks through or fails, the crack is outside the range of its equation: {'; '.join(passed)}. "
        "K is extrapolated there, so the RUL may be too long. Check the geometry, or give K as a table."
    )
    return (Notice("extrapolation", message),)


def sample_notices(samples: Samples, critical: float, unresolved: Sequence[float]) -> list[Notice]:
    """The warnings that hold whichever estimator made the samples."""
    found, weights, growth = [], samples.weights, samples.growth
    if critical >= 0.01:
        message = f"The crack is already critical with a probability of {critical:.0%}. Inspect or repair it now."
        found.append(Notice("critical", message))
    if samples.undefined > 1e-6:
        message = (
            f"The life of {100 * samples.undefined:.2g}% of the samples could not be worked out, so they count as "
            "failed. Check the model for values far out of the ordinary, and for a slip of unit."
        )
        found.append(Notice("lives_undefined", message))
    if growth.ends_at_range is not None and weights.mean(growth.ends_at_range) > 0.01:
        message = (
            "The crack reaches the end of the range in which its K is known before it meets the failure criterion. "
            "That end counts as failure."
        )
        found.append(Notice("geometry_range", message))
    for reliability in unresolved:
        needed = math.ceil(TAIL_SAMPLES / max(min(reliability, 1.0 - reliability), 1e-18))
        message = (
            f"{weights.effective:.0f} effective samples cannot resolve a reliability of {reliability}; its RUL may "
            f"be too long. That takes about {needed}."
        )
        found.append(Notice("reliability_unsupported", message))
    return found


def posterior_of(samples: Samples) -> Posterior:
    weights, count = samples.weights, samples.rul.size
    values = {name_of(path): dense(value, count) for path, value in samples.values.items()}
    parameters, standard = {}, {}
    for name, value in values.items():
        mean, variance = weights.moments(value)
        sd = math.sqrt(variance) if variance > (1e-12 * mean) ** 2 else 0.0
        parameters[name] = Parameter(mean, sd, *weights.quantiles(value, BAND).tolist())
        standard[name] = (value - mean) / sd if sd else np.zeros(count)
    correlation = {
        one: {
            other: 1.0 if one == other else min(max(weights.mean(z * standard[other]), -1.0), 1.0) for other in values
        }
        for one, z in standard.items()
    }
    return Posterior(parameters, correlation)


def forecast_of(samples: Samples, cycle: int, future_load: str, points: int, horizon_cycles: float | None) -> Forecast:
    if not 2 <= points <= 1000:
        raise InputError("points", f"{points} is out of range; ask for 2 to 1000.")
    if horizon_cycles is None:
        lives = cycles_survived(samples, (0.5, 0.01))
        # To nearly the last failure, unless a long tail would squeeze the part that matters.
        horizon_cycles = max(
            min(4 * (lives[0] or math.inf), 1.05 * (math.inf if lives[1] is None else lives[1]), 1e12), 1.0
        )
    elif not 0 < horizon_cycles <= 1e15:
        raise InputError("horizon_cycles", f"{horizon_cycles:g} is out of range; give a positive number up to 1e15.")
    held_at = np.maximum(samples.growth.critical, samples.size_after(0.0))
    ahead = np.linspace(0.0, horizon_cycles, points).tolist()
    rows = []
    for cycles in ahead:
        sizes = np.where(samples.rul <= cycles, held_at, np.minimum(samples.size_after(cycles), held_at))
        survival = 1.0 - samples.weights.share_at_most(samples.rul, cycles)
        rows.append(ForecastPoint(cycle + cycles, band_of(samples, sizes), survival, depth_of(samples, sizes)))
    return Forecast(cycle, future_load, band_of(samples, samples.growth.critical), tuple(rows))
