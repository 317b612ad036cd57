"""Notices cycles between two reported loads that neither covers, so that they count at the declared load.

A load covers the cycles since the panel's previous record, which may be a reading that the load's sender knows nothing
of. This takes the records in cycle order, so it does not matter which of them came first.
"""

from typing import NamedTuple

from striation.engine import Model, Notice, Record
from striation.engine.inference.context import context_of
from striation.engine.physics.loads import LoadSamples

_MATERIAL_SHARE = 0.05


class LoadGaps(NamedTuple):
    first: int | None = None  # The cycle of the first load.
    last: int = 0  # The cycle of the last one.
    covered: int = 0  # By the last one.
    shortfall: float = 0.0  # The damage that may be left out, in cycles of the declared load.
    widest: tuple[float, int, int] = (0.0, 0, 0)  # The gap that leaves out most: how much, from when, and until when.

    def after(self, record: Record, previous: int, model: Model) -> "LoadGaps":
        """`previous` is the cycle of the record before."""
        if record.load is None:
            return self
        covered, missed = record.cycle - previous, 0.0
        if self.first is None:
            return LoadGaps(record.cycle, record.cycle, covered)
        # Samples count in full wherever they are filed, and loads of single cycles are overloads among ordinary ones.
        if previous > self.last and max(covered, self.covered) > 1 and not isinstance(record.load, LoadSamples):
            context = context_of(model)
            severity = float(context.severity(record.load.spectrum(context.exponent)))
            missed = (previous - self.last) * max(severity - 1.0, 0.0)
        widest = max(self.widest, (missed, self.last, previous)) if missed else self.widest
        return LoadGaps(self.first, record.cycle, covered, self.shortfall + missed, widest)

    def notice(self) -> Notice | None:
        if self.first is None or self.shortfall <= _MATERIAL_SHARE * (self.last - self.first):
            return None
        _, begin, end = self.widest
        message = (
            f"No load is reported for the cycles from {begin} to {end}, so they count at the declared load, though "
            "the next load is heavier. If it acted then too, the life may be shorter than stated. Send a load for "
            "the cycle of each record that lies between two loads."
        )
        return Notice("load_cut_short", message)
