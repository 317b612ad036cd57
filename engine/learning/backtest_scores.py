"""How good a back-test's prognoses were.

α-λ accuracy, the prognostic horizon and cumulative relative accuracy are those of Saxena, Celaya, Saha, Saha and
Goebel (2010), "Metrics for offline evaluation of prognostic performance", International Journal of Prognostics and
Health Management 1(1). The median RUL serves as their point prediction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from striation.engine.basics.arrays import Array
from striation.engine.learning.backtest import STAGES, Replay

ALPHA = 0.2
"""The half width of the α-λ cone, as a share of the true RUL."""
HORIZON_ALPHA = 0.1
"""The half width of the prognostic horizon's band, as a share of the life."""


@dataclass(frozen=True)
class FailureRate:
    """How often a specimen failed before a bound, with a 95% confidence interval."""

    failures: int
    points: int
    low: float
    high: float

    @property
    def share(self) -> float:
        return self.failures / self.points


@dataclass(frozen=True)
class Score:
    """At one stage of life, or over all of them. Errors and bounds are shares of the true RUL."""

    before_r95: FailureRate
    before_r99: FailureRate
    median_error: float
    """The mean of |median − true RUL| / true RUL."""
    median_bias: float
    """The same with its sign: above zero is optimistic."""
    r95_share: float
    alpha_lambda: float
    """The share of medians within ±`ALPHA` of the true RUL."""
    unwarned: int
    """The failures before r95 whose prognosis carried no warning."""
    warned: float
    """The share of all prognoses that carried one. A warning that is always there tells nothing."""


@dataclass(frozen=True)
class Failure:
    """A scored prognosis whose r95 was longer than the true RUL."""

    specimen: str
    stage: float
    cycle: float
    true_rul: float
    r95: float
    r99: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Scores:
    overall: Score
    stages: dict[float, Score]
    horizon: float
    """The mean prognostic horizon, as a share of life."""
    cumulative_relative_accuracy: float


def scores_of(replays: Sequence[Replay]) -> Scores:
    """A specimen may be there several times, as with other noise. It still counts as one in the intervals."""
    ratios = np.array(
        [(np.array([each.r95, each.r99, each.median]) / each.true_rul)[:, each.staged] for each in replays]
    )
    specimens = [each.specimen for each in replays]
    warned = np.array([[bool(each.codes_at(index)) for index in each.staged] for each in replays])
    return Scores(
        _score(ratios, warned, specimens),
        {stage: _score(ratios[:, :, [index]], warned[:, [index]], specimens) for index, stage in enumerate(STAGES)},
        float(np.mean([prognostic_horizon(each) / each.life for each in replays])),
        float(np.mean([cumulative_relative_accuracy(each) for each in replays])),
    )


def failures_of(replays: Sequence[Replay]) -> list[Failure]:
    """Those without a warning come first, and among them the most optimistic."""
    found = []
    for each in replays:
        for stage, index in zip(STAGES, each.staged, strict=True):
            cycle, true_rul, r95, r99 = (float(row[index]) for row in (each.cycles, each.true_rul, each.r95, each.r99))
            if r95 / true_rul > 1:
                found.append(Failure(each.specimen, stage, cycle, true_rul, r95, r99, each.codes_at(index)))
    return sorted(found, key=lambda each: (bool(each.warnings), -each.r95 / each.true_rul))


def _score(ratios: Array, warned: NDArray[np.bool_], specimens: Sequence[str]) -> Score:
    """`ratios` to the true RUL are indexed by replay, then by r95, r99 or median, then by stage."""
    r95, r99, median = ratios.swapaxes(0, 1)
    error = median - 1
    size, bias, share, within = (float(each.mean()) for each in (np.abs(error), error, r95, np.abs(error) <= ALPHA))
    rates = failure_rate(r95 > 1, specimens), failure_rate(r99 > 1, specimens)
    return Score(*rates, size, bias, share, within, int(((r95 > 1) & ~warned).sum()), float(warned.mean()))


def failure_rate(failed: NDArray[np.bool_], specimens: Sequence[str]) -> FailureRate:
    """`failed` has a row for each of `specimens`, and a column for each stage.

    A fast specimen fails at several stages, so points are not independent. The interval is Clopper and Pearson's
    at the effective count of points that the spread among specimens gives (Korn and Graubard, 1998). Where there
    is no spread to judge by, a specimen counts as one point.
    """
    share, group = float(failed.mean()), np.unique(specimens, return_inverse=True)[1]
    excess = np.bincount(group, (failed - share).sum(axis=1)) / failed.size
    count = excess.size
    variance = float(excess @ excess) * count / max(count - 1, 1)
    effective = share * (1 - share) / variance if variance > 1e-15 else count
    # With few failures the spread is itself a guess, so it is believed only as far as there are failures.
    trust = 1 - 1 / max(np.unique(group[failed.any(axis=1)]).size, 1) ** 0.5
    effective = count + trust * (min(max(effective, count), failed.size) - count)
    bad, good = share * effective, (1 - share) * effective
    low = float(betaincinv(bad, good + 1, 0.025)) if share > 0 else 0.0
    high = float(betaincinv(bad + 1, good, 0.975)) if share < 1 else 1.0
    return FailureRate(int(failed.sum()), failed.size, low, high)


def prognostic_horizon(replay: Replay) -> float:
    """The cycles before failure from which the median stays within ±`HORIZON_ALPHA` × life of the true RUL."""
    outside = np.flatnonzero(np.abs(replay.median - replay.true_rul) > HORIZON_ALPHA * replay.life)
    return float(np.append(replay.true_rul, 0.0)[outside[-1] + 1 if outside.size else 0])


def cumulative_relative_accuracy(replay: Replay) -> float:
    """The mean, with equal weights, of 1 − |true RUL − median| / true RUL over a specimen's prognoses."""
    return float(np.mean(1 - np.abs(replay.true_rul - replay.median) / replay.true_rul))
