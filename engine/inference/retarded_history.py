"""Bounds the history of a panel with retardation, whose loads cannot simply be mixed because their order matters.

Mixed without their retardation, old loads would be learnt as a slow material. So a few scouts, drawn from the
posterior, fly them once more in order, and each load then counts by the share of growth that retardation left it.
The summary is cut at every observation, so the crack has at each the size that the single loads gave it.
"""

from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np

from striation.engine.basics.arrays import Array, dense, log
from striation.engine.inference import scatter_filter
from striation.engine.inference.history import History, Leg
from striation.engine.inference.sample_set import CrackState, SampleSet
from striation.engine.inference.weights import Weights
from striation.engine.physics.pooling import pooled
from striation.engine.physics.retarded_growth import RetardedGrowth
from striation.engine.physics.spectrum import Spectrum, mixture
from striation.engine.physics.summarised import Summarised, Trend

_SCOUTS = 128
_MOST, _WITH_POOLING, _NEWEST = 20, 8, 4
"""Single loads: the most that wait for a summary, the most when the readings are pooled anyway, and those left out."""
_MOST_UNREAD = 512
"""Loads since the last reading wait longer, because the next one tells the scouts how far the crack really grew."""
_LONGEST = 0.1
"""The growth in ln(size) at which a summarised leg ends, if no observation ends it."""
_POWER_LAW_LEVELS = 4


class _Flown(NamedTuple):
    """A part of a leg, as the scouts flew it."""

    leg: Leg
    left: Array
    """The share of its growth that each scout's retardation left."""
    after: CrackState
    awake: Array
    """The share of the cycles in which each scout's crack did not dwell."""


def _ripe(history: History) -> int:
    """How many of the first legs a summary would take in."""
    read = history.observations[-1].clock if history.observations else history.origin
    count = bisect_right(history.legs, read, key=attrgetter("end"))
    most = max(len(history.legs) - _NEWEST, 0)
    return most if most - count > _MOST_UNREAD else min(count, most)


def is_due(history: History, *, was_pooled: bool) -> bool:
    single = sum(not isinstance(leg.load, Summarised) for leg in history.legs[: _ripe(history)])
    return single > (_WITH_POOLING if was_pooled else _MOST)


def summarised(history: History, samples: SampleSet, weights: Weights) -> History:
    """The history with all but its newest legs summarised, as these weighted samples met them."""
    count = min(_SCOUTS, samples.count)
    scouts = samples.take(weights.resample(0.5)[np.linspace(0, samples.count - 1, count).astype(np.intp)])
    ripe = _ripe(history)
    until, state, legs = history.legs[ripe - 1].end, scouts.begin(history.origin), []
    stops = [(seen.clock, seen) for seen in history.observations if seen.clock < until]
    for clock, seen in (*stops, (until, None)):
        group: list[_Flown] = []
        began = state.cracks.size
        for load, cycles, _, ends in history.spans(state.clock, clock):
            state = scouts.loaded(state, load)
            flown = dense(next(scouts.stretches(history, state.clock, ends)).cycles, count)
            left, state = _share_left(scouts, state, flown), scouts.carry(state, history, ends)
            group.append(_Flown(Leg(ends, cycles, load), left, state, flown / cycles))
            if ends == clock or log(state.cracks.size / began).mean() > _LONGEST:
                legs.append(_joined(scouts, group))
                group, began = [], state.cracks.size
        if seen is not None:
            state = scouts.observe(state, history, seen).after
    return history._replace(legs=(*legs, *history.legs[ripe:]))


def _share_left(scouts: SampleSet, state: CrackState, cycles: Array) -> Array:
    growth = cast(RetardedGrowth, scouts.under(state.load))
    if state.scatter is not None and scouts.scatter is not None:
        cycles = scatter_filter.law_cycles(state.cracks.pace, state.scatter, *scouts.scatter, cycles)
    return growth.share_left(state.cracks, cycles)


def _joined(scouts: SampleSet, group: list[_Flown]) -> Leg:
    context, last, cycles = scouts.context, group[-1].after, sum(each.leg.cycles for each in group)
    loads = [each.leg.load or context.typical.load for each in group]
    # A scout that dwelt, or has run away, says nothing of the others.
    sizes, awake = last.cracks.size, np.min([each.awake for each in group], axis=0)
    told = (awake >= 0.5 * awake.max()) & (sizes < np.maximum(scouts.growth.critical, 1.5 * np.quantile(sizes, 0.25)))
    told = told if told.any() else awake >= 0.5 * awake.max()
    left = np.array([each.left[told] for each in group])
    mean = left.mean(axis=1)
    counts = np.array([each.leg.cycles for each in group])
    mixed = mixture(list(zip(loads, (counts * mean).tolist(), strict=True)), cycles, context.exponent)
    high, low, share = mixed.high, mixed.low, mixed.share
    if context.model.growth.is_power and share.size > _POWER_LAW_LEVELS and share.min() > 0.0:
        high, low, share = pooled(high[:, 0], low[:, 0], share, context.exponent, _POWER_LAW_LEVELS)
        high, low = high[:, None], low[:, None]

    size = float(np.median(sizes[told]))
    growth = cast(RetardedGrowth, scouts.under(Spectrum(high, low, share, mixed.peak)))
    traits = np.array([dense(each, scouts.count)[told] for each in growth.traits(size)])
    damage = counts * np.array([max(load.damage(context.exponent), 1e-100) for load in loads])
    shield = growth.shield(last.cracks)[told]
    unit = max(float(np.median(shield)), float(mixed.peak), 1e-9)
    trends = (Trend.fit(traits, each) for each in (log(damage @ left / (damage @ mean)), shield / unit))
    return Leg(group[-1].leg.end, cycles, Summarised(high, low, share, mixed.peak, False, 0.0, size, unit, *trends))
