"""Weighted lives that reach far into the tail, and the sampler that learns where to draw them.

Let F be the probability of a life as short as a point's own. Points are wanted in proportion to the belief's density
over F, which gives each factor of ten in F as many of them. Each round draws from a mixture, and fits the next one to
the points so weighed: the cross-entropy method, for all levels at once. The answer comes from fresh points of the last
mixture alone, so the learning can make it noisier, but cannot bias it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from striation.engine.basics.arrays import Array, exp
from striation.engine.basics.lazy import cached
from striation.engine.basics.pauses import pause_point
from striation.engine.basics.points import uniform_points
from striation.engine.basics.schema import MAX_CYCLE
from striation.engine.inference.rare.mixture import Mixture
from striation.engine.inference.rare.peaks import Peak
from striation.engine.inference.rare.spaces import Space
from striation.engine.inference.rare.tracks import Tracks

BATCH = 4096
NOW = 1e-9
"""The life of a crack that is critical already. It fails in the next cycle."""
DEEPEST = 1e-12
_SHALLOW = 1e-8
"""Probabilities below this get a third as many points."""
_MOST_ROUNDS, _GOOD_SHARE = 8, 0.15
_CLIPPED, _EDGE = 24, 400
_FRONTIER, _FRONTIER_SHARE = 100, 0.2
_ALIKE = 0.02
"""In cycles: lives this close need not be told apart."""
_Z_95 = 1.645


@dataclass(frozen=True, eq=False)
class Draws:
    """In the order of their lives."""

    lives: Array
    """Further cycles, from `NOW` up to infinity."""
    weights: Array
    """They add up to 1."""
    points: Array
    tracks: Tracks | None
    floor: float

    @cached
    def failed(self) -> Array:
        return np.cumsum(self.weights)

    @cached
    def edge(self) -> int:
        """How many of the first lives are too few, or too light, to speak for their cycles."""
        count = max(min(_EDGE, self.lives.size // 16), int(np.searchsorted(self.failed, self.floor)) + 1)
        return min(count, int(np.searchsorted(self.lives, np.inf)))

    @cached
    def edge_scale(self) -> float:
        """β of F(x) = F(q)·exp(−(q − x)/β), which continues the lives below the edge q. It is taken 30% high."""
        if self.edge < 10:
            return math.inf
        shortfalls = self.lives[self.edge - 1] - self.lives[: self.edge]
        return 1.3 * max(float(np.average(shortfalls, weights=self.weights[: self.edge])), 1e-12)

    def life_at(self, probability: float) -> tuple[float, float, bool]:
        """The cycles by which no more has failed, at 95% confidence; their standard error; whether it is resolved."""
        if self.edge and probability < (reached := float(self.failed[self.edge - 1])) and self.edge_scale < math.inf:
            last, back = float(self.lives[self.edge - 1]), self.edge_scale * math.log(reached / probability)
            return max(last - back, 0.0), min(back, last), back < 0.005 * last or last <= NOW
        count = int(np.searchsorted(self.failed, probability)) + 1
        error = math.hypot(np.linalg.norm(self.weights[:count]) / self.failed[count - 1], np.linalg.norm(self.weights))
        life, below = self.lives[np.searchsorted(self.failed, probability * np.exp([0.0, -_Z_95 * error]))].tolist()
        resolved = error < 0.25 or (life == math.inf and self.floor < probability)
        return below * (below > NOW), (life - below) / _Z_95 if life < math.inf else 0.0, resolved

    def wanted(self) -> Array:
        """How much each point matters to the distribution of the life, at all its levels. It adds up to 1."""
        failed = self.failed[np.searchsorted(self.lives, self.lives + _ALIKE, side="right") - 1]
        wanted = self.weights * (3.0 + 0.7 / (failed + max(_SHALLOW, self.floor)) + 0.3 / (failed + DEEPEST))
        return np.asarray(wanted / wanted.sum())


@dataclass(frozen=True, eq=False)
class Sampler:
    space: Space
    peak: Peak | None
    batch_bytes: int
    """The memory that one batch's work takes."""
    mixture: Mixture
    round: int = 0

    @staticmethod
    def learnt(space: Space, peak: Peak | None, batch_bytes: int) -> "Sampler":
        """One whose draws resolve the distribution of the life."""
        sampler = Sampler(space, peak, batch_bytes, Mixture.standard(space.size + (peak is not None)))
        for _ in range(_MOST_ROUNDS):
            draws = sampler.draw(min(1 + space.size // 4, 6))
            sampler = sampler.refitted(draws, wanted := draws.wanted())
            if sampler.round > 1 and 1.0 / (wanted @ wanted) > _GOOD_SHARE * wanted.size:
                break
        return sampler

    def refitted(self, draws: Draws, wanted: Array) -> "Sampler":
        """One that draws more of the points that are wanted more."""
        # A few points of great weight show where to look, but not what is there.
        heavy = np.sort(wanted[wanted > 0.0])[-_CLIPPED:][0]
        wanted = np.minimum(wanted, heavy) / heavy
        mixture = Mixture.fitted(draws.points, wanted, draws.lives)
        first = slice(min(_FRONTIER + 5 * self.space.size, wanted.size))
        if draws.failed[first][-1] > 10.0 * DEEPEST and draws.lives[0] + _ALIKE < draws.lives[first][-1]:
            # The shortest lives get a normal of their own, which leads the next round further out.
            mixture = mixture.with_normal(draws.points[:, first], wanted[first], _FRONTIER_SHARE)
        return replace(self, mixture=mixture, round=self.round + 1)

    def draw(self, batches: int, *, tracked: bool = False) -> Draws:
        """Fresh points, with their `tracks` if asked for."""
        rows, count = self.mixture.means.shape[1] + 1, batches * BATCH
        uniforms = uniform_points(rows, count, self.space.context.model.estimator.seed + 7919 * (self.round + 1))
        parts = []
        for batch in np.split(uniforms, batches, axis=1):
            pause_point(self.batch_bytes + 8 * count * (4 * rows + 70 * tracked))
            parts.append(self._batch(self.mixture.draw(batch), tracked))
        log_weights, lives, *rest = (np.concatenate(each) for each in zip(*parts, strict=True))
        kept = np.flatnonzero(log_weights > log_weights.max() - 100.0)
        kept = kept[np.argsort(lives[kept], kind="stable")]
        weights, (points, *tracks) = exp(log_weights[kept] - log_weights.max()), (each[kept] for each in rest)
        return Draws(
            lives[kept], weights / weights.sum(), points.T, Tracks(*tracks) if tracked else None, self.space.floor
        )

    def _batch(self, points: Array, tracked: bool) -> tuple[Array, ...]:
        density, samples = self.space.at(points[: self.space.size])
        lives, tracks = samples.rul, Tracks.of(samples) if tracked or self.peak else None
        if self.peak is not None and tracks is not None:
            lives = np.minimum(lives, self.peak.lives(samples.growth, tracks, points[-1]))
            density = density - 0.5 * points[-1] ** 2
        log_weights = np.where(np.isnan(density), -np.inf, density) - self.mixture.log_density(points)
        # A life that the physics cannot work out counts as over.
        lives = np.where(lives > MAX_CYCLE, np.inf, np.fmax(lives, NOW))
        return log_weights, lives, points.T, *(tracks if tracked and tracks else ())
