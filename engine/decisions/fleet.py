"""Probabilities for many panels at once, from the few quantiles of life that are stored for each.

Between two quantiles the distribution is not known, so it is bounded from above. Where it bends upwards the
chord lies above it; where it bends downwards the chord before, continued, does. The steeper of the two is taken.
Below the first quantile it falls off exponentially, as it does between the first and the 1% quantile, which
overstates any log-concave tail.
"""

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.prognosis.summaries import LIFE_PROBABILITIES

_LEVELS = np.append(LIFE_PROBABILITIES, 1.0)
_ONE_PERCENT = int(np.searchsorted(LIFE_PROBABILITIES, 0.01))
_FAR = 1e100


def probability_critical_within(life_quantiles: Array, cycles: Array) -> Array:
    """The probability that each panel is critical after so many further cycles.

    `life_quantiles` has one row a panel, from `Belief.life_quantiles`. `cycles` has one row a panel and one
    column a horizon, and so has the result. A panel whose every quantile is infinite counts as never failing.
    """
    lives = np.minimum(np.asarray(life_quantiles, dtype=np.float64), _FAR)
    cycles = np.minimum(cycles, _FAR / 1e10)
    chords = np.diff(_LEVELS, prepend=0.0) / np.maximum(np.diff(lives, prepend=0.0, append=_FAR), 1 / _FAR)
    slopes = np.maximum(chords[:, :-1], chords[:, 1:])

    passed = np.zeros(cycles.shape, dtype=np.intp)
    for quantile in lives.T:
        passed += quantile[:, None] <= cycles
    last = np.maximum(passed - 1, 0)
    beyond = cycles - np.take_along_axis(lives, last, axis=1)
    rising = np.minimum(_LEVELS[last] + np.take_along_axis(slopes, last, axis=1) * beyond, _LEVELS[passed])

    scale = (lives[:, _ONE_PERCENT] - lives[:, 0]) / np.log(_LEVELS[_ONE_PERCENT] / _LEVELS[0])
    tail = _LEVELS[0] * np.exp(np.minimum(beyond, 0.0) / np.maximum(scale, 1 / _FAR)[:, None])
    return np.select([passed == 0, passed < LIFE_PROBABILITIES.size], [tail, rising], 1.0)


def probability_any(probabilities: Array) -> float:
    """1 − Π(1 − p): that at least one panel fails, if they fail independently.

    Panels that share loads or material tend to fail together, which makes the true figure lower.
    """
    if probabilities.max(initial=0.0) >= 1.0:
        return 1.0
    return abs(float(np.expm1(np.log1p(-probabilities).sum())))
