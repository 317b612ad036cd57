"""The futures of a panel whose model declares overloads to come.

Each sample is flown from overload to overload. Random ones come at times of its own, so the RUL carries the chance
that few or none arrive. Where very many are to come, one gap stands for several, which bounds the cost and
overstates the spread a little.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from striation.engine.basics.arrays import Array, Values, dense
from striation.engine.basics.pauses import pause_point
from striation.engine.inference.context import model_of
from striation.engine.inference.estimator import Samples
from striation.engine.physics.growth import NEVER, Front, Growth
from striation.engine.physics.usage import RandomOverloads, ScheduledOverloads

_ROUNDS = 40
_LEAST_GROWTH = 1e-11
"""In ln(size): below this, the difference of two sizes is mostly rounding."""


class _Knot(NamedTuple):
    """Where each sample stands from some time on, and how many of the law's cycles it then makes in one."""

    time: Array
    front: Front
    speed: Array


def with_overloads(
    samples: Samples,
    overloads: ScheduledOverloads | RandomOverloads,
    cycle: int,
    *,
    credit: bool,
    normals: Array | None = None,
) -> Samples:
    """The samples with the overloads after `cycle`. Without `credit` these do harm, but retard nothing.

    `normals` set when the first random one comes. A low draw makes it early.
    """
    growth, count = samples.growth, samples.rul.size
    if isinstance(overloads, ScheduledOverloads) and overloads.cycles[-1] <= cycle:
        return samples
    spike = growth.under(overloads.load.spectrum(0.0))
    front = growth.start(samples.size_after(0.0))
    front = front._replace(memory=front.memory if samples.memory is None else samples.memory())
    life = growth.life(front)
    alive = (samples.rul > 0.0) & (life > 0.0)
    # Scatter enters as each sample's mean speed over the life that it would have had.
    speed = np.where(alive & (life < NEVER), np.clip(life / np.maximum(samples.rul, 1e-9), 1e-3, 1e3), 1.0)
    time, rul = np.zeros(count), np.where(alive, np.inf, np.minimum(samples.rul, 0.0))
    knots, generator = [_Knot(time, front, speed)], np.random.default_rng(model_of(growth).estimator.seed)
    if isinstance(overloads, ScheduledOverloads):
        gaps = [dense(b - a - 1.0, count) for a, b in pairwise((cycle, *(n for n in overloads.cycles if n > cycle)))]
    else:
        gaps = [generator.exponential(1.0 / overloads.per_cycle, count) for _ in range(2 * _ROUNDS)]
        if normals is not None:
            gaps[0] = -log_ndtr(-normals) / overloads.per_cycle
    for index, gap in enumerate(gaps):
        pause_point()
        before = front
        front, unused = growth.advance_until(front, gap * speed, growth.critical)
        # Kept apart from the time, to which a very long life leaves too few digits for one gap.
        took = np.maximum(gap - unused / speed, 0.0)
        time = time + took
        rul = np.where(front.size >= np.minimum(growth.critical, spike.critical), np.minimum(rul, time), rul)
        if np.isfinite(rul).all():
            break
        hit = spike.advance(spike.moved(front, front.size), speed)
        front, time = growth.moved(hit if credit else hit._replace(memory=front.memory), hit.size), time + 1.0
        if isinstance(overloads, RandomOverloads) and index:
            repeated = _repeat(growth, spike, _Knot(time, front, speed), before, took + 1.0, overloads.per_cycle, index)
            if repeated is not None:
                knot, front, time = repeated
                knots.append(knot)
        knots.append(_Knot(time, front, speed))
    else:
        # What is left after the last listed overload. After the last random one, nothing more is credited.
        rul = np.minimum(rul, time + np.maximum(growth.life(front), 0.0) / speed)
    return replace(
        samples,
        rul=np.minimum(rul, 1e3 * NEVER),
        size_after=lambda cycles: _size_at(growth, knots, cycles),
        memory=None,
        sorted_by_rul=False,
    )


def _repeat(
    growth: Growth, spike: Growth, now: _Knot, before: Front, took: Array, per_cycle: float, index: int
) -> tuple[_Knot, Front, Array] | None:
    """Lets the last gap stand for more of its kind, where too many overloads are left to take one at a time."""
    front = now.front
    grown = np.log(front.size / before.size)
    to_go = np.log(np.maximum(np.minimum(growth.critical, spike.critical) / front.size, 1.0))
    # The number of repeats must not depend on this gap's own length, or long gaps would count for less.
    expected = to_go * per_cycle / (front.pace * now.speed)
    repeats = np.clip(expected / max(_ROUNDS - index, 8) - 1.0, 0.0, 1e15) * (front.pace > 1e-30)
    if not repeats.any():
        return None
    # Growth too small to show in a size is taken from the paces, with no credit for retardation.
    unretarded = now.speed * (took - 1.0 + spike.pace(front.size) / front.pace) / took
    seen = np.maximum(grown / (np.sqrt(front.pace * before.pace) * took), 1e-12)
    speed = np.where(front.pace * unretarded * took > _LEAST_GROWTH, seen, unretarded)
    clear = front._replace(memory=None if front.memory is None else np.zeros(front.size.size))
    after, unused = growth.advance_until(clear, repeats * took * speed, np.minimum(growth.critical, spike.critical))
    memory = None if front.memory is None else front.memory * (after.size / front.size)
    return (
        _Knot(now.time, clear, speed),
        after._replace(memory=memory),
        now.time + repeats * took - unused / speed,
    )


def _size_at(growth: Growth, knots: list[_Knot], cycles: Values) -> Array:
    times = np.array([knot.time for knot in knots])
    at = np.maximum((times <= cycles).sum(axis=0) - 1, 0), np.arange(times.shape[1])
    parts = zip(*(knot.front for knot in knots), strict=True)
    front = Front(*(None if part[0] is None else np.array(part)[at] for part in parts))  # type: ignore[arg-type]
    return growth.advance(
        front, np.maximum(cycles - times[at], 0.0) * np.array([knot.speed for knot in knots])[at]
    ).size
