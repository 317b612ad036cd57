"""Samples that readings only reweight, as `paths` and `metropolis` keep them, and what all weighted samples offer."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.points import uniform_points
from striation.engine.inference.context import Context
from striation.engine.inference.futures import RESERVED_DIMENSIONS
from striation.engine.inference.history import History
from striation.engine.inference.prior import IMPOSSIBLE, ROW, Prior
from striation.engine.inference.sample_set import CrackState, SampleSet, Sighting
from striation.engine.inference.weights import Weights
from striation.engine.model.observation import Observation

_STALE_GROWTH = 1.1


class Weighted(Protocol):
    """Weighted samples, with the history that they have followed."""

    @property
    def sample_set(self) -> SampleSet: ...
    @property
    def weights(self) -> Weights: ...
    @property
    def history(self) -> History: ...
    @property
    def unmixed(self) -> float:
        """What the last moves left of the samples' starting points."""

    @property
    def state(self) -> CrackState:
        """The cracks at the last observation, or later."""

    @classmethod
    def draw(cls, context: Context, prior: Prior, history: History, seed: int) -> Self:
        """Samples from a prior that holds at the history's origin."""

    def flown(self, history: History) -> Self:
        """With this history, which has one more leg."""

    def absorbed(self, seen: Observation, sighting: Sighting, weights: Weights, seed: tuple[int, ...]) -> Self:
        """With an observation taken in, given what it makes of the cracks and the weights."""

    def shortened(self) -> Self:
        """With the history summarised, if it has grown long."""


def sight(samples: Weighted, seen: Observation) -> tuple[Sighting, Weights]:
    """What an observation would make of the samples and their weights."""
    sighting = samples.sample_set.observe(samples.state, samples.history, seen)
    return sighting, samples.weights.times(sighting.log_likelihood)


def draw_from(context: Context, prior: Prior, seed: int) -> tuple[SampleSet, Array]:
    """Evenly spread samples of a prior, and their log weights."""
    count = context.model.estimator.samples
    coordinates = prior.draw(uniform_points(RESERVED_DIMENSIONS + prior.size, count, seed)[RESERVED_DIMENSIONS:])
    log_weights = np.where(prior.log_density(coordinates) > IMPOSSIBLE / 2, 0.0, IMPOSSIBLE)
    if context.table is not None and is_exact(context, prior):
        coordinates[0], log_weights = context.table.enumerated(count)
    return SampleSet(context, prior, prior.clip(coordinates)), log_weights


def is_exact(context: Context, prior: Prior) -> bool:
    """Whether the samples hold every value that the prior allows, so that reweighting them is exact."""
    if context.table is not None and prior.paths == (ROW,):
        return context.table.edges.size <= context.model.estimator.samples
    return prior.size == 0


def stale_at(state: CrackState, weights: Weights, life_size: float) -> float | None:
    """The mean size, if the lives are to be worked out afresh. Small errors add up in one that is carried along."""
    if state.load is not None or (state.scatter is None and state.life is not None):
        return None
    size = weights.mean(state.cracks.size)
    return None if state.life is not None and 1 / _STALE_GROWTH < life_size / size < _STALE_GROWTH else size


@stored
class Reweighted(NamedTuple):
    sample_set: SampleSet
    state: CrackState
    weights: Weights
    history: History
    unused: Array | None = None
    """Holds a place in checkpoints of version 2."""
    life_size: float = 0.0
    """The mean size when the lives were last worked out afresh."""
    unmixed: float = 0.0

    @classmethod
    def draw(cls, context: Context, prior: Prior, history: History, seed: int) -> "Reweighted":
        samples, log_weights = draw_from(context, prior, seed)
        return cls(samples, samples.with_life(samples.begin(history.origin)), Weights(log_weights), history)

    def flown(self, history: History) -> "Reweighted":
        return self._replace(state=self.sample_set.caught_up(self.state, history), history=history)

    def absorbed(self, seen: Observation, sighting: Sighting, weights: Weights, seed: tuple[int, ...]) -> "Reweighted":
        state, life_size = sighting.after, self.life_size
        if (size := stale_at(state, weights, life_size)) is not None:
            state, life_size = self.sample_set.with_life(state), size
        return Reweighted(self.sample_set, state, weights, self.history.observed(seen), None, life_size)

    def shortened(self) -> "Reweighted":
        history = self.sample_set.context.shortened(self.history)
        return self if history is self.history else self._replace(history=history)
