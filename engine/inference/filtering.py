"""The filter step that `particles`, `paths` and `metropolis` share: fly, screen a reading, and take it in.

They differ in their weighted samples. Those of `particles` renew themselves, and the others are only reweighted.
"""

import math
from typing import NamedTuple

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import span
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import name_of
from striation.engine.inference.context import Context
from striation.engine.inference.departures import is_departure
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.futures import futures
from striation.engine.inference.history import History
from striation.engine.inference.particles.estimator import Renewed
from striation.engine.inference.prior import ROW, Axis
from striation.engine.inference.restart import restart_prior
from striation.engine.inference.reweighted import Reweighted, Weighted, is_exact, sight
from striation.engine.inference.sample_set import SampleSet
from striation.engine.inference.screening import AGREEING, Assessment, Screen
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation
from striation.engine.physics.growth import RATE_SHIFT
from striation.engine.physics.spectrum import Spectrum

_FAR_AHEAD = math.log(2.0)
_COLLAPSED = 100
"""Fewer effective samples than this leave less than one beyond the 99% bound."""


@stored
class Filter(NamedTuple):
    weighted: Weighted
    screen: Screen = Screen()
    verdicts: Verdicts = ()

    @staticmethod
    def begin(context: Context) -> "Filter":
        settings = context.model.estimator
        kind = Renewed if settings.method == "particles" else Reweighted
        return Filter(kind.draw(context, context.prior, History(), settings.seed))

    def restored(self) -> "Filter":
        """Itself, or for `particles` from a checkpoint of version 2, with the same samples in today's form."""
        if isinstance(self.weighted, Reweighted) and self._context.model.estimator.method == "particles":
            return self._replace(weighted=Renewed.keeping(self.weighted))
        return self

    @property
    def _context(self) -> Context:
        return self.weighted.sample_set.context

    def update(self, step: Step) -> "Filter":
        samples = self.weighted
        samples = samples.flown(samples.history.flown(step.cycles, step.load, step.severity))
        after = self._read(samples, step) if step.record.is_reading else Filter(samples, self.screen)
        return Filter(after.weighted.shortened(), after.screen, after.verdicts)

    def _read(self, samples: Weighted, step: Step) -> "Filter":
        context, seen = self._context, Observation.of(step.record, samples.history.clock, step.age)
        model, guarded = context.model, seen.sensor in context.guarded_sensors
        sensor, seed = samples.sample_set.sensor(seen.sensor), (model.estimator.seed, step.position)
        if guarded and step.stalled_for is not None:
            return self._withheld(samples, seen, seen.clock - step.stalled_for, step.position)

        sighting, weights = sight(samples, seen)
        reading = self.screen.assess(
            sensor, seen, sighting, samples.weights, weights, (step.position, step.record.cycle)
        )
        screen = self.screen.noting(reading, sensor.outlier_rate)
        if screen.suspects and (isinstance(samples, Renewed) or sensor.outlier_rate != 0.0):
            # A sensor that is declared never to be wild is believed at once, and so is one that settles a stall.
            trusted = (reading.wild and not reading.set_aside) or (guarded and step.settles and reading.is_suspect)
            if followed := screen.agreeing(span(model.initial_crack_mm, 1e-3)[0]) or (reading,) * trusted:
                return self._restarted(samples, screen.restarted(followed, expected=step.settles), followed)
        if reading.set_aside:
            return Filter(samples, screen, ((step.position, True),))
        if guarded and reading.is_doubtful:
            seen = seen._replace(if_wild=reading.if_wild)
            sighting, weights = sight(samples, seen)
        return Filter(samples.absorbed(seen, sighting, weights, seed), screen, ((step.position, False),))

    def _withheld(self, samples: Weighted, seen: Observation, since: float, position: int) -> "Filter":
        """Without what a stalled sensor has read since this clock, so that the crack goes on unseen."""
        assert isinstance(samples, Renewed)
        since += 1e-9 * seen.clock
        if doubted := [each for each in samples.history.observations if each.kind == seen.kind and each.last > since]:
            samples = samples.without(doubted, (self._context.model.estimator.seed, position))
        return Filter(samples, self.screen.forgetting(seen.sensor), ((position, True),))

    def _restarted(self, samples: Weighted, screen: Screen, readings: tuple[Assessment, ...]) -> "Filter":
        first, last, seed = readings[0], readings[-1], self._context.model.estimator.seed
        # One or two earlier readings are outvoted: they may have been the wild ones.
        learnt = len(self.screen.established) == AGREEING and samples.weights.effective >= _COLLAPSED / 4
        size_before = float(samples.weights.quantiles(samples.state.cracks.size, (0.5,))[0])
        prior = restart_prior(samples.sample_set, samples.weights if learnt else None, size_before, readings)
        samples = samples.draw(self._context, prior, samples.history.since(first.seen.clock), seed + last.position + 1)
        for index, reading in enumerate(readings, 1):
            samples = samples.absorbed(reading.seen, *sight(samples, reading.seen), (seed, last.position, index))
        return Filter(samples, screen, tuple((each.position, False) for each in readings))

    def samples(self, load: Spectrum | None) -> Samples:
        samples = self.weighted
        return futures(samples.sample_set, samples.state, samples.weights, samples.history, load)

    def notices(self) -> tuple[Notice, ...]:
        samples = self.weighted
        return (
            *self.screen.notices(),
            *weight_notices(samples.sample_set, samples.weights, self.screen, samples.unmixed),
            *_lead_notices(samples),
        )

    def diagnostics(self) -> dict[str, float]:
        return {}


def _lead_notices(samples: Weighted) -> tuple[Notice, ...]:
    """A rough crack can outrun every law that the prior allows without one surprising reading."""
    if samples.sample_set.context.model.growth.law_error is None or samples.state.scatter is None:
        return ()
    if (lead := samples.weights.mean(samples.state.scatter[0])) < _FAR_AHEAD:
        return ()
    message = (
        f"The crack is growing about {math.exp(lead):.1f} times as fast as its law. The bounds allow for that, but the "
        "median is likely too long. Check the load and the prior."
    )
    return (Notice("ahead_of_law", message),)


def weight_notices(samples: SampleSet, weights: Weights, screen: Screen, unmixed: float) -> tuple[Notice, ...]:
    """Warnings that the weights have collapsed, or that they press against the prior."""
    stuck = unmixed > 0.9
    if (stuck or weights.effective < min(_COLLAPSED, 0.3 * samples.count)) and not is_exact(
        samples.context, samples.prior
    ):
        renews = samples.context.model.estimator.method == "particles"
        mend = "Use more samples" if renews else "Use the method particles, which renews its samples"
        cause = "Moves could not spread the samples" if stuck else f"Only {weights.effective:.1f} samples carry weight"
        return (Notice("weights_collapsed", f"{cause}, so the bounds are likely too long. {mend}."),)
    if screen.restart is not None or not screen.established:
        return ()
    pairs = zip(samples.prior.axes, samples.coordinates, strict=True)
    if not (pressed := [name_of(axis.path) for axis, row in pairs if _pressed(axis, row, weights)]):
        return ()
    message = (
        f"The readings press {' and '.join(pressed)} against the edge of the prior, so the truth may lie outside it. "
        "Register the panel again with a wider prior."
    )
    return (Notice("prior_edge", message),)


def _pressed(axis: Axis, row: Array, weights: Weights) -> bool:
    """Whether a posterior leans on an end of a flat prior, or lies in a normal one's far tail."""
    if axis.path in (ROW, RATE_SHIFT) or is_departure(axis.path):
        return False
    mean, variance = weights.moments(row)
    if axis.sd < math.inf:
        return abs(mean - axis.centre) > 3.1 * axis.sd
    room = min(mean - axis.low, axis.high - mean)
    return room < 0.06 * (axis.high - axis.low) and room < 1.3 * math.sqrt(variance)
