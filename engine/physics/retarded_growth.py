"""Growth that remembers overloads.

A crack's `memory` is the distance from its tip to the edge of the last overload's zone. The stretch inside the zone
is crossed in a few steps of crack size, never cycle by cycle. Repeating blocks retard themselves: their pace is that
of one period, begun at its highest level, and is tabulated against the size. Levels that have no order, as in a
random or counted load, are retarded by earlier overloads but not by one another.
"""

import math
from typing import Self

import numpy as np

from striation.engine.basics.arrays import Array, Indices, Values, dense, exp, log
from striation.engine.basics.distributions import drawn
from striation.engine.basics.lazy import cached
from striation.engine.physics import stepping, wheeler_zone
from striation.engine.physics.growth import NEVER, Cracks, Growth
from striation.engine.physics.retardation import Retardation, Wheeler
from striation.engine.physics.size_table import SizeTable
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.summarised import Summarised

_MOST_STEPS, _CHANGE = 10, 0.12
"""The steps through a zone, and the change in ln(pace) that one may take where fewer will do."""
_CROWDING = 1.5
"""The first steps are shortest, since the crack is slowest there."""
_LEAST_SHARE = 1e-4
_FULL_CREDIT, _NO_CREDIT = 0.2, 0.4
"""The growth in ln(size) over one period at which blocks stop being a stationary load."""


class RetardedGrowth(Growth):
    @property
    def _retardation(self) -> Retardation:
        assert self.model.retardation is not None
        return self.model.retardation

    @cached
    def _levels(self) -> list[tuple["RetardedGrowth", float]]:
        """Each block of a period with its cycles, from the highest on."""
        load = self.load
        if not load.period or load.share.size == 1:
            return []
        order = np.roll(np.arange(load.share.size), -int(load.high.mean(axis=1).argmax()))
        alone = (Spectrum(load.high[[k]], load.low[[k]], np.ones(1), load.peak) for k in order)
        return [(self.under(level), load.share[k] * load.period) for level, k in zip(alone, order, strict=True)]

    def _zone(self, size: Array) -> Array:
        """The plastic zone of the load's highest level, as the growth in size that crosses it."""
        return self._zone_of(np.maximum(self.load.high.max(axis=0), 0.0), size)

    def _zone_of(self, highest: Values, size: Array) -> Array:
        unit_k, gearing = self.model.geometry.leading_tip(size)
        zone: Array = gearing * self._retardation.zone_per_k_squared * (highest * unit_k) ** 2
        return zone.clip(max=1e12)

    def traits(self, size: float) -> list[Values]:
        """What a sample's retardation depends on: its pace at this size, its first crack, and its constants."""
        pace = super().pace(np.minimum(size, self.cap))
        constants = (value for _, value in self._retardation if not isinstance(value, str))
        return [log(pace), log(drawn(self.model.initial_crack_mm)), *constants]

    @cached
    def _summary(self) -> tuple[Values, Values] | None:
        """For a summarised load, each sample's factor on its pace, and the load whose zone it leaves."""
        if not isinstance(load := self.load, Summarised):
            return None
        traits = self.traits(load.size) if load.factor.weights or load.shield.weights else []
        return np.exp(load.factor.at(traits)), load.unit * np.maximum(load.shield.at(traits), 0.0)

    def shield(self, cracks: Cracks) -> Array:
        """The load whose zone would just reach the edge that each crack remembers."""
        assert cracks.memory is not None
        return np.sqrt(np.maximum(cracks.memory, 0.0) / np.maximum(self._zone_of(1.0, cracks.size), 1e-200))

    def share_left(self, cracks: Cracks, cycles: Array) -> Array:
        """The cycles that would grow each crack as far without retardation, as a share of these."""
        if self._summary is not None:
            return dense(self._summary[0], self.count)
        size = self.advance(cracks, cycles).size
        first, middle, last = map(super().pace, (cracks.size, np.sqrt(cracks.size * size), size))
        needed = np.log(size / cracks.size) * (1 / first + 4 / middle + 1 / last) / 6
        shows = (first * cycles > 1e-11) & (size < self.cap)
        return np.where(shows, np.clip(needed / np.maximum(cycles, 1e-100), _LEAST_SHARE, 1.0), 1.0)

    def pace(self, size: Array) -> Array:
        plain = super().pace(size)
        if self._summary is not None:
            return np.maximum(plain * self._summary[0], stepping.SLOWEST)
        if not self._levels:
            return plain
        table, whole, columns = self._table
        return np.maximum(plain * table.at(size, columns, (whole or self)._left_by_blocks), stepping.SLOWEST)

    @cached
    def _table(self) -> tuple[SizeTable, "RetardedGrowth | None", Indices]:
        """Of `_left_by_blocks`; the samples that it is for, if these are only some of them; and which these are."""
        return SizeTable(), None, np.arange(self.count)

    @property
    def table_bytes(self) -> int:
        return self._table[0].nbytes

    def _take(self, chosen: Indices) -> Self:
        some, (table, whole, columns) = super()._take(chosen), self._table
        some.__dict__["_table"] = table, whole or self, columns[chosen]
        return some

    def _left_by_blocks(self, at_size: float) -> Array:
        """The share of the plain pace that a period of blocks leaves."""
        size = np.minimum(at_size, self.cap)
        plain = super().pace(size)
        cracks = self._levels[0][0].start(size)
        for index, (level, cycles) in enumerate(self._levels):
            cracks = level.advance(level.moved(cracks, cracks.size) if index else cracks, cycles)
        grown = np.log(np.maximum(cracks.size / size, 1.0))
        # That is the pace half a period on, which is a little faster than here.
        retarded = grown / self.load.period / (1.0 + 0.5 * np.maximum(self.model.growth.exponent() / 2 - 1, 0) * grown)
        credit = np.clip((_NO_CREDIT - plain * self.load.period) / (_NO_CREDIT - _FULL_CREDIT), 0.0, 1.0)
        credit *= (cracks.size < self.cap) & (plain * self.load.period > 1e-11)
        return np.clip(1.0 + credit * (retarded / plain - 1.0), 0.0, 1.0)

    @cached
    def is_closed_form(self) -> bool:
        return not self._levels and super().is_closed_form

    def start(self, size: Values) -> Cracks:
        return super().start(size)._replace(memory=np.zeros(self.count))

    def advance(self, cracks: Cracks, cycles: Values) -> Cracks:
        return self.advance_until(cracks, dense(cycles, self.count), np.inf)[0]

    def advance_until(self, cracks: Cracks, cycles: Array, ceiling: Values) -> tuple[Cracks, Array]:
        assert cracks.memory is not None
        if self._summary is not None:
            after, unused = super().advance_until(cracks, cycles, ceiling)
            return after._replace(memory=self._zone_of(self._summary[1], after.size)), unused
        reach = cracks.size * cracks.pace * cycles * 1.2
        inside, cycles = self._cross_zone(cracks, cycles, np.minimum(reach, np.maximum(ceiling - cracks.size, 0.0)))
        after, unused = super().advance_until(inside, cycles, ceiling)
        grown = after.size - cracks.size
        # A zone is made where its cycle begins. It is not known when the highest of several levels came, so that
        # one's is put as far back as can be.
        back = np.minimum(after.size * after.pace, grown) if self.load.share.size == 1 else grown
        own = self._zone(after.size - back) - back
        acted = (grown > 0.0) | (cycles > 0.0)
        return after._replace(memory=np.maximum(cracks.memory - grown, np.where(acted, own, 0.0))), unused

    def life(self, cracks: Cracks) -> Array:
        budget = np.full(self.count, 1e13)
        inside, left = self._cross_zone(cracks, budget, np.maximum(self.critical - cracks.size, 0.0))
        return np.where(left > 0.0, super().life(inside) + (budget - left), 1e3 * NEVER)

    def _cross_zone(self, cracks: Cracks, cycles: Array, furthest: Array) -> tuple[Cracks, Array]:
        """The cracks at the zone's end, or `furthest` on, or where their cycles ran out; and the cycles left.

        Where there is a closed form, the cracks stay, with the plain cycles that take them as far.
        """
        assert cracks.memory is not None
        start, zone = cracks.size, self._zone(cracks.size)
        way = (cracks.memory - zone) / (1.0 + zone / start)
        way = np.where(cracks.memory > 1.02 * zone, np.minimum(np.minimum(way, furthest), self.cap - start), 0.0)
        if not way.any():
            return cracks, cycles
        retardation = self._retardation
        # The closed form does not hold for a crack that changes its shape on the way.
        is_plain = self.crack is None and self.load.share.size == 1
        if isinstance(retardation, Wheeler) and is_plain and (way <= wheeler_zone.SHORT * start).all():
            exponent = dense(drawn(retardation.exponent), self.count)
            plain = wheeler_zone.unretarded_cycles(start, cracks.pace, cracks.memory, zone, way, exponent, cycles)
            return cracks, plain
        memory, gain = cracks.memory, self.pace(start + way) - cracks.pace

        def pace_at(mark: float) -> Array:
            slowed = self._pace_inside(start + mark * way, memory - mark * way)
            return np.maximum(np.fmin(slowed, cracks.pace + mark * gain), stepping.SLOWEST)

        size, cycles, pace, last = start.copy(), cycles.copy(), pace_at(0.0), pace_at(1.0)
        # The less the pace changes on the way, the fewer steps it takes.
        change = max(math.log(np.maximum(last / pace, pace / last).max()), (way / np.maximum(memory, 1e-30)).max())
        steps = min(math.ceil(change / _CHANGE + 1e-9), _MOST_STEPS)
        for mark in (np.arange(1, steps + 1) / steps) ** _CROWDING:
            stepping.cross(size, pace, cycles, start + mark * way, last if mark == 1.0 else pace_at(mark))
            if not cycles.any():
                break
        return self.moved(cracks, size), cycles

    def _pace_inside(self, size: Array, to_edge: Array) -> Array:
        load, law = self.load, self.model.growth
        unit_k, gearing = self.model.geometry.leading_tip(size)
        k_max = np.maximum(load.high * unit_k, 1e-30)
        k_max, ratio, log_factor = self._retardation.retard(k_max, load.ratio, np.maximum(to_edge / gearing, 1e-30))
        each = exp(law.rate_curve(ratio)(log(k_max) - self._log_k_unit, size) + (log_factor + self._log_factor))
        slowed: Array = (each * load.share[:, None]).sum(axis=0)
        if self.crack is None and law.mean_curve is None:
            return slowed / size
        return super().pace(size) * slowed / np.maximum(exp(self._log_rate(log(unit_k), size)), 1e-250)
