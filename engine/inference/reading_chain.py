"""What the methods `grid` and `regression` share: they take the crack from its latest reading.

A size is known through its quantiles at `LEVELS`. The initial crack stands for a reading until there is one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import Distribution, drawn, span
from striation.engine.basics.lazy import cached
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import Path, substitute
from striation.engine.basics.points import uniform_points
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.depths import is_saturated
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.futures import RESERVED_DIMENSIONS, futures
from striation.engine.inference.history import History
from striation.engine.inference.prior import INITIAL_CRACK
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation
from striation.engine.physics.growth import Cracks
from striation.engine.physics.shaping import FIRST_CRACK
from striation.engine.physics.spectrum import Spectrum

LEVELS: Array = ndtr(np.linspace(-5.5, 5.5, 129))
SCOUTS = 512
"""The samples that a reading is compared with, to tell whether it was to be expected."""
_SHARES = np.diff(LEVELS)
_CELLS = 512


@dataclass(frozen=True, eq=False)
class Drawn(SampleSet):
    """Samples that are given by their values, where an sample_set's come from a prior's coordinates."""

    given: dict[Path, Array]

    @staticmethod
    def of(context: Context, values: dict[Path, Array], count: int) -> "Drawn":
        return Drawn(context, context.prior, np.empty((0, count)), values)

    @cached
    def values(self) -> dict[Path, Array]:
        return self.given


def points_for(context: Context, count: int, extra: int) -> tuple[Array, Array]:
    """Uniform points for the prior's axes, and `extra` more rows. The chain draws its sizes by the first of those."""
    points = uniform_points(RESERVED_DIMENSIONS + extra + context.prior.size, count, context.model.estimator.seed)[
        RESERVED_DIMENSIONS:
    ]
    return points[extra:], points[:extra]


@stored
class Fix(NamedTuple):
    """Where the crack was at one time, as one reading alone has it."""

    clock: float
    quantiles: Array
    """Of the size a in mm."""
    sensor: str | None = None
    age: float = 0.0

    @property
    def size(self) -> float:
        return float((_SHARES * (self.quantiles[1:] + self.quantiles[:-1])).sum() / (2 * _SHARES.sum()))

    @property
    def noise(self) -> float:
        middles = (self.quantiles[1:] + self.quantiles[:-1]) / 2
        return math.sqrt((_SHARES * (middles - self.size) ** 2).sum())

    @staticmethod
    def of(context: Context, seen: Observation) -> "Fix":
        """The sensor's likelihood, scaled to a density over positive sizes (Coppe et al., Eq. 10)."""
        sensor = model_of(context.typical).sensors[seen.sensor]
        target, variance = map(float, sensor.equivalent(seen))
        sd = math.sqrt(variance)
        if (shape := sensor.shape) is None:
            low, high = target - 6.5 * sd - sensor.slack(), target + 6.5 * sd + sensor.slack()
        else:
            high, low = target + (shape.mean - shape.knots[[0, -1]]) * (sd / shape.sd)
        low = max(low, 1e-3 * sd)
        edges = np.linspace(low, max(high, 2 * low), _CELLS + 1)
        density = Weights(sensor.weigh(seen, (edges[1:] + edges[:-1]) / 2, None).log_likelihood)
        below = np.append(0.0, np.cumsum(density.linear)) / density.total
        return Fix(seen.clock, np.interp(LEVELS, below, edges), seen.sensor, seen.age)


@stored
class ReadingChain(NamedTuple):
    """The latest reading, the loads that led on from it, and what was amiss."""

    fix: Fix
    history: History
    reached: tuple[float, ...]
    """Sizes that the last three readings show the crack to have reached."""
    lead: float = 0.0
    """How far the readings have drawn ahead of nine samples in ten, in mm: a cumulative sum."""
    lead_noise: float = 0.0
    notice: Notice | None = None
    verdicts: Verdicts = ()

    @staticmethod
    def begin(context: Context) -> "ReadingChain":
        initial = context.model.initial_crack_mm
        sizes = initial.quantile(LEVELS) if isinstance(initial, Distribution) else dense(initial, LEVELS.size)
        return ReadingChain(Fix(0.0, np.maximum(sizes, 1e-9)), History(), (span(initial, 1e-3)[0] / 2,) * 3)

    def flown(self, context: Context, step: Step) -> "ReadingChain":
        history = self.history.flown(step.cycles, step.load, step.severity)
        after = self._replace(history=context.shortened(history), verdicts=())
        return after._broken_through(context, step) if is_saturated(context, step.record) else after

    def _broken_through(self, context: Context, step: Step) -> "ReadingChain":
        """A depth that shows break-through does not say when. It is taken to have come right after the last reading."""
        assert step.record.crack_mm is not None
        size = float(model_of(context.typical).sensors[step.record.sensor].size_for(step.record.crack_mm)[0])
        fix = self.fix._replace(quantiles=dense(size, LEVELS.size), sensor=step.record.sensor)
        return self._replace(fix=fix if size > self.fix.size else self.fix, verdicts=((step.position, False),))

    def sighted(self, context: Context, step: Step) -> Fix | None:
        """The step's reading, if it gives a size."""
        sized = step.record.crack_mm is not None and not is_saturated(context, step.record)
        return Fix.of(context, Observation.of(step.record, self.history.clock, step.age)) if sized else None

    def follows(self, fix: Fix) -> bool:
        """A crack does not shrink, so a reading well below two of the last three is the sensor's fault."""
        return fix.size + 3 * fix.noise >= median(self.reached)

    def read(
        self, step: Step, fix: Fix, scouts: tuple[SampleSet, CrackState], *, explained: bool = True
    ) -> "ReadingChain":
        """With one more reading. `scouts` are from `placed`; a method may find on its own that it is unexplained."""
        sample_set, crack_state = scouts
        before = crack_state.cracks.size
        after = self.grown(sample_set, crack_state.cracks, fix)
        expected, size, noise, cycle = float(np.median(after)), fix.size, fix.noise, step.record.cycle
        notice = None
        if size > after.max() + 3 * noise or (not explained and size >= expected):
            notice = Notice(
                "unexplained_high_reading",
                f"The reading at cycle {cycle} points to a crack of {size:.4g} mm, where {expected:.4g} mm was "
                "expected. The RUL starts from it, but may assume too slow a growth. Measure again.",
            )
        elif size < after.min() - 3 * noise or not explained or not self.follows(fix):
            taken = "The RUL starts from it" if self.follows(fix) else "It was set aside"
            notice = Notice(
                "unexplained_low_reading",
                f"The reading at cycle {cycle} points to a crack of only {size:.4g} mm. {taken}. Check the "
                "sensor; if the panel was repaired, record the repair.",
            )
        if not self.follows(fix):
            return self._replace(notice=notice, verdicts=((step.position, True),))
        # Close readings can each lie within the noise of the last, and still outrun the belief together.
        gained = size - self.fix.size - float(np.quantile(after - before, 0.9))
        lead = 0.0 if self.fix.sensor is None else max(self.lead + gained, 0.0)
        return ReadingChain(
            fix,
            History(fix.clock),
            (*self.reached[1:], size - 3 * noise),
            lead,
            max(noise, self.lead_noise if lead else 0.0),
            notice,
            ((step.position, False),),
        )

    def grown(self, sample_set: SampleSet, cracks: Cracks, fix: Fix) -> Array:
        """The sizes of these cracks at a new reading. Those that run far past it are stopped, to save time."""
        ceiling = 1.1 * fix.quantiles[-1] + 3 * float(np.ptp(fix.quantiles) + np.ptp(self.fix.quantiles))
        for load, cycles, _ in self.history.between(self.fix.clock, fix.clock):
            growth = sample_set.under(load)
            cracks, _ = growth.advance_until(
                growth.moved(cracks, cracks.size), dense(cycles, sample_set.count), ceiling
            )
        return cracks.size

    def placed(self, context: Context, values: Mapping[Path, Array], shares: Array) -> tuple[SampleSet, CrackState]:
        """Samples with these values, and cracks at these quantiles of the latest reading."""
        sizes, name = np.interp(shares, LEVELS, self.fix.quantiles), self.fix.sensor
        if name is not None:
            sensor = model_of(context.typical).sensors[name]
            drawn_sensor = substitute(
                sensor, {path[2:]: v for path, v in values.items() if path[:2] == ("sensors", name)}
            )
            offset = drawn_sensor.offset(self.fix.age) - sensor.offset(self.fix.age)
            read = sensor.measured(sizes)
            if sensor.measures == "depth":
                sensor = model_of(context.growth(values, sizes.size)).sensors[name]
            sizes = sensor.size_for(np.maximum(read - offset, 0.1 * read))
            if context.model.has_depth:
                values = {
                    **values,
                    FIRST_CRACK: dense(values.get(INITIAL_CRACK, drawn(context.model.initial_crack_mm)), sizes.size),
                }
        sample_set = Drawn.of(context, {**values, INITIAL_CRACK: sizes}, sizes.size)
        return sample_set, sample_set.begin(self.fix.clock)

    def futures(self, sample_set: SampleSet, crack_state: CrackState, load: Spectrum | None) -> Samples:
        samples = futures(sample_set, crack_state, Weights(np.zeros(sample_set.count)), self.history, load)
        # The size is no constant of the panel here, and has no place in the posterior.
        values = {path: value for path, value in samples.values.items() if path not in (INITIAL_CRACK, FIRST_CRACK)}
        return replace(samples, values=values)

    def notices(self) -> tuple[Notice, ...]:
        if self.notice is not None:
            return (self.notice,)
        if self.lead <= max(7 * self.lead_noise, 0.02 * self.fix.size):
            return ()
        message = (
            f"The readings have drawn {self.lead:.3g} mm ahead of the growth that this method expects, so the RUL may "
            "be too long. Check the load and the prior, or use the method particles."
        )
        return (Notice("poor_fit", message),)
