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
from striation.engine.inference.filtering import Filter
from striation.engine.inference.futures import futures
from striation.engine.inference.history import History
from striation.engine.inference.metropolis.chains import run_chains
from striation.engine.inference.prior import Prior
from striation.engine.inference.reading_chain import points_for
from striation.engine.inference.reweighted import Reweighted
from striation.engine.inference.sample_set import CrackState, SampleSet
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


def released(sample_set: SampleSet, state: CrackState, shares: Array) -> tuple[SampleSet, CrackState]:
    """The samples with what is only sampled drawn afresh, at these shares of the model's prior."""
    context, held = sample_set.context, _held(sample_set.context, sample_set.prior)
    coordinates = sample_set.coordinates.copy()
    coordinates[held] = context.prior.draw(shares)[[context.prior.paths.index(sample_set.prior.paths[j]) for j in held]]
    sample_set = SampleSet(context, sample_set.prior, coordinates)
    cracks = sample_set.under(state.load).moved(state.cracks, state.cracks.size)
    return sample_set, state._replace(cracks=cracks, life=None)


@stored
class Metropolis(NamedTuple):
    filter: Filter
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
        weighted = Reweighted.draw(context, Prior(tuple(axes), prior.correlation), History(), _settings(context).seed)
        return Metropolis(Filter(weighted))

    @property
    def verdicts(self) -> Verdicts:
        return self.filter.verdicts

    def update(self, step: Step) -> "Metropolis":
        before, filtered = self.filter.weighted, self.filter.update(step)
        weighted = filtered.weighted
        taken = any(not outlier for _, outlier in filtered.verdicts)
        restarted = weighted.sample_set.prior is not before.sample_set.prior
        worn = self.acceptance is None or weighted.weights.effective < _RUN_BELOW * weighted.sample_set.count
        if not taken or not (worn or restarted):
            return self._replace(filter=filtered)
        return _run(filtered, None if restarted else before.weights, step)

    def samples(self, load: Spectrum | None) -> Samples:
        weighted = self.filter.weighted
        sample_set, crack_state, context = weighted.sample_set, weighted.state, weighted.sample_set.context
        if _held(context, sample_set.prior):
            # Rows beyond those that the first samples were drawn with, so that the two are independent.
            shares, _ = points_for(context, sample_set.count, context.prior.size)
            sample_set, crack_state = released(sample_set, crack_state, shares)
        samples = futures(sample_set, crack_state, weighted.weights, weighted.history, load)
        return replace(samples, weights=_Correlated(weighted.weights.log, self.share))

    def notices(self) -> tuple[Notice, ...]:
        found, draws = self.filter.notices(), self.filter.weighted.sample_set.count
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
        found = {"effective_sample_size": self.share * self.filter.weighted.weights.effective}
        return found if self.acceptance is None else found | {"acceptance_rate": self.acceptance}


def _run(filtered: Filter, before: Weights | None, step: Step) -> Metropolis:
    """Run the chains. `before` weighs the samples without the last reading; after a restart every reading is new."""
    weighted, context, prior = (
        filtered.weighted,
        filtered.weighted.sample_set.context,
        filtered.weighted.sample_set.prior,
    )
    history, settings, held = weighted.history, _settings(context), _held(context, prior)
    free = [j for j in range(prior.size) if j not in held]

    def whole(states: Array) -> Array:
        coordinates = np.repeat([[axis.centre] for axis in prior.axes], states.shape[1], axis=1)
        coordinates[free] = states
        return coordinates

    def target(states: Array) -> Array:
        coordinates = whole(states)
        sample_set = SampleSet(context, prior, prior.clip(coordinates))
        past, latest, _ = sample_set.replay(history)
        if before is None:
            past, latest = np.zeros(sample_set.count), past + latest
        return np.array([past + prior.log_density(coordinates), latest])

    generator = np.random.default_rng((settings.seed, step.position))
    weights = Weights(np.zeros(weighted.sample_set.count)) if before is None else before
    run = run_chains(target, weighted.sample_set.coordinates[free], weights, settings, generator)
    sample_set = SampleSet(context, prior, whole(run.draws))
    crack_state = sample_set.replay(history)[2]
    crack_state = sample_set.with_life(crack_state) if crack_state.load is None else crack_state
    weighted = Reweighted(
        sample_set,
        crack_state,
        Weights(np.zeros(sample_set.count)),
        history,
        None,
        float(crack_state.cracks.size.mean()),
    )
    return Metropolis(filtered._replace(weighted=weighted), run.acceptance, run.effective / sample_set.count)
