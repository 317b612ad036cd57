"""Notices that one series of values is really two, as it is after a counter has restarted.

A crack's size and the time of day both rise with the true count. A late record fits in among its neighbours, so it
leaves them rising. Records from a restarted counter do not: filed by their counts, they form a second rising series
that lies wholly above the first. A wild value is high too, but wild values form no series.

This takes the values in cycle order and keeps a few of them, so its verdict does not depend on the order of arrival.
"""

from itertools import pairwise, takewhile
from typing import NamedTuple

_KEPT = 8
_SETTLED_FALLS = 3
_FITTING_SHARE = 2 / 3


class Point(NamedTuple):
    cycle: int
    value: float
    is_reading: bool = True


class Scale(NamedTuple):
    """How a value is to be judged."""

    slack: float  # Differences up to this are noise.
    start: tuple[float, float] | None = None  # For a size, the range in which a life's first one is expected.


class Overlay(NamedTuple):
    """The values that lie above the rest."""

    first: Point
    last: Point
    highs: int
    falls: int  # How often the values came down from it.
    lows: int  # The ordinary values since its first.
    lows_among: int  # Those of them before its last.
    first_low: float
    low_at_last: float  # The ordinary value that followed `last`.
    top_low: float


class Series(NamedTuple):
    first: Point | None = None
    recent: tuple[Point, ...] = ()
    points: int = 0
    falls: int = 0
    slack: float = 0.0  # Of the last value.
    overlay: Overlay | None = None

    @property
    def upper(self) -> Overlay | None:
        """The overlay, if it accounts for most of the falls. Noise and wild values leave many that it does not."""
        return self.overlay if self.overlay and self.overlay.falls >= _FITTING_SHARE * self.falls else None

    def after(self, point: Point, scale: Scale) -> "Series":
        overlay, falls = self.overlay, self.falls
        if self.recent and point.value < self.recent[-1].value - scale.slack:
            overlay, falls = self._after_fall(point, scale), falls + 1
        elif overlay is not None:
            overlay = _after_rise(overlay, point, scale)
        return Series(
            self.first or point, (*self.recent[1 - _KEPT :], point), self.points + 1, falls, scale.slack, overlay
        )

    def _after_fall(self, low: Point, scale: Scale) -> Overlay | None:
        old, slack = self.overlay, scale.slack
        highs = list(takewhile(lambda each: each.value > low.value + slack, reversed(self.recent)))[::-1]
        is_sound = all(b.value >= a.value - slack for a, b in pairwise(highs)) and self._bears(low, len(highs), scale)
        if is_sound and old and low.value <= old.first.value + slack and _continues(old, highs[0], scale):
            return old._replace(
                last=highs[-1],
                highs=old.highs + len(highs),
                falls=old.falls + 1,
                lows=old.lows + 1,
                lows_among=old.lows,
                low_at_last=low.value,
                top_low=max(old.top_low, low.value),
            )
        if old and (old.falls >= _SETTLED_FALLS or not is_sound):
            return old
        return Overlay(highs[0], highs[-1], len(highs), 1, 1, 0, low.value, low.value, low.value) if is_sound else None

    def _bears(self, low: Point, highs: int, scale: Scale) -> bool:
        """Whether the low value carries on from before the high ones, rather than being a drop-out itself."""
        assert self.first is not None
        if highs < len(self.recent):
            return low.value >= self.recent[-highs - 1].value - scale.slack
        if self.first.value <= low.value + scale.slack or scale.start is None:
            return True
        # Nothing came before them. So it is they, and not the low one, that must be unlike the start of a life.
        return scale.start[0] - scale.slack <= low.value and self.first.value > scale.start[1] + scale.slack


def _continues(overlay: Overlay, high: Point, scale: Scale) -> bool:
    """A crack grows faster as it grows, so the upper sizes must have risen with the lower ones: by half, to be safe."""
    risen = 0.0 if scale.start is None else (overlay.top_low - overlay.low_at_last) / 2
    return high.value >= overlay.last.value + risen - scale.slack


def _after_rise(overlay: Overlay, point: Point, scale: Scale) -> Overlay | None:
    is_nearer_low = point.value <= max(overlay.top_low + scale.slack, (overlay.top_low + overlay.last.value) / 2)
    if is_nearer_low and point.value <= overlay.first.value + scale.slack:
        return overlay._replace(lows=overlay.lows + 1, top_low=max(overlay.top_low, point.value))
    # A value that belongs to neither series shows that there was only one.
    may_belong = point.value <= overlay.first.value + scale.slack or _continues(overlay, point, scale)
    return overlay if may_belong or overlay.falls >= _SETTLED_FALLS else None
