"""From each sample's present crack to one draw of its future."""

import numpy as np

from striation.engine.basics.arrays import Array, exp
from striation.engine.basics.points import normal_points
from striation.engine.inference import scatter_filter
from striation.engine.inference.estimator import Samples
from striation.engine.inference.history import History
from striation.engine.inference.sample_set import Ensemble, Track
from striation.engine.inference.weights import Weights
from striation.engine.physics.spectrum import Spectrum

RESERVED_DIMENSIONS = 4
"""The first dimensions of the quasi-random points are used here. A prior's draws must take others."""


def futures(ensemble: Ensemble, track: Track, weights: Weights, history: History, load: Spectrum | None) -> Samples:
    """The samples from the end of the history on, under this load or the declared one."""
    behind = history.between(track.clock, history.clock) if track.clock < history.clock else ()
    if load is not None or any(leg is not None for leg, _, _ in behind):
        track = ensemble.carry(track, history, history.clock)
    # Cycles of the declared load that brought no reading change nothing but the count.
    flown = history.clock - track.clock
    track, growth = ensemble.loaded(track, load), ensemble.under(load)
    front = track.front
    life = growth.life(front) if track.life is None else track.life
    at_size, at_end, on_the_way, by_load = normal_points(RESERVED_DIMENSIONS, ensemble.count)

    if track.wander is None or (scatter := ensemble.scatter) is None:
        rul = life - flown if flown else life

        def size_after(cycles: float) -> Array:
            return growth.advance(front, flown + cycles).size if flown + cycles else front.size

    else:
        size, life, x, xx = scatter_filter.draw_present(front.size, front.pace, life, track.wander, at_size)
        end_mean, end_sd = scatter_filter.slowness(life, front.pace, front.slope, x, xx, *scatter)
        rul = scatter_filter.scattered(life, end_mean, end_sd, at_end, flown)

        def size_after(cycles: float) -> Array:
            if not flown + cycles:
                return np.minimum(size, growth.cap)
            ahead = np.clip((flown + cycles) * exp(-end_mean - end_sd * at_end), 0.0, np.maximum(life, 0.0))
            mean, sd = scatter_filter.slowness(ahead, front.pace, front.slope, x, xx, *scatter)
            # The time gained or lost on the way is one part of that over the whole life.
            shared = np.minimum((sd * ahead + 1e-100) / (end_sd * np.abs(life) + 1e-100), 1.0)
            normal = shared * at_end + np.sqrt(1.0 - shared**2) * on_the_way
            drawn_front = growth.moved(front, np.minimum(size, growth.cap))
            return growth.advance(drawn_front, (flown + cycles) * exp(-mean - sd * normal)).size

    if variation := growth.load.variation(ensemble.context.exponent):
        # The damage of n random cycles has a spread of variation/√n.
        rul = rul + np.minimum(variation * np.sqrt(np.maximum(rul + flown, 0.0)), 0.25 * np.abs(rul + flown)) * by_load
    return Samples(weights, ensemble.values, growth, rul, size_after, lambda: growth.advance(front, flown).memory)
