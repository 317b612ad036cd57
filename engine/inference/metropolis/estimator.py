"""The estimator `metropolis` (Corbetta, Sbarufatti, Manes and Giglio, 2013).

The draws of the last run of the chains are screened and reweighted by each reading, as the samples of `paths` are.
Once that has cost two fifths of them, the chains run again on the whole history, starting from those draws. The
history is summarised to a bounded length, so a run costs the same after a million readings as after fifty.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.notices import Notice
from striation.engine.basics.parameters import name_of
from striation.engine.inference.context import Context
from striation.engine.inference.estimator import Samples, Step, Verdicts
from striation.engine.inference.futures import futures
from striation.engine.inference.history import History
from striation.engine.inference.metropolis.chains import run_chains
from striation.engine.inference.particles.estimator import Particles
from striation.engine.inference.particles.ibis import Cloud
from striation.engine.inference.prior import Prior
from striation.engine.inference.reading_chain import points_for
from striation.engine.inference.sample_set import Ensemble
from striation.engine.inference.weights import Weights
from striation.engine.model.methods import MetropolisMethod
from striation.engine.physics.spectrum import Spectrum

_RUN_BELOW = 0.6
_FEWEST_EFFECTIVE, _LEAST_ACCEPTANCE = 100, 0.02


@dataclass(frozen=True, eq=False)
class _Correlated(Weights):
    """The weights of draws that are each worth only a `share` of an independent one."""

    share: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["effective"] *= self.share


def _settings(context: Context) -> MetropolisMethod:
    assert isinstance(context.model.estimator, MetropolisMethod)
    return context.model.estimator


def _held(context: Context, prior: Prior) -> list[int]:
    """The axes that are only sampled."""
    return [j for j, path in enumerate(prior.paths) if name_of(path) in _settings(context).only_sampled]


@stored
class Metropolis(NamedTuple):
    particles: Particles
    acceptance: float | None = None
    """In the last run, after its burn-in."""
    share: float = 1.0
    """That run's effective sample size, over its draws."""

    @staticmethod
    def begin(context: Context) -> "Metropolis":
        prior = context.prior
        axes, medians = list(prior.axes), prior.draw(np.full((prior.size, 1), 0.5))[:, 0].tolist()
        for j in _held(context, prior):
            axes[j] = axes[j]._replace(tilt=0.0, centre=medians[j], sd=1e-9 * abs(medians[j]) + 1e-30)
        cloud = Cloud.draw(context, Prior(tuple(axes), prior.correlation), History(), _settings(context).seed)
        return Metropolis(Particles(cloud))

    @property
    def verdicts(self) -> Verdicts:
        return self.particles.verdicts

    def update(self, step: Step) -> "Metropolis":
        before, particles = self.particles.cloud, self.particles.update(step)
        cloud = particles.cloud
        taken = any(not outlier for _, outlier in particles.verdicts)
        restarted = cloud.ensemble.prior is not before.ensemble.prior
        worn = self.acceptance is None or cloud.weights.effective < _RUN_BELOW * cloud.ensemble.count
        if not taken or not (worn or restarted):
            return self._replace(particles=particles)
        return _run(particles, None if restarted else before.weights, step)

    def samples(self, load: Spectrum | None) -> Samples:
        cloud = self.particles.cloud
        ensemble, track, context = cloud.ensemble, cloud.track, cloud.ensemble.context
        if held := _held(context, ensemble.prior):
            # Rows beyond those that the first samples were drawn with, so that the two are independent.
            shares, _ = points_for(context, ensemble.count, context.prior.size)
            coordinates = ensemble.coordinates.copy()
            coordinates[held] = context.prior.draw(shares)[
                [context.prior.paths.index(ensemble.prior.paths[j]) for j in held]
            ]
            ensemble = Ensemble(context, ensemble.prior, coordinates)
            track = track._replace(front=ensemble.under(track.load).moved(track.front, track.front.size), life=None)
        samples = futures(ensemble, track, cloud.weights, cloud.history, load)
        return replace(samples, weights=_Correlated(cloud.weights.log, self.share))

    def notices(self) -> tuple[Notice, ...]:
        found, draws = self.particles.notices(), self.particles.cloud.ensemble.count
        if self.acceptance is None or (
            self.acceptance >= _LEAST_ACCEPTANCE and self.share * draws >= min(_FEWEST_EFFECTIVE, 0.1 * draws)
        ):
            return found
        message = (
            f"The chains mixed badly: they accepted {self.acceptance:.1%} of their steps, and give "
            f"{self.share * draws:.0f} effective samples. The bounds may be too long. Raise estimator.thinning, or use "
            "the method particles."
        )
        return (*found, Notice("poor_mixing", message))

    def diagnostics(self) -> dict[str, float]:
        found = {"effective_sample_size": self.share * self.particles.cloud.weights.effective}
        return found if self.acceptance is None else found | {"acceptance_rate": self.acceptance}


def _run(particles: Particles, before: Weights | None, step: Step) -> Metropolis:
    """Run the chains. `before` weighs the samples without the last reading; after a restart every reading is new."""
    cloud, context, prior = particles.cloud, particles.cloud.ensemble.context, particles.cloud.ensemble.prior
    history, settings, held = cloud.history, _settings(context), _held(context, prior)
    free = [j for j in range(prior.size) if j not in held]

    def whole(states: Array) -> Array:
        coordinates = np.repeat([[axis.centre] for axis in prior.axes], states.shape[1], axis=1)
        coordinates[free] = states
        return coordinates

    def target(states: Array) -> Array:
        coordinates = whole(states)
        ensemble = Ensemble(context, prior, prior.clip(coordinates))
        past, latest, _ = ensemble.replay_apart(history)
        if before is None:
            past, latest = np.zeros(ensemble.count), past + latest
        return np.array([past + prior.log_density(coordinates), latest])

    generator = np.random.default_rng((settings.seed, step.position))
    weights = Weights(np.zeros(cloud.ensemble.count)) if before is None else before
    run = run_chains(target, cloud.ensemble.coordinates[free], weights, settings, generator)
    ensemble = Ensemble(context, prior, whole(run.draws))
    track = ensemble.replay(history)[1]
    track = ensemble.with_life(track) if track.load is None else track
    cloud = Cloud(ensemble, track, Weights(np.zeros(ensemble.count)), history, None, float(track.front.size.mean()))
    return Metropolis(particles._replace(cloud=cloud), run.acceptance, run.effective / ensemble.count)
