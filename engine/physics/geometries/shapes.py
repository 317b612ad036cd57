"""How deep a part-through crack is at each length, for each sample.

Both tips grow by one law, so the cycles cancel from da/dc, and the depth a is a function of the length c. The
variable of integration is s = ln(ac), since either tip may stand still while the other grows. Its one equation is

    d(ln c)/ds = w = (dc/dN / c) / (dc/dN / c + da/dN / a)

which Kutta's third-order rule takes in steps. Between steps, ln c is the rational quadratic in s of Gregory and
Delbourgo, which always rises and has an inverse in closed form.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from striation.engine.basics.arrays import Array, Indices, exp1, greater, inlined, kernel, lesser
from striation.engine.basics.lazy import cached

Table = NDArray[np.float32]
Tips = Callable[[Array, Array], tuple[Array, Array]]
"""(ln c, ln a) to a value at the tip on the face, and one at the deepest tip."""

LEAST_SHARE = 0.002
"""The least w, and the least 1 − w. A tip that stands still creeps by this much, so that each size has one shape."""
_STEP = 0.4
_MOST_STEPS = 96
_AREA, _LENGTH, _SHARE, _LOG_K = range(4)
"""A table's layers: s and ln c, both from their first values; w; and ln K at the tip where it is greater."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each sample's way from its first size to break-through. Where all samples share one way, it is held once."""

    first_length: Array
    """ln c at the start."""
    first_depth: Array
    table: Table
    """Layer, step, sample. A sample that has arrived repeats its last step."""
    last_length: Array
    """ln c at break-through, or where the part ends first."""

    @cached
    def first_share(self) -> Array:
        return np.array(self.table[_SHARE, 0], np.float64)

    def take(self, chosen: Indices) -> "Shapes":
        if self.first_length.size == 1:
            return self
        table = self.table.take(chosen, axis=2)
        return Shapes(self.first_length[chosen], self.first_depth[chosen], table, self.last_length[chosen])

    def at_length(self, log_length: Array) -> tuple[Array, Array]:
        """ln a and w. A crack below its first size keeps its first shape."""
        return _at_length(log_length, self.first_length, self.first_depth, self.table)

    def at_area(self, area: Array) -> tuple[Array, Array]:
        """ln c and w, where s has grown by so much."""
        return _at_area(area, self.first_length, self.table)

    def area_at(self, log_length: Array) -> Array:
        return log_length + self.at_length(log_length)[0] - self.first_length - self.first_depth

    def length_at_depth(self, log_depth: Array) -> Array:
        """ln c where the crack is first so deep, or `last_length`."""
        depths = self.table[_AREA] - self.table[_LENGTH]
        return self._first_reaching(depths, log_depth - self.first_depth, 1.0, self._depth_gained)

    def length_at_k(self, log_k: Array, greater_log_k: Callable[[Array], Array]) -> Array:
        """ln c where either tip first reaches this K, or `last_length`. `greater_log_k` takes ln c."""
        return self._first_reaching(self.table[_LOG_K], log_k, 0.5, greater_log_k)

    def _depth_gained(self, log_length: Array) -> Array:
        return self.at_length(log_length)[0] - self.first_depth

    def _first_reaching(self, steps: Table, wanted: Array, slope: float, exactly: Callable[[Array], Array]) -> Array:
        """By false position, within the first step that ends at `wanted` or above. `slope` holds before the start."""
        low, high, short, over = _bracket(steps, self.table[_AREA], wanted)
        before = np.minimum(wanted - steps[0], 0.0) / slope
        for _ in range(2 if (high > low).any() else 0):
            area = low + (high - low) * short / (short + over)
            off = exactly(self.at_area(area)[0]) - wanted
            low, short = np.where(off < 0.0, area, low), np.where(off < 0.0, -off, short)
            high, over = np.where(off < 0.0, high, area), np.where(off < 0.0, over, off + 1e-30)
        found: Array = self.at_area(low + (high - low) * short / (short + over))[0] + before
        return found


def trace(log_k: Tips, log_rate: Callable[[Array, Array], Array], first: Array, last: Array) -> Shapes:
    """Integrate from the rows ln c and ln a of `first`, until either reaches its row of `last`.

    `log_rate` takes ln K and the logarithm of that tip's size, and gives ln(growth a cycle) up to a constant.
    """

    def share_at(point: Array) -> tuple[Array, Array, Array]:
        on_face, deepest = log_k(point[0], point[1])
        return _share(log_rate(on_face, point[0]), log_rate(deepest, point[1]), point), on_face, deepest

    table: Table = np.empty((_MOST_STEPS + 1, 4, first.shape[1]), np.float32)
    point, steps = first.copy(), 0
    while True:
        start, on_face, deepest = share_at(point)
        _note(table[steps], point, first, start, on_face, deepest)
        step = _next_step(point, last, start)
        if steps == _MOST_STEPS or not step.any():
            break
        middle = share_at(_moved(point, last, 0.5 * step, start))[0]
        end = share_at(_moved(point, last, step, 2.0 * middle - start))[0]
        _take_step(point, last, step, start, middle, end)
        steps += 1
    table = np.ascontiguousarray(table[: max(steps, 1) + 1].swapaxes(0, 1))
    table[:, -1] = table[:, steps]
    return Shapes(first[0], first[1], table, first[0] + table[_LENGTH, -1])


@kernel
def _share(on_face: Array, deepest: Array, point: Array) -> Array:
    share = np.empty(on_face.size)
    for i in range(share.size):
        exact = 1.0 / (1.0 + exp1(deepest[i] - point[1, i] - on_face[i] + point[0, i]))
        share[i] = lesser(greater(exact, LEAST_SHARE), 1.0 - LEAST_SHARE)
    return share


@kernel
def _note(row: Table, point: Array, first: Array, share: Array, on_face: Array, deepest: Array) -> None:
    for i in range(share.size):
        row[_AREA, i] = point[0, i] - first[0, i] + point[1, i] - first[1, i]
    for i in range(share.size):
        row[_LENGTH, i] = point[0, i] - first[0, i]
    for i in range(share.size):
        row[_SHARE, i] = share[i]
        row[_LOG_K, i] = greater(on_face[i], deepest[i])


@kernel
def _next_step(point: Array, last: Array, share: Array) -> Array:
    """Even steps over what seems to be left of the way."""
    step = np.empty(share.size)
    for i in range(step.size):
        left = lesser((last[0, i] - point[0, i]) / share[i], (last[1, i] - point[1, i]) / (1.0 - share[i]))
        # Where one tip does nearly all of the growing, the shape changes fastest.
        longest = _STEP * lesser(0.4 + 4.0 * share[i], 1.0)
        step[i] = left / np.ceil(left / longest) if left > 1e-9 else 0.0
    return step


@kernel
def _moved(point: Array, last: Array, step: Array, share: Array) -> Array:
    moved = np.empty(point.shape)
    for i in range(step.size):
        moved[0, i] = lesser(point[0, i] + step[i] * share[i], last[0, i])
    for i in range(step.size):
        moved[1, i] = lesser(point[1, i] + step[i] * (1.0 - share[i]), last[1, i] + 0.1)
    return moved


@kernel
def _take_step(point: Array, last: Array, step: Array, start: Array, middle: Array, end: Array) -> None:
    """In place. A step that ends just short of the way's end, or past it, is brought to it."""
    lengths, depths = point[0], point[1]
    for i in range(step.size):
        mean = (start[i] + 4.0 * middle[i] + end[i]) * (1 / 6)
        length, depth = lengths[i] + step[i] * mean, depths[i] + step[i] * (1.0 - mean)
        left = lesser((last[0, i] - length) / end[i], (last[1, i] - depth) / (1.0 - end[i]))
        # Going far back along the last slope could undo the whole step, so that is done along the mean one.
        slope = end[i] if left > -0.1 * step[i] else mean
        left = lesser((last[0, i] - length) / slope, (last[1, i] - depth) / (1.0 - slope))
        left = left if (left < 0.1 * step[i]) & (step[i] > 0.0) else 0.0
        lengths[i], depths[i] = length + left * slope, depth + left * (1.0 - slope)


@kernel
def _steps_before(layer: Table, values: Array) -> NDArray[np.int32]:
    """The step in which each value lies. Counting has no branch, and reads the table in its order."""
    found, wanted = np.zeros(values.size, np.int32), values.astype(np.float32)
    for j in range(1, layer.shape[0] - 1):
        row, end = layer[j], layer[-1]
        if row.size == 1:
            for i in range(found.size):
                found[i] += np.int32((row[0] < wanted[i]) & (row[0] < end[0]))
        else:
            for i in range(found.size):
                found[i] += np.int32((row[i] < wanted[i]) & (row[i] < end[i]))
    return found


@kernel
def _ends_of(table: Table, steps: NDArray[np.int32]) -> Table:
    """s, ln c and w at the start of each sample's step, and then at its end."""
    ends, wide = np.empty((6, steps.size), np.float32), np.uint32(table.shape[2] > 1)
    for i in range(steps.size):
        j, column = np.uint32(steps[i]), np.uint32(i) * wide
        for layer in range(3):
            ends[layer, i], ends[3 + layer, i] = table[layer, j, column], table[layer, j + np.uint32(1), column]
    return ends


@inlined
def _curve(ends: Table, i: int) -> tuple[float, float, float, float]:
    """A step's growth in s and in ln c, and the slopes at its ends as multiples of the mean one."""
    wide = greater(np.float64(ends[3, i]) - ends[0, i], 1e-30)
    high = greater(np.float64(ends[4, i]) - ends[1, i], 1e-30 * ends[2, i])
    return wide, high, ends[2, i] * (wide / high), ends[5, i] * (wide / high)


@inlined
def _slope(along: float, first: float, last: float) -> float:
    both = along * (1.0 - along)
    below = 1.0 + (first + last - 2.0) * both
    return (last * along * along + 2.0 * both + first * (1.0 - along) * (1.0 - along)) / (below * below)


@kernel
def _at_length(log_length: Array, first_length: Array, first_depth: Array, table: Table) -> tuple[Array, Array]:
    grown = log_length - first_length
    ends = _ends_of(table, _steps_before(table[_LENGTH], grown))
    depth, share = np.empty(grown.size), np.empty(grown.size)
    for i in range(grown.size):
        wide, high, first, last = _curve(ends, i)
        up = lesser(greater((grown[i] - ends[1, i]) / high, 0.0), 1.0)
        b = first - up * (first + last - 2.0)
        along = 2.0 * up / (b + math.sqrt(greater(b * b + 4.0 * (1.0 - b) * up, 0.0)))
        depth[i] = ends[0, i] + along * wide - ends[1, i] - up * high + lesser(grown[i], 0.0)
        share[i] = high / wide * _slope(along, first, last)
    return depth + first_depth, share


@kernel
def _at_area(area: Array, first_length: Array, table: Table) -> tuple[Array, Array]:
    ends = _ends_of(table, _steps_before(table[_AREA], area))
    length, share = np.empty(area.size), np.empty(area.size)
    for i in range(area.size):
        wide, high, first, last = _curve(ends, i)
        along = lesser(greater((area[i] - ends[0, i]) / wide, 0.0), 1.0)
        both = along * (1.0 - along)
        length[i] = ends[1, i] + high * (along * along + first * both) / (1.0 + (first + last - 2.0) * both)
        share[i] = high / wide * _slope(along, first, last)
    return length + first_length, share


@kernel
def _bracket(steps: Table, areas: Table, wanted: Array) -> Any:
    """s at both ends of the first step that reaches `wanted`, and how far short of it and over it they are."""
    found, wide = np.empty((4, wanted.size)), int(steps.shape[1] > 1)
    for i in range(wanted.size):
        column, j = i * wide, 0
        while j < steps.shape[0] and steps[j, column] < wanted[i]:
            j += 1
        before, after = max(j - 1, 0), min(j, steps.shape[0] - 1)
        found[0, i], found[1, i] = areas[before, column], areas[after, column]
        found[2, i] = greater(wanted[i] - steps[before, column], 1e-30)
        found[3, i] = greater(steps[after, column] - wanted[i], 1e-30)
    return found
