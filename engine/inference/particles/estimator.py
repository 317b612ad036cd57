"""The samples of `particles`: Chopin's (2002) iterated batch importance sampling.

A reading multiplies the weights. When that leaves too few samples with weight, they are resampled and then moved
apart against the whole history. A reading too sharp for one such step is taken in by degrees (tempering).

The weights and the cracks follow from the samples' origin and the history, by a replay that does exactly what was
done as the readings came. So they are not stored, and a checkpoint is small.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, dense
from striation.engine.basics.checkpoint import stored, weigh
from striation.engine.basics.lazy import cached
from striation.engine.inference import retarded_history
from striation.engine.inference.context import Context
from striation.engine.inference.departures import with_departures
from striation.engine.inference.history import History
from striation.engine.inference.particles.moves import Population, move
from striation.engine.inference.particles.origins import FromPrior, Listed, OnGrid, Origin
from striation.engine.inference.prior import Prior
from striation.engine.inference.reweighted import Reweighted, is_exact, sight, stale_at
from striation.engine.inference.sample_set import CrackState, SampleSet, Sighting, Sums
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation

_RENEW_BELOW = 0.3
"""The effective share of samples below which they are resampled and moved."""
_TEMPER_TO = 0.15
"""The least effective share that one step may leave."""
_MOST_STAGES = 40
_BLURRED, _STEADY = 2.0, 0.1
"""A renewal pools readings over which the crack grows by less than so many of their sd, and this share of its size."""


class _Followed(NamedTuple):
    state: CrackState
    """At the last observation."""
    weights: Weights
    fit: Array
    """Each sample's log likelihood of the whole history."""


@stored
@dataclass(frozen=True, eq=False)
class Renewed:
    """Samples that were drawn for the history's `settled` observations, and are weighed by the later ones."""

    origin: Origin
    history: History
    power: float = 1.0
    """The last settled observation had only this power of its likelihood then. The rest is in the weights."""
    life_from: int = 0
    """After so many observations, the lives were last worked out afresh."""
    life_size: float = 0.0
    """The mean size then, or 0 until the next reading."""
    unmixed: float = 0.0

    @classmethod
    def draw(cls, context: Context, prior: Prior, history: History, seed: int) -> "Renewed":
        return cls(FromPrior(context, with_departures(prior, context.model.growth), seed), history)

    @classmethod
    def keeping(cls, samples: Reweighted) -> "Renewed":
        """The samples of a checkpoint of version 2, with their weights."""
        count = len(samples.history.observations)
        history = samples.history._replace(settled=count)
        return cls(Listed(samples.sample_set, samples.weights.log), history, 1.0, count, 0.0, samples.unmixed)

    def absorbed(self, seen: Observation, sighting: Sighting, weights: Weights, seed: tuple[int, ...]) -> "Renewed":
        samples, history = self.sample_set, self.history.observed(seen)
        if weights.effective < _RENEW_BELOW * samples.count and not is_exact(samples.context, samples.prior):
            return self._renewed(history, sighting, weights, np.random.default_rng(seed))
        state, life_from, life_size = sighting.after, self.life_from, self.life_size or self._mean_size
        if (size := stale_at(state, weights, life_size)) is not None:
            state, life_from, life_size = samples.with_life(state), len(history.observations), size
        after = Renewed(self.origin, history, self.power, life_from, life_size, self.unmixed)
        return after._knowing(_Followed(state, weights, self._followed.fit + sighting.log_likelihood))

    def _renewed(
        self, history: History, sighting: Sighting, weights: Weights, generator: np.random.Generator
    ) -> "Renewed":
        count, before, power = self.sample_set.count, self.weights, 0.0
        spans = self._unresolved(sighting.after, weights)
        population = Population(self.sample_set, self._followed.fit, sighting.log_likelihood)
        for _ in range(_MOST_STAGES):
            more = _tempered(before, population.latest, 1.0 - power, weights)
            weights, power = before.times(more * population.latest), power + more
            moved = move(population.take(weights.resample(generator.random())), history, power, generator)
            population, before = moved.population, Weights(np.zeros(count))
            weights = Weights((1.0 - power) * population.latest)
            if weights.effective >= _RENEW_BELOW * count:
                break

        history = history.coarsened(spans)
        settled = len(history.observations)
        origin = OnGrid.near(population.samples, moved) or Listed(population.samples, before.log)
        return Renewed(origin, history._replace(settled=settled), power, settled, 0.0, moved.unmixed)

    def _unresolved(self, state: CrackState, weights: Weights) -> dict[str, float]:
        """For each plain sensor, the time over which it can hardly see growth, and the scatter hardly changes."""
        if state.scatter is None:
            return {}  # Nothing would hide what pooling takes from the far tails.
        size, pace = weights.mean(state.cracks.size), weights.mean(state.cracks.pace)
        sensors = self.sample_set.context.plain_sensors.items()
        return {name: min(_BLURRED * each.sd / each.lengths / size, _STEADY) / pace for name, each in sensors}

    def without(self, doubted: list[Observation], seed: tuple[int, ...]) -> "Renewed":
        """As if these observations had never come: drawn again from the prior, and given the others in turn."""
        context, history = self.sample_set.context, self.history
        samples = Renewed.draw(context, self.sample_set.prior, History(history.origin, history.legs), seed[0])
        for index, seen in enumerate(each for each in history.observations if each not in doubted):
            samples = samples.absorbed(seen, *sight(samples, seen), (*seed, index, 2))
        return samples

    def flown(self, history: History) -> "Renewed":
        after = self._with(history)._knowing(self._followed)
        after.__dict__["state"] = self.sample_set.caught_up(self.state, history)
        return after

    def shortened(self) -> "Renewed":
        context = self.sample_set.context
        history = context.shortened(self.history)
        if context.model.retardation and retarded_history.is_due(history, was_pooled=history is not self.history):
            history = retarded_history.summarised(history, self.sample_set, self.weights)
        if history is self.history:
            return self
        return replace(self, history=history, life_from=len(history.observations), life_size=0.0)

    @property
    def sample_set(self) -> SampleSet:
        return self.origin.start[0]

    @property
    def weights(self) -> Weights:
        return self._followed.weights

    @cached
    def state(self) -> CrackState:
        return self._followed.state

    @property
    def is_fresh(self) -> bool:
        """Whether no observation has been taken in since they were renewed."""
        return 0 < self.history.settled == len(self.history.observations)

    @property
    def held_bytes(self) -> int:
        """What has been worked out from the stored fields."""
        samples, crack = self.sample_set, self.sample_set.growth.crack
        tables = (0 if crack is None else crack.nbytes // 2) + getattr(samples.growth, "table_bytes", 0)
        return samples.coordinates.nbytes + weigh(tuple(self._followed)) + tables

    @property
    def _mean_size(self) -> float:
        return self.weights.mean(self._followed.state.cracks.size)

    def _with(self, history: History) -> "Renewed":
        return Renewed(self.origin, history, self.power, self.life_from, self.life_size, self.unmixed)

    def _knowing(self, followed: _Followed) -> "Renewed":
        self.__dict__["_followed"] = followed
        return self

    @cached
    def _followed(self) -> _Followed:
        (samples, log_weights), history = self.origin.start, self.history
        state, fit, run = samples.begin(history.origin), np.zeros(samples.count), history.observations
        shares = [0.0] * (history.settled - 1) + [1.0 - self.power] * bool(history.settled)
        shares += [1.0] * (len(run) - history.settled)
        for part, is_first in ((slice(self.life_from), True), (slice(self.life_from, None), False)):
            if run[part]:
                last, sums = samples.follow(state, history, run[part], Sums(fit, log_weights, shares[part]))
                state, fit, log_weights = last.after, dense(sums.fit, samples.count), dense(sums.weight, samples.count)
            if is_first and state.load is None:
                state = samples.with_life(state)
        return _Followed(state, Weights(log_weights), fit)


def _tempered(weights: Weights, log_likelihood: Array, most: float, at_most: Weights) -> float:
    """The power of the likelihood, up to `most`, that leaves about `_TEMPER_TO` of the samples effective."""
    if at_most.effective >= _TEMPER_TO * log_likelihood.size:
        return most
    every = max(weights.log.size // 2048, 1)
    some, log_likelihood = Weights(weights.log[::every].copy()), log_likelihood[::every]
    wanted = min(_TEMPER_TO * 1.3 * log_likelihood.size, 0.7 * some.effective)
    low, high = -20.0, 0.0  # of log10(power/most)
    for _ in range(8):
        middle = (low + high) / 2
        enough = some.times(most * 10**middle * log_likelihood).effective >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return float(most * 10**low)
