"""Which loads a panel has borne between its records, and which it is taken to bear from now on."""

from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import Context
from striation.engine.inference.light_loads import JUDGED_CYCLES, NOISE, Doubt, Tally
from striation.engine.physics.loads import Blocks, Load
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.usage import Flight, RandomOverloads, Usage, flight_of, joined

Stretch = tuple[float, Spectrum | None]
"""Cycles under a load, or under the declared one."""

_HEAVIER = 1.1
_MOST_BLOCKS_IN_TURN = 24


@stored
@dataclass(frozen=True, eq=False)
class LoadHistory:
    context: Context
    start_cycle: int
    cycle: int
    residue: Array
    """The turning points that rainflow counting has not yet closed."""
    usage: Usage | None = None
    """None until a record reports a load."""
    overloads_seen: int = 0
    tally: Tally = Tally()  # noqa: RUF009
    doubt: Doubt | None = None

    @staticmethod
    def begin(context: Context, start_cycle: int) -> "LoadHistory":
        return LoadHistory(context, start_cycle, start_cycle, np.zeros(0))

    def until(self, cycle: int, load: Load | None, *, trusting: bool = False) -> tuple["LoadHistory", list[Stretch]]:
        """Itself at a later cycle, and the loads on the way there, in their order. There is at least one.

        Unless `trusting`, another load stands in for one that is too light to believe.
        """
        if load is not None:
            return self._reported_until(cycle, load, trusting)
        usage, counted = self.usage, float(cycle - self.cycle)
        if usage and counted:
            usage = usage.add(Flight(self.context.typical.load, counted, counted))
        loads = LoadHistory(
            self.context, self.start_cycle, cycle, self.residue, usage, self.overloads_seen, self.tally, self.doubt
        )
        return loads, self._declared_until(cycle)

    def _reported_until(self, cycle: int, load: Load, trusting: bool) -> tuple["LoadHistory", list[Stretch]]:
        context, counted, seen, doubt = self.context, cycle - self.cycle, self.overloads_seen, self.doubt
        future, exponent, declared = context.model.future, context.exponent, context.typical.load
        noise = NOISE * future.min_load_ratio * declared.damage(exponent) ** (1 / exponent)
        flight, residue, found = flight_of(load, counted, self.residue, exponent, noise)
        whole: list[Stretch] = [(flight.cycles, flight.load)]
        stretches = self._in_turn(load, counted) if isinstance(load, Blocks) else whole
        if self._overload is not None and flight.load.peak >= self._overload.peak / _HEAVIER:
            seen += max(round(flight.cycles * flight.load.share[flight.load.high.argmax()]), 1)

        damage = flight.cycles * context.severity(flight.load)
        tally = self.tally.plus(Tally(counted, self._mean_cycles(self.cycle, cycle), damage, found))
        if tally.counted >= min(JUDGED_CYCLES, future.window_cycles):
            if missing := tally.missing(future.min_load_ratio**exponent if noise and not trusting else 0.0):
                # What was reported stays where it was partly sound, or has a peak that may have done harm.
                is_kept = missing < 1.0 or flight.load.peak > declared.peak
                stand_ins = self._stand_ins(cycle, tally, missing)
                stretches = [*stretches, *stand_ins] if is_kept else stand_ins
                parts = [Flight(each or declared, cycles, 0.0) for cycles, each in stretches]
                flight = joined(parts, exponent)._replace(counted=float(counted))
                before = doubt or Doubt(0.0, 0, 0.0)
                run = missing * tally.counted + before.cycles * self.is_in_doubt
                doubt = Doubt(run, cycle, before.ever + missing * tally.expected)
            tally = Tally()
        usage = self._usage_so_far().add(flight)
        return LoadHistory(context, self.start_cycle, cycle, residue, usage, seen, tally, doubt), stretches

    def _usage_so_far(self) -> Usage:
        if self.usage is not None:
            return self.usage
        context, flown = self.context, float(self.cycle - self.start_cycle)
        usage = Usage(context.model.future.window_cycles, context.exponent)
        return usage.add(Flight(context.typical.load, flown, flown)) if flown else usage

    def _stand_ins(self, cycle: int, tally: Tally, missing: float) -> list[Stretch]:
        """The loads of the missing share of a tally: the declared one, or the recent one if that was heavier."""
        overloads = [stretch for stretch in self._declared_until(cycle) if stretch[1] is not None]
        if (usage := self.usage) and usage.is_full and self.context.severity(usage.load) > _HEAVIER:
            return [(missing * tally.counted, usage.load), *overloads]
        if missing == 1.0 and tally.counted == cycle - self.cycle:
            return self._declared_until(cycle)
        return [(missing * tally.expected, None), *overloads]

    @property
    def is_in_doubt(self) -> bool:
        return self.doubt is not None and self.doubt.stands_at(self.cycle, self.context.model.future.window_cycles)

    @property
    def stood_in(self) -> float:
        """The mean cycles of the declared load that have stood in for reported ones, in all."""
        return self.doubt.ever if self.doubt else 0.0

    def _mean_cycles(self, start: int, end: int) -> float:
        """The declared load between two counts, in its mean cycles."""
        schedule = self.context.schedule
        return float(schedule.mean_cycles(start - self.start_cycle, end - start) if schedule else end - start)

    @property
    def _overload(self) -> Spectrum | None:
        overloads = self.context.model.future.overloads
        return None if overloads is None else overloads.load.spectrum(self.context.exponent)

    def _declared_until(self, cycle: int) -> list[Stretch]:
        overloads, now = self.context.model.future.overloads, self.cycle
        stretches: list[Stretch] = []
        for at in overloads.cycles if overloads is not None and overloads.kind == "scheduled" else ():
            if now < at <= cycle:
                stretches += [(self._mean_cycles(now, at - 1), None), (1.0, self._overload)]
                now = at
        return [*stretches, (self._mean_cycles(now, cycle), None)]

    def _in_turn(self, load: Blocks, counted: int) -> list[Stretch]:
        """A record's blocks, from the first on: one by one if they are few, and else as a stationary load."""
        stretches: list[Stretch] = []
        left, exponent = counted, self.context.exponent
        while len(stretches) < _MOST_BLOCKS_IN_TURN:
            block = load.blocks[len(stretches) % len(load.blocks)]
            stretches.append((float(min(block.cycles, left)), block.spectrum(exponent)))
            if (left := left - block.cycles) <= 0:
                return stretches
        schedule = self.context.schedule_of(load)
        assert schedule is not None
        return [(float(schedule.mean_cycles(0.0, counted)), load.spectrum(exponent))]

    @cached
    def future(self) -> tuple[str, Spectrum | None]:
        """The name of the load from now on, and the load if it is not the declared one."""
        usage, context = self.usage, self.context
        if usage is None or usage.counted < 1 or context.model.future.load == "declared":
            return "declared", None
        # A light start says little, and nor does a gauge that is in doubt. The heavier of the two loads then stands.
        if (not usage.is_full or self.is_in_doubt) and context.severity(usage.load) < 1 + 1e-9 * self.is_in_doubt:
            return "declared", None
        return "recent", usage.load

    @property
    def overloads_go_unreported(self) -> bool:
        """Whether their retardation has been learnt as a slow material, so that crediting more would count twice."""
        model = self.context.model
        if model.retardation is None or not isinstance(model.future.overloads, RandomOverloads):
            return False
        expected = model.future.overloads.per_cycle * (self.cycle - self.start_cycle)
        return expected > 2 and self.overloads_seen < expected / 4

    def notices(self) -> list[Notice]:
        found = [self.doubt.notice()] if self.doubt and self.is_in_doubt else []
        if self.overloads_go_unreported:
            message = (
                "The records report far fewer overloads than future.overloads declares, so the RUL takes no credit "
                "for those to come. Report each overload in a record's load."
            )
            found.append(Notice("overloads_unreported", message))
        if (
            self.usage is not None
            and self.usage.counted >= 1
            and self.future[1] is None
            and self._is_heavier(self.usage)
        ):
            message = (
                "Recent loads are heavier than the declared load, which the RUL assumes, so it may be too long. "
                "Declare the real load, or set future.load to recent."
            )
            found.append(Notice("load_above_declared", message))
        return found

    def _is_heavier(self, recent: Usage) -> bool:
        declared, exponent = self.context.typical.load, self.context.exponent
        peak = max(float(declared.peak), 0.0 if self._overload is None else float(self._overload.peak))
        return recent.damage > _HEAVIER * declared.damage(exponent) or recent.peak > _HEAVIER * peak
