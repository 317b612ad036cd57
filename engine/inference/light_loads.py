"""Counted cycles whose reported load is too light to believe.

A dead gauge, samples in another unit and a recording that broke off all report next to no damage while the counter runs
on. Believed, they would freeze the crack. So the reported loads are tallied against the declared one, and the counted
cycles that they do not account for are flown under a load that is known to be possible.

The part may also have been truly unloaded. A crack that then stands still must not be learnt as a slow one, so the
readings have the last word: where they show that those cycles did nothing, the cycles are taken back.
"""

import math
from typing import NamedTuple

from striation.engine.basics.checkpoint import stored
from striation.engine.basics.notices import Notice
from striation.engine.inference.context import Context, model_of
from striation.engine.inference.depths import is_saturated
from striation.engine.inference.estimator import Samples
from striation.engine.model.observation import Observation
from striation.engine.model.records import Record

JUDGED_CYCLES = 10
"""Loads are judged over at least so many counted cycles, since one piece of a flight's samples may well be quiet."""
NOISE = 0.25
"""A range below this share of the lightest credible load is taken for the noise of a gauge."""
_ENOUGH = 0.75
"""The share of the counted cycles that samples must hold. Ripples below the noise may make up the rest."""
_CLEAR = 3.0
"""Standard deviations by which a reading must differ from a size."""


@stored
class Tally(NamedTuple):
    """The reported loads since the last verdict. Damage is in cycles of the declared load."""

    counted: float = 0.0
    expected: float = 0.0
    """The damage that the declared load would have done in the counted cycles."""
    damage: float = 0.0
    found: float = 0.0
    """The cycles of the reported loads that rise above the noise."""

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def missing(self, least_severity: float) -> float:
        """The share of the counted cycles that the loads do not account for: 0 where they are credible."""
        if least_severity <= 0.0 or self.expected <= 0.0:
            return 0.0
        # Declared blocks may be out of step with the real ones, so a light one is held against their mean at most.
        if self.damage < least_severity * min(self.expected, self.counted):
            return 1.0
        # Each counted cycle or flight holds at least one cycle of load. The last may still be open.
        shown = max((self.found + 1.0) / self.counted, self.damage / self.expected)
        return 1.0 - shown if shown < _ENOUGH else 0.0


@stored
class Doubt(NamedTuple):
    """A run of counted cycles that were not accounted for."""

    cycles: float
    last_cycle: int
    ever: float
    """Those of this run and all earlier ones, in mean cycles of the declared load."""

    def stands_at(self, cycle: int, window: int) -> bool:
        """It lasts for as many cycles again, and at least until they have left the window of recent loads."""
        return cycle - self.last_cycle < max(self.cycles, window)

    def notice(self) -> Notice:
        message = (
            f"Up to cycle {self.last_cycle}, {self.cycles:.0f} counted cycles came with too little load to believe, so "
            "they count at the declared load (or the recent one, if heavier) unless readings show no growth. Check the "
            "gauge, its unit and the crack sensor. If such loads are real, set future.min_load_ratio to 0."
        )
        return Notice("load_implausible", message)


def were_flown(context: Context, unloaded: Samples, cycles: float, reading: Record) -> bool | None:
    """Whether a reading shows the growth of so many doubted cycles, or shows that there was none; None if neither.

    `unloaded` is the belief that took the light loads as reported, and has had no reading since the first of them.
    """
    if reading.crack_mm is None or is_saturated(context, reading):
        return None
    sensor = model_of(context.typical).sensors[reading.sensor]
    size, variance = map(float, sensor.equivalent(Observation.of(reading, 0.0)))
    low, still, high = unloaded.weights.quantiles(unloaded.size_after(0.0), (0.16, 0.5, 0.84)).tolist()
    (grown,) = unloaded.weights.quantiles(unloaded.size_after(cycles), (0.5,)).tolist()
    margin = _CLEAR * math.sqrt(variance + ((high - low) / 2) ** 2)
    if size > still + margin:
        return True
    return False if size < grown - margin else None
