"""Rainflow counting of a load that arrives in pieces.

The four-point rule closes a cycle when its range lies within both neighbours. What stays open is the residue,
whose ranges are half cycles. Together they give the counts of ASTM E1049.
"""

from typing import NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, long_kernel

MAX_RESIDUE = 2048


class Counted(NamedTuple):
    """What one more piece of a load adds to the count."""

    high: Array
    low: Array
    times: Array
    """1 for a closed cycle, 0.5 for a half cycle, and −0.5 for an earlier half cycle that has since changed."""
    residue: Array


def count_cycles(residue: Array, samples: Array) -> Counted:
    """Count on from a residue. Summed over the pieces, the counts are those of the whole load, however it is cut.

    Half cycles count at once, so that a large excursion does its damage before anything closes it.
    """
    high, low, after = _close_cycles(residue, samples)
    shared = min(residue.size, after.size)
    changed = np.flatnonzero(residue[:shared] != after[:shared])
    start = max((changed[0] if changed.size else shared) - 1, 0)
    parts = [(high, low, 1.0), (*_halves(after[start:]), 0.5), (*_halves(residue[start:]), -0.5)]
    if after.size > MAX_RESIDUE:
        # Only a swell or decay of over a thousand cycles gets here. Its middle is already counted, as halves.
        kept = MAX_RESIDUE // 2
        after = np.concatenate([after[: kept - after.size % 2], after[-kept:]])
    return Counted(
        np.concatenate([part[0] for part in parts]),
        np.concatenate([part[1] for part in parts]),
        np.concatenate([np.full(part[0].size, part[2]) for part in parts]),
        after.copy(),
    )


def _halves(points: Array) -> tuple[Array, Array]:
    return np.maximum(points[:-1], points[1:]), np.minimum(points[:-1], points[1:])


@long_kernel
def _close_cycles(residue: Array, samples: Array) -> tuple[Array, Array, Array]:
    stack = np.empty(residue.size + samples.size)
    high, low = np.empty(stack.size // 2), np.empty(stack.size // 2)
    top, closed = residue.size, 0
    for i in range(top):
        stack[i] = residue[i]
    for value in samples:
        if top >= 1 and value == stack[top - 1]:
            continue
        if top >= 2 and (value > stack[top - 1]) == (stack[top - 1] > stack[top - 2]):
            top -= 1  # the last point was no turning point after all
        stack[top] = value
        top += 1
        while top >= 4:
            a, b, c, d = stack[top - 4], stack[top - 3], stack[top - 2], stack[top - 1]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            high[closed], low[closed] = max(b, c), min(b, c)
            closed += 1
            stack[top - 3] = d
            top -= 2
    return high[:closed], low[:closed], stack[:top]
