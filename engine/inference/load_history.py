"""Which loads a panel has borne between its records, and which it is taken to bear from now on."""

from dataclasses import dataclass

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.lazy import cached
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import Context
from striation.engine.physics.loads import Blocks, Load
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.usage import Flight, RandomOverloads, ScheduledOverloads, Usage, flight_of

Stretch = tuple[float, Spectrum | None]
"""Cycles under a load, or under the declared one."""

_HEAVIER = 1.1
_MOST_BLOCKS_IN_TURN = 24


@stored
@dataclass(frozen=True, eq=False)
class Duty:
    context: Context
    start_cycle: int
    cycle: int
    residue: Array
    """The turning points that rainflow counting has not yet closed."""
    usage: Usage | None = None
    """None until a record reports a load."""
    overloads_seen: int = 0

    @staticmethod
    def begin(context: Context, start_cycle: int) -> "Duty":
        return Duty(context, start_cycle, start_cycle, np.zeros(0))

    def until(self, cycle: int, load: Load | None) -> tuple["Duty", list[Stretch]]:
        """The duty at a later cycle, and the loads on the way there, in their order. There is at least one."""
        context, usage, residue, seen = self.context, self.usage, self.residue, self.overloads_seen
        counted = cycle - self.cycle
        if load is None:
            stretches = self._declared_until(cycle)
            if usage and counted:
                usage = usage.add(Flight(context.typical.load, float(counted), float(counted)))
        else:
            flight, residue = flight_of(load, counted, residue, context.exponent)
            stretches = self._in_turn(load, counted) if isinstance(load, Blocks) else [(flight.cycles, flight.load)]
            if usage is None:
                flown = float(self.cycle - self.start_cycle)
                usage = Usage(context.model.future.window_cycles, context.exponent)
                usage = usage.add(Flight(context.typical.load, flown, flown)) if flown else usage
            usage = usage.add(flight)
            if self._overload is not None and flight.load.peak >= self._overload.peak / _HEAVIER:
                seen += max(round(flight.cycles * flight.load.share[flight.load.high.argmax()]), 1)
        return Duty(context, self.start_cycle, cycle, residue, usage, seen), stretches

    @property
    def _overload(self) -> Spectrum | None:
        overloads = self.context.model.future.overloads
        return None if overloads is None else overloads.load.spectrum(self.context.exponent)

    def _declared_until(self, cycle: int) -> list[Stretch]:
        schedule, overloads, now = self.context.schedule, self.context.model.future.overloads, self.cycle

        def declared(start: int, end: int) -> Stretch:
            return schedule.mean_cycles(start - self.start_cycle, end - start) if schedule else float(end - start), None

        stretches: list[Stretch] = []
        for at in overloads.cycles if isinstance(overloads, ScheduledOverloads) else ():
            if now < at <= cycle:
                stretches += [declared(now, at - 1), (1.0, self._overload)]
                now = at
        return [*stretches, declared(now, cycle)]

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
        return [(schedule.mean_cycles(0.0, counted), load.spectrum(exponent))]

    @cached
    def future(self) -> tuple[str, Spectrum | None]:
        """The name of the load from now on, and the load if it is not the declared one."""
        usage, context = self.usage, self.context
        if usage is None or usage.counted < 1 or context.model.future.load == "declared":
            return "declared", None
        # Until the window is full, a light start says little, and the heavier of the two loads stands.
        if usage.counted < usage.window * (1 - 1e-9) and context.severity(usage.load) < 1:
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
        found = []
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
            and self._is_heavier(self.usage.load)
        ):
            message = (
                "Recent loads are heavier than the declared load, which the RUL assumes, so it may be too long. "
                "Declare the real load, or set future.load to recent."
            )
            found.append(Notice("load_above_declared", message))
        return found

    def _is_heavier(self, recent: Spectrum) -> bool:
        declared, exponent = self.context.typical.load, self.context.exponent
        peak = max(float(declared.peak), 0.0 if self._overload is None else float(self._overload.peak))
        return recent.damage(exponent) > _HEAVIER * declared.damage(exponent) or float(recent.peak) > _HEAVIER * peak
