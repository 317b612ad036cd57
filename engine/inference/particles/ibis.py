"""Weighted samples that take in readings one at a time: Chopin's (2002) iterated batch importance sampling.

A reading multiplies the weights. When that leaves too few samples with weight, they are resampled and then moved
apart against the whole history. A reading too sharp for one such step is taken in by degrees (tempering).
"""

import math
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.points import uniform_points
from striation.engine.inference.context import Context
from striation.engine.inference.futures import RESERVED_DIMENSIONS
from striation.engine.inference.history import History
from striation.engine.inference.particles.moves import Population, move
from striation.engine.inference.prior import IMPOSSIBLE, ROW, Prior
from striation.engine.inference.sample_set import Ensemble, Sighting, Track
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation

_RENEW_BELOW = 0.3
"""The effective share of samples below which they are resampled and moved."""
_TEMPER_TO = 0.15
"""The least effective share that one step may leave."""
_MOST_STAGES = 40
_STALE_GROWTH = 1.1
_HEDGING_SHARE = 1 / 8


@stored
class Cloud(NamedTuple):
    ensemble: Ensemble
    track: Track
    weights: Weights
    history: History
    base: Array | None
    """Added to the log weights, this gives each sample's log likelihood of the history. None once that changed."""
    life_size: float = 0.0
    """The mean size when the lives were last worked out afresh."""
    unmixed: float = 0.0
    """What the last moves left of the samples' starting points."""

    @staticmethod
    def draw(context: Context, prior: Prior, history: History, seed: int) -> "Cloud":
        """Samples from a prior that holds at the history's origin."""
        count = context.model.estimator.samples
        coordinates = prior.draw(uniform_points(RESERVED_DIMENSIONS + prior.size, count, seed)[RESERVED_DIMENSIONS:])
        log_weights = np.where(prior.log_density(coordinates) > IMPOSSIBLE / 2, 0.0, IMPOSSIBLE)
        if context.table is not None and is_exact(context, prior):
            coordinates[0], log_weights = context.table.enumerated(count)
        ensemble = Ensemble(context, prior, prior.clip(coordinates))
        return Cloud(
            ensemble,
            ensemble.with_life(ensemble.begin(history.origin)),
            Weights(log_weights),
            history,
            np.zeros(count),
        )

    def sight(self, seen: Observation) -> tuple[Sighting, Weights]:
        """What an observation would make of the samples and their weights."""
        sighting = self.ensemble.observe(self.track, self.history, seen)
        return sighting, self.weights.times(sighting.log_likelihood)

    def reweighted(self, seen: Observation, sighting: Sighting, weights: Weights) -> "Cloud":
        """With the observation taken in by the weights alone."""
        track, life_size = sighting.after, self.life_size
        if track.load is None and (track.wander is not None or track.life is None):
            # Small errors add up in a life that is carried along while readings shift the crack.
            size = weights.mean(track.front.size)
            if track.life is None or not 1 / _STALE_GROWTH < life_size / size < _STALE_GROWTH:
                track, life_size = self.ensemble.with_life(track), size
        return Cloud(self.ensemble, track, weights, self.history.observed(seen), self.base, life_size, self.unmixed)

    def absorbed(self, seen: Observation, sighting: Sighting, weights: Weights, seed: tuple[int, ...]) -> "Cloud":
        """With the observation taken in, and the samples renewed if their weights ask for it."""
        count = self.ensemble.count
        if weights.effective >= _RENEW_BELOW * count or is_exact(self.ensemble.context, self.ensemble.prior):
            return self.reweighted(seen, sighting, weights)

        history = self.history.observed(seen)

        def evaluate(ensemble: Ensemble) -> Population:
            past, latest, track = ensemble.replay_apart(history)
            return Population(ensemble, track, past, latest)

        if self.base is None:
            # Moves compare samples under the summarised history, while the weights stay those of the full one.
            population, weighed = evaluate(self.ensemble), sighting.log_likelihood
        else:
            population = Population(
                self.ensemble, sighting.after, self.base + self.weights.log, sighting.log_likelihood
            )
            weighed = population.latest
        generator, before, power, unmixed = np.random.default_rng(seed), self.weights, 0.0, 0.0
        for _ in range(_MOST_STAGES):
            if weights.effective >= _TEMPER_TO * count:
                power = 1.0
            else:
                more = _tempered(before, weighed, 1.0 - power)
                weights, power = before.times(more * weighed), power + more
            population, unmixed = move(
                population.take(weights.resample(generator.random())), power, evaluate, generator
            )
            before, weighed = Weights(np.zeros(count)), population.latest
            weights = Weights((1.0 - power) * weighed)
            if weights.effective >= _RENEW_BELOW * count:
                break
        ensemble, track = population.ensemble, population.track
        track = ensemble.with_life(track) if track.load is None else track
        base = population.past + power * population.latest
        return Cloud(ensemble, track, weights, history, base, weights.mean(track.front.size), unmixed)

    def hedged(self, before: "Cloud", doubt: float, seed: tuple[int, ...]) -> "Cloud":
        """Mixed with the cloud `before` the last observation, which is an outlier with the probability `doubt`.

        Later readings weigh the two accounts against each other, until the next renewal settles on the history.
        """
        generator, count = np.random.default_rng(seed), self.ensemble.count
        replaced = generator.permutation(count) < (taken := math.ceil(_HEDGING_SHARE * count))
        unread = before.ensemble.carry(before.track, self.history, self.track.clock)
        unread, unused = before.ensemble.loaded(unread, self.track.load), np.zeros(count)
        others = Population(before.ensemble, unread, unused, unused).take(before.weights.resample(generator.random()))
        mixed = Population(self.ensemble, self.track, unused, unused).take(np.arange(count))
        mixed.overwrite(replaced, others)
        kept = self.weights.log - Weights(self.weights.log[~replaced]).log_total + math.log1p(-doubt)
        weights = Weights(np.where(replaced, math.log(doubt / taken), kept))
        track = mixed.ensemble.with_life(mixed.track) if mixed.track.load is None else mixed.track
        return self._replace(ensemble=mixed.ensemble, track=track, weights=weights, base=None)


def is_exact(context: Context, prior: Prior) -> bool:
    """Whether the samples hold every value that the prior allows, so that reweighting them is exact."""
    if context.table is not None and prior.paths == (ROW,):
        return context.table.edges.size <= context.model.estimator.samples
    return prior.size == 0


def _tempered(weights: Weights, log_likelihood: Array, most: float) -> float:
    """The power of the likelihood, up to `most`, that leaves about `_TEMPER_TO` of the samples effective."""
    every = max(weights.log.size // 2048, 1)
    some, log_likelihood = Weights(weights.log[::every].copy()), log_likelihood[::every]
    wanted = min(_TEMPER_TO * 1.3 * log_likelihood.size, 0.7 * some.effective)
    low, high = -20.0, 0.0  # of log10(power/most)
    for _ in range(8):
        middle = (low + high) / 2
        enough = some.times(most * 10**middle * log_likelihood).effective >= wanted
        low, high = (middle, high) if enough else (low, middle)
    return float(most * 10**low)
