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
from striation.engine.physics.growth import NEVER, Cracks, Growth
from striation.engine.physics.usage import RandomOverloads, ScheduledOverloads

_ROUNDS, _FEWEST_ROUNDS = 40, 4
"""The rounds over which the growth to failure is spread, and over which what is left of it always is."""
_PRIOR_GAPS = 2.0
"""Until many more gaps than this have been flown, little retardation is expected, which keeps the repeats few."""
_IDLE = 0.01
"""A base load that gives less than this share of the overloads' growth leaves the crack to them."""
_LEAST_GROWTH = 1e-11
"""In ln(size): below this, the difference of two sizes is mostly rounding."""


class _Knot(NamedTuple):
    """Where each sample stands from some time on, and how many of the law's cycles it then makes in one."""

    time: Array
    cracks: Cracks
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
    cracks = growth.start(samples.size_after(0.0))
    cracks = cracks._replace(memory=cracks.memory if samples.memory is None else samples.memory())
    life = growth.life(cracks)
    alive = (samples.rul > 0.0) & (life > 0.0)
    # Scatter enters as each sample's mean speed over the life that it would have had.
    speed = np.where(alive & (life < NEVER), np.clip(life / np.maximum(samples.rul, 1e-9), 1e-3, 1e3), 1.0)
    time, rul = np.zeros(count), np.where(alive, np.inf, np.minimum(samples.rul, 0.0))
    knots, generator = [_Knot(time, cracks, speed)], np.random.default_rng(model_of(growth).estimator.seed)
    if isinstance(overloads, ScheduledOverloads):
        gaps = [dense(b - a - 1.0, count) for a, b in pairwise((cycle, *(n for n in overloads.cycles if n > cycle)))]
    else:
        gaps = [generator.exponential(1.0 / overloads.per_cycle, count) for _ in range(2 * _ROUNDS)]
        if normals is not None:
            gaps[0] = -log_ndtr(-normals) / overloads.per_cycle
    repeats = _Repeats(growth, spike, overloads.per_cycle) if isinstance(overloads, RandomOverloads) else None
    for index, gap in enumerate(gaps):
        pause_point()
        before = cracks
        cracks, unused = growth.advance_until(cracks, gap * speed, growth.critical)
        # Kept apart from the time, to which a very long life leaves too few digits for one gap.
        took = np.maximum(gap - unused / speed, 0.0)
        time = time + took
        rul = np.where(cracks.size >= np.minimum(growth.critical, spike.critical), np.minimum(rul, time), rul)
        if np.isfinite(rul).all():
            break
        hit = spike.advance(spike.moved(cracks, cracks.size), speed)
        cracks, time = growth.moved(hit if credit else hit._replace(memory=cracks.memory), hit.size), time + 1.0
        if repeats is not None and index:
            repeated = repeats.after(_Knot(time, cracks, speed), before, took + 1.0, hit.pace)
            if repeated is not None:
                knot, cracks, time = repeated
                knots.append(knot)
        knots.append(_Knot(time, cracks, speed))
    else:
        # What is left after the last listed overload. After the last random one, nothing more is credited.
        rul = np.minimum(rul, time + np.maximum(growth.life(cracks), 0.0) / speed)
        if isinstance(overloads, RandomOverloads):
            alone = np.maximum(spike.life(spike.start(cracks.size)), 0.0) / speed + 1.0
            rul = np.minimum(rul, time + alone / overloads.per_cycle)
    return replace(
        samples,
        rul=np.minimum(rul, 1e3 * NEVER),
        size_after=lambda cycles: _size_at(growth, knots, cycles),
        memory=None,
        sorted_by_rul=False,
    )


class _Repeats:
    """Lets a gap stand for more of its kind, where too many random overloads are left to take one at a time."""

    def __init__(self, growth: Growth, spike: Growth, per_cycle: float) -> None:
        self._growth, self._spike, self._per_cycle = growth, spike, per_cycle
        self._end = np.minimum(growth.critical, spike.critical)
        self._gaps, self._shares = 0, np.zeros(growth.count)
        """The sum over the gaps so far of their growth, as a share of a mean gap's without retardation."""

    def after(self, now: _Knot, before: Cracks, took: Array, spike_pace: Array) -> tuple[_Knot, Cracks, Array] | None:
        """How the repeats of the last gap are flown, and the cracks and the time at their end."""
        cracks, growth, per_cycle = now.cracks, self._growth, self._per_cycle
        grown, rounds = np.log(cracks.size / before.size), max(_ROUNDS - self._gaps - 1, _FEWEST_ROUNDS)
        plain = (cracks.pace / per_cycle + spike_pace) * now.speed
        # The number of repeats must not depend on this gap's own length, or long gaps would count for less.
        share = np.minimum((self._shares + _PRIOR_GAPS) / (self._gaps + _PRIOR_GAPS), 1.0)
        self._gaps, self._shares = self._gaps + 1, self._shares + np.where(plain > _LEAST_GROWTH, grown / plain, 1.0)
        expected = np.log(np.maximum(self._end / cracks.size, 1.0)) / (plain * share)
        repeats = np.clip(expected / rounds - 1.0, 0.0, 1e15) * (plain > 1e-30)
        if not repeats.any():
            return None
        idle = cracks.pace < _IDLE * per_cycle * spike_pace
        # Growth too small to show in a size is taken from the paces, with no credit for retardation.
        unretarded = now.speed * (took - 1.0 + spike_pace / cracks.pace) / took
        seen = np.maximum(grown / (np.sqrt(cracks.pace * before.pace) * took), 1e-12)
        speed = np.where(idle, now.speed, np.where(cracks.pace * unretarded * took > _LEAST_GROWTH, seen, unretarded))
        clear = cracks._replace(memory=None if cracks.memory is None else np.zeros(cracks.size.size))
        after, unused = growth.advance_until(clear, repeats * took * speed * ~idle, self._end)
        time = now.time + repeats * took * ~idle - unused / speed
        if (repeats := repeats * idle).any():
            size, repeats = self._by_overloads(after, repeats, now.speed)
            # So many gaps together spread as the root of their number. The last one says which way.
            time += np.maximum(repeats + np.sqrt(repeats) * (took * per_cycle - 1.0), 0.0) / per_cycle
            after = growth.moved(after, np.where(idle, size, after.size))
            # The base load cannot show the growth on the way, so the crack is given all of it at once.
            clear = growth.moved(clear, np.where(idle, size, clear.size))
        memory = None if cracks.memory is None else cracks.memory * (after.size / cracks.size)
        return _Knot(now.time, clear, speed), after._replace(memory=memory), time

    def _by_overloads(self, cracks: Cracks, repeats: Array, speed: Array) -> tuple[Array, Array]:
        """The sizes after so many overloads, or where the base load comes to count; and how many that took."""
        spike, speed = self._spike, speed * (1.0 + _IDLE)
        clear = spike.start(cracks.size)
        after, unused = spike.advance_until(clear, repeats * speed, self._end)

        def is_woken(size: Array) -> np.ndarray:
            return (repeats > 0.0) & (self._growth.pace(size) >= _IDLE * self._per_cycle * spike.pace(size))

        if is_woken(after.size).any():
            low, high = cracks.size, after.size
            for _ in range(12):
                woken = is_woken(middle := (low + high) / 2)
                low, high = np.where(woken, low, middle), np.where(woken, middle, high)
            after, unused = spike.advance_until(clear, repeats * speed, high)
        return after.size, np.maximum(repeats - unused / speed, 0.0)


def _size_at(growth: Growth, knots: list[_Knot], cycles: Values) -> Array:
    times = np.array([knot.time for knot in knots])
    at = np.maximum((times <= cycles).sum(axis=0) - 1, 0), np.arange(times.shape[1])
    parts = zip(*(knot.cracks for knot in knots), strict=True)
    cracks = Cracks(*(None if part[0] is None else np.array(part)[at] for part in parts))  # type: ignore[arg-type]
    return growth.advance(
        cracks, np.maximum(cycles - times[at], 0.0) * np.array([knot.speed for knot in knots])[at]
    ).size
