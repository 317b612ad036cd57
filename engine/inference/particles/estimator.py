"""The estimators `particles` and `paths`: a cloud of samples behind a screen for wild readings.

The two differ in one thing. `paths` never renews its samples, as in Karandikar, Kim and Schmitz (2012).
"""

import math
from typing import NamedTuple

from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import span
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import name_of
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.futures import futures
from striation.engine.inference.history import History
from striation.engine.inference.particles.ibis import Cloud, is_exact
from striation.engine.inference.particles.restart import restart_prior
from striation.engine.inference.particles.screening import AGREEING, Assessment, Screen
from striation.engine.inference.prior import ROW, Axis
from striation.engine.inference.sample_set import Ensemble
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation
from striation.engine.physics.growth import RATE_SHIFT
from striation.engine.physics.spectrum import Spectrum

_COLLAPSED = 100
"""Fewer effective samples than this leave less than one beyond the 99% bound."""
_DOUBTFUL = 0.005
"""A low reading that is this likely to be an outlier would lengthen the 99% bound, if it were simply believed."""


@stored
class Particles(NamedTuple):
    cloud: Cloud
    screen: Screen = Screen()
    verdicts: Verdicts = ()

    @staticmethod
    def begin(context: Context) -> "Particles":
        return Particles(Cloud.draw(context, context.prior, History(), context.model.estimator.seed))

    @property
    def _context(self) -> Context:
        return self.cloud.ensemble.context

    @property
    def _renews(self) -> bool:
        return self._context.model.estimator.method == "particles"

    def update(self, step: Step) -> "Particles":
        context, cloud = self._context, self.cloud
        history = cloud.history.flown(step.cycles, step.load, 1.0 if step.load is None else context.severity(step.load))
        track = cloud.track
        if step.load is not None and not step.record.is_reading:
            track = cloud.ensemble.carry(track, history, history.clock)
        cloud = Cloud(cloud.ensemble, track, cloud.weights, history, *cloud[4:])
        cloud, screen, verdicts = self._read(cloud, step) if step.record.is_reading else (cloud, self.screen, ())
        # Retardation depends on the order of the loads, so they cannot be mixed.
        history = cloud.history.shortened(None if context.model.retardation else context.typical.load, context.exponent)
        return Particles(
            cloud if history is cloud.history else cloud._replace(history=history, base=None),
            screen,
            verdicts,
        )

    def _read(self, cloud: Cloud, step: Step) -> tuple[Cloud, Screen, Verdicts]:
        seen = Observation.of(step.record, cloud.history.clock)
        sensor, model = cloud.ensemble.sensor(seen.sensor), self._context.model
        sighting, weights = cloud.sight(seen)
        reading = self.screen.assess(sensor, seen, sighting, cloud.weights, weights, (step.position, step.record.cycle))
        screen = self.screen.noting(reading, sensor.outlier_rate)
        if screen.suspects and (self._renews or sensor.outlier_rate != 0.0):
            # A sensor that is declared never to be wild is believed at once.
            trusted = (reading,) if reading.wild and not reading.set_aside else ()
            if followed := screen.agreeing(span(model.initial_crack_mm, 1e-3)[0]) or trusted:
                return self._restart(cloud, screen, followed)
        if reading.set_aside:
            if step.load is not None:
                cloud = cloud._replace(track=cloud.ensemble.carry(cloud.track, cloud.history, seen.clock))
            return cloud, screen, ((step.position, True),)
        if not self._renews:
            return cloud.reweighted(seen, sighting, weights), screen, ((step.position, False),)
        after = cloud.absorbed(seen, sighting, weights, (model.estimator.seed, step.position))
        if reading.doubt > _DOUBTFUL and reading.surprise < -1 and not is_exact(self._context, cloud.ensemble.prior):
            after = after.hedged(cloud, reading.doubt, (model.estimator.seed, step.position, 0, 1))
        return after, screen, ((step.position, False),)

    def _restart(
        self, cloud: Cloud, screen: Screen, readings: tuple[Assessment, ...]
    ) -> tuple[Cloud, Screen, Verdicts]:
        first, last, seed = readings[0], readings[-1], self._context.model.estimator.seed
        # One or two earlier readings are outvoted: they may have been the wild ones.
        learnt = len(self.screen.established) == AGREEING and cloud.weights.effective >= _COLLAPSED / 4
        size_before = float(cloud.weights.quantiles(cloud.track.front.size, (0.5,))[0])
        prior = restart_prior(cloud.ensemble, cloud.weights if learnt else None, size_before, readings)
        cloud = Cloud.draw(self._context, prior, cloud.history.since(first.seen.clock), seed + last.position + 1)
        for index, reading in enumerate(readings):
            sighted = reading.seen, *cloud.sight(reading.seen)
            cloud = (
                cloud.absorbed(*sighted, (seed, last.position, index + 1))
                if self._renews
                else cloud.reweighted(*sighted)
            )
        notice = Notice(
            "belief_restarted",
            f"From cycle {first.cycle} the readings left the model: {last.size:.4g} mm at cycle {last.cycle}, where "
            f"{last.expected:.4g} mm was expected. The belief now follows them, with the growth rate free to leave "
            "the prior. Find the cause; if the readings are wrong, retract them.",
        )
        floor = screen.established[:1] if last.surprise > 0 else ()
        screen = Screen(established=floor, tallies=screen.tallies, restart=notice)
        return cloud, screen, tuple((reading.position, False) for reading in readings)

    def samples(self, load: Spectrum | None) -> Samples:
        cloud = self.cloud
        return futures(cloud.ensemble, cloud.track, cloud.weights, cloud.history, load)

    def notices(self) -> tuple[Notice, ...]:
        cloud = self.cloud
        return (
            *self.screen.notices(),
            *weight_notices(cloud.ensemble, cloud.weights, self.screen, cloud.unmixed),
        )

    def diagnostics(self) -> dict[str, float]:
        return {}


def weight_notices(ensemble: Ensemble, weights: Weights, screen: Screen, unmixed: float) -> tuple[Notice, ...]:
    """Warnings that the weights have collapsed, or that they press against the prior."""
    stuck = unmixed > 0.9
    if (stuck or weights.effective < min(_COLLAPSED, 0.3 * ensemble.count)) and not is_exact(
        ensemble.context, ensemble.prior
    ):
        renews = ensemble.context.model.estimator.method == "particles"
        mend = "Use more samples" if renews else "Use the method particles, which renews its samples"
        cause = "Moves could not spread the samples" if stuck else f"Only {weights.effective:.1f} samples carry weight"
        return (Notice("weights_collapsed", f"{cause}, so the bounds are likely too long. {mend}."),)
    if screen.restart is not None or not screen.established:
        return ()
    pairs = zip(ensemble.prior.axes, ensemble.coordinates, strict=True)
    if not (pressed := [name_of(axis.path) for axis, row in pairs if _pressed(axis, *weights.moments(row))]):
        return ()
    message = (
        f"The readings press {' and '.join(pressed)} against the edge of the prior, so the truth may lie outside it. "
        "Register the panel again with a wider prior."
    )
    return (Notice("prior_edge", message),)


def _pressed(axis: Axis, mean: float, variance: float) -> bool:
    """Whether a posterior with these moments leans on an end of a flat prior, or lies in a normal one's far tail."""
    if axis.path in (ROW, RATE_SHIFT):
        return False
    if axis.sd < math.inf:
        return abs(mean - axis.centre) > 3.1 * axis.sd
    room = min(mean - axis.low, axis.high - mean)
    return room < 0.06 * (axis.high - axis.low) and room < 1.3 * math.sqrt(variance)
