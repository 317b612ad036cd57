"""From each sample's present crack to one draw of its future."""

import numpy as np
from scipy.special import log_ndtr

from striation.engine.basics.arrays import Array, Values, dense, exp, log
from striation.engine.basics.caching import kept
from striation.engine.basics.points import normal_points, uniform_points
from striation.engine.inference import scatter_filter
from striation.engine.inference.course import Course
from striation.engine.inference.departures import lasting, steepened
from striation.engine.inference.estimator import Samples
from striation.engine.inference.history import History
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.weights import Weights
from striation.engine.physics.spectrum import Spectrum

RESERVED_DIMENSIONS = 4
"""The first dimensions of the quasi-random points are used here. A prior's draws must take others."""


def futures(
    samples: SampleSet,
    state: CrackState,
    weights: Weights,
    history: History,
    load: Spectrum | None,
    normals: Array | None = None,
) -> Samples:
    """The samples from the end of the history on, under this load or the declared one. No dwell is credited.

    `normals` has `RESERVED_DIMENSIONS` rows of standard normal draws, which are otherwise evenly spread ones.
    """
    state = samples.caught_up(state, history)
    behind = list(samples.stretches(history, state.clock, history.clock, awake=True))
    if load is not None or any(each.load is not None for each in behind):
        state, behind = samples.carry(state, history, history.clock, awake=True), []
    # Cycles that brought no reading, and that count as declared ones, change nothing but the count.
    flown: Values = sum(each.cycles for each in behind) if behind else 0.0
    state, growth = samples.loaded(state, load), samples.under(load)
    cracks = state.cracks
    life = growth.life(cracks) if state.life is None else state.life
    at_size, at_end, on_the_way, by_load = (
        normal_points(RESERVED_DIMENSIONS, samples.count) if normals is None else normals
    )

    if state.scatter is None or (scatter := samples.scatter) is None:
        rul = life - flown if behind else life
        size_after = Course(growth, lambda: cracks, lambda cycles: flown + cycles, None if behind else cracks.size)
    else:
        size, life, x, xx = scatter_filter.draw_present(cracks.size, cracks.pace, life, state.scatter, at_size)
        share: Values = 1.0
        lead: Values = 0.0
        if (error := samples.context.model.growth.law_error) is not None:
            lead, reach = lasting(state.scatter[0], scatter[0], samples.roughness), life * cracks.pace
            log_points = _log_points(size.size) if normals is None else np.asarray(log_ndtr(by_load))
            share = steepened(error, samples.roughness, size, growth.critical, reach, log_points)
            x = x - lead
        end_mean, end_sd = scatter_filter.slowness(life, cracks.pace, cracks.slope, x, xx, *scatter)
        end_mean -= lead
        rul = scatter_filter.scattered(life * share, end_mean, end_sd, at_end, dense(flown, samples.count))
        held = np.minimum(size, growth.cap)

        def law_cycles(cycles: Values) -> Array:
            # Steepening gains on the law from nothing now, to all that it takes from the life at failure.
            used = (flown + cycles) * exp(-end_mean - end_sd * at_end) / np.maximum(life * share, 1e-100)
            hurried = (flown + cycles) * (1.0 + (1.0 / share - 1.0) * np.minimum(used, 1.0))
            ahead = np.clip(hurried * exp(-end_mean - end_sd * at_end), 0.0, np.maximum(life, 0.0))
            mean, sd = scatter_filter.slowness(ahead, cracks.pace, cracks.slope, x, xx, *scatter)
            # The time gained or lost on the way is one part of that over the whole life.
            shared = np.minimum((sd * ahead + 1e-100) / (end_sd * np.abs(life) + 1e-100), 1.0)
            normal = shared * at_end + np.sqrt(1.0 - shared**2) * on_the_way
            return hurried * exp(lead - mean - sd * normal)

        size_after = Course(growth, lambda: growth.moved(cracks, held), law_cycles, None if behind else held)

    if variation := growth.load.variation(samples.context.exponent):
        # The damage of n random cycles has a spread of variation/√n.
        rul = rul + np.minimum(variation * np.sqrt(np.maximum(rul + flown, 0.0)), 0.25 * np.abs(rul + flown)) * by_load
    return Samples(weights, samples.values, growth, rul, size_after, lambda: growth.advance(cracks, flown).memory)


@kept(8, lambda points, _: points.nbytes)
def _log_points(count: int) -> Array:
    """Those of the random load's dimension, so that a steep crack also gets a heavy load: the safe side."""
    return log(uniform_points(RESERVED_DIMENSIONS, count, seed=0)[-1])
