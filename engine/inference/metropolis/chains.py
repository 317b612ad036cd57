"""Random-walk Metropolis-Hastings with the adaptive proposal of Haario et al., as in Corbetta et al. (2013, Table 2).

Every U draws, the proposal's covariance becomes (2.4/√d)² times that of the last H draws. Many chains step side by
side and share one proposal, since a likelihood costs nearly the same for a thousand samples as for one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Indices
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.weights import Weights
from striation.engine.model.methods import MetropolisMethod

Target = Callable[[Array], Array]
"""From states, a column a chain, to two rows: the log density before the newest readings, and their log likelihood."""

_ENOUGH = 0.3
"""The effective share of starting points below which the newest readings are taken in by degrees."""
_MOST_STAGES, _STAGE_STEPS, _LEAST_WALKERS = 30, 6, 250


class Run(NamedTuple):
    draws: Array
    """One column for each draw that was kept."""
    acceptance: float
    effective: float


class _Walkers(NamedTuple):
    states: Array
    scores: Array
    """What the target gives for them."""

    def take(self, chosen: Indices) -> "_Walkers":
        return _Walkers(self.states.take(chosen, axis=1), self.scores.take(chosen, axis=1))

    def stepped(
        self, target: Target, power: float, factor: Array, generator: np.random.Generator
    ) -> tuple["_Walkers", float]:
        """One step of every chain, and the share of them that moved."""
        pause_point()
        proposed = self.states + np.einsum("jk,kn->jn", factor, generator.standard_normal(self.states.shape))
        scores = target(proposed)
        gain = scores - self.scores
        accepted = gain[0] + power * gain[1] > -generator.standard_exponential(gain.shape[1])
        moved = _Walkers(np.where(accepted, proposed, self.states), np.where(accepted, scores, self.scores))
        return moved, float(accepted.mean())


def proposal_factor(draws: Array) -> Array:
    """A matrix that turns standard normal noise into a step with (2.4/√d)² times the covariance of these draws."""
    size, count = draws.shape
    residuals = draws - draws.mean(axis=1, keepdims=True)
    covariance = np.einsum("jn,kn->jk", residuals, residuals) / (count - 1)
    # Chains that have not moved would give a singular matrix, and never move again.
    covariance += np.diag(1e-10 * covariance.diagonal() + (1e-9 * draws[:, 0]) ** 2 + 1e-200)
    return np.linalg.cholesky(covariance) * (2.4 / math.sqrt(size))


def run_chains(
    target: Target,
    starts: Array,
    weights: Weights,
    settings: MetropolisMethod,
    generator: np.random.Generator,
) -> Run:
    """Draw from the target, given weighted samples of what it was before the newest readings."""
    walkers, parents = _warm_start(target, starts, weights, max(settings.chains, _LEAST_WALKERS), generator)
    factor, chosen = proposal_factor(walkers.states), generator.permutation(parents.size)[: settings.chains]
    walkers, parents = walkers.take(chosen), parents[chosen]
    recent, kept, rates, waited = walkers.states, [], [], 0
    for step in range(1, settings.steps + 1):
        walkers, rate = walkers.stepped(target, 1.0, factor, generator)
        recent = np.concatenate([recent, walkers.states], axis=1)[:, -settings.memory :]
        if (waited := waited + settings.chains) >= settings.frequency:
            factor, waited = proposal_factor(recent), 0
        if step > settings.burn_in:
            rates.append(rate)
            if (step - settings.burn_in) % settings.thinning == 0:
                kept.append(walkers.states)
    draws = np.stack(kept, axis=1)
    effective = min(effective_draws(draws, parents), settings.samples)
    return Run(draws.reshape(len(draws), -1)[:, -settings.samples :].copy(), float(np.mean(rates)), effective)


def _warm_start(
    target: Target, starts: Array, weights: Weights, count: int, generator: np.random.Generator
) -> tuple[_Walkers, Indices]:
    """`count` chains that already stand where the target is, and for each the sample that it is a copy of."""
    walkers, power = _Walkers(starts, target(starts)), 0.0
    for stage in range(_MOST_STAGES):
        more, latest = 1.0 - power, walkers.scores[1]
        wanted = _ENOUGH * min(weights.effective, count)
        while stage < _MOST_STAGES - 1 and more > 1e-30 and weights.times(more * latest).effective < wanted:
            more *= 0.6
        cumulative = np.cumsum(weights.times(more * latest).linear)
        parents = np.searchsorted(cumulative, (np.arange(count) + generator.random()) * (cumulative[-1] / count))
        parents = np.minimum(parents, cumulative.size - 1)
        walkers, weights = walkers.take(parents), Weights(np.zeros(count))
        if more == 1.0 - power:
            break
        power += more
        for _ in range(_STAGE_STEPS):
            walkers, _ = walkers.stepped(target, power, proposal_factor(walkers.states), generator)
    return walkers, parents


def effective_draws(draws: Array, parents: Indices) -> float:
    """The effective sample size of the worst coordinate, by batch means. `draws` is coordinate × step × chain.

    Chains that began as copies of one sample form one batch. Where there are few chains, each is cut into several.
    """
    _, steps, chains = draws.shape
    pieces = min(math.ceil(30 / chains), steps)
    batches = (parents * pieces + (np.arange(steps) * pieces // steps)[:, None]).ravel()
    least = float(np.inf)
    for row in draws.reshape(len(draws), -1):
        residuals = row - row.mean()
        spread = (np.bincount(batches, residuals) ** 2).sum()
        least = min(least, row.size * (residuals**2).sum() / spread if spread > 0 else 1.0)
    return max(float(least), 1.0)
