"""Cracks that have a depth as well as a length, until they break through the thickness.

Such a crack still has one size: its length c along the face. The depth a follows from that (see `shapes`).
To add one, subclass `PartThrough`: give K at its two tips, the through crack that it becomes, and its range.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Self, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict

from striation.engine.basics.arrays import Array, Indices, Values, dense, exp, exp1, kernel, lesser, log, log1
from striation.engine.basics.distributions import Positive, Quantity, drawn, within
from striation.engine.basics.lazy import cached
from striation.engine.physics.geometries.base import Geometry, Limits, LogRate, crowded_nodes
from striation.engine.physics.geometries.shapes import Shapes, Tips, trace

Beyond = dict[str, NDArray[np.bool_]]
"""For each limit of an equation, in words, which cracks are beyond it."""

_LONGEST = 1e3
"""In thicknesses. A crack that is this long counts as through, which only bending in a very wide plate needs."""
_BEFORE_START, _PART_WAY, _THROUGH = crowded_nodes(5), crowded_nodes(10), crowded_nodes(10)
_JUMP = 2e-8
"""Half the width, in ln c, of the step that crosses break-through."""


@dataclass(frozen=True, eq=False)
class Shaping:
    """What sets the shapes of some samples' cracks, apart from the geometry."""

    first_mm: Values
    """The length at which the crack has its `aspect_ratio`."""
    log_rate: Callable[[], Callable[[Array, Array], Array]]
    """Gives the law under the declared load, as `trace` takes it."""
    count: int
    """The number of samples, or 1 if nothing that shapes the crack differs among them."""


class PartThrough(Geometry):
    """Call the methods on a section that holds draws and is `shaped`. `limits` needs only the draws."""

    model_config = ConfigDict(ignored_types=(cached,))

    thickness_mm: Positive
    aspect_ratio: Annotated[Quantity, within(0.01, 20.0, closed=True)]
    """a/c at the start."""

    def tips(self, count: int) -> Tips:
        """ln(K in MPa√m for a unit load) at the two tips of so many cracks."""
        raise NotImplementedError

    def broken_through(self) -> tuple[Geometry, Values]:
        """The through crack that this one becomes, and its load as a multiple of this one's."""
        raise NotImplementedError

    def outside_range(self, length: Array, depth: Array) -> Beyond:
        raise NotImplementedError

    def shaped(self, shaping: Shaping) -> Self:
        """A copy whose shapes are worked out when they are first needed."""
        return self._holding(_shaping=shaping)

    def shaped_like(self, whole: "PartThrough", chosen: Indices) -> Self:
        """A copy with the shapes of some of another's samples."""
        return self._holding(_shapes=whole._shapes.take(chosen))

    def _holding(self, **parts: object) -> Self:
        copy = self.model_copy()
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        copy.__dict__.update(parts)
        return copy

    @cached
    def _shapes(self) -> Shapes:
        shaping = cast(Shaping, self.__dict__["_shaping"])
        thickness = drawn(self.thickness_mm)
        last = np.minimum(self.limits().largest, _LONGEST * thickness), thickness
        first = shaping.first_mm, np.minimum(shaping.first_mm * drawn(self.aspect_ratio), thickness)
        first = np.minimum(first[0], last[0]), first[1]
        ends = (log(np.array([dense(size, shaping.count) for size in end])) for end in (first, last))
        return trace(self._tips, shaping.log_rate(), *ends)

    @cached
    def _through(self) -> tuple[Geometry, Array]:
        geometry, load = self.broken_through()
        return geometry, log(load)

    def _tips(self, log_length: Array, log_depth: Array) -> tuple[Array, Array]:
        known = self.__dict__.setdefault("_tips_by_count", {})
        if (tips := known.get(log_length.size)) is None:
            tips = known[log_length.size] = self.tips(log_length.size)
        return cast(Tips, tips)(log_length, log_depth)

    def _each(self, values: Values) -> Array:
        """As one row, with an entry for each sample or size."""
        return dense(values, max(getattr(values, "size", 1), self._shapes.first_length.size))

    @property
    def nbytes(self) -> int:
        """The memory that the shapes take."""
        return self._shapes.table.nbytes

    def limits(self) -> Limits:
        return self._through[0].limits()

    def _log_k_through(self, size: Array, log_size: Array) -> Array:
        return self._through[0].log_k(size, log_size) + self._through[1]

    def log_k(self, size: Array, log_size: Array) -> Array:
        """At the tip on the face."""
        return self.log_k_at_tips(size, log_size)[0]

    def log_k_at_tips(self, size: Array, log_size: Array) -> tuple[Array, Array]:
        """At the tip on the face, and at the deepest. They are equal once the crack is through."""
        shapes, log_size = self._shapes, self._each(log_size)
        on_face, deepest = self._tips(np.minimum(log_size, shapes.last_length), shapes.at_length(log_size)[0])
        through, log_k = log_size >= shapes.last_length, self._log_k_through(size, log_size)
        return np.where(through, log_k, on_face), np.where(through, log_k, deepest)

    def leading_tip(self, size: Array) -> tuple[Array, Values]:
        """That tip is the first to leave an overload's zone, and the whole crack is then taken to have left it."""
        on_face, deepest = self.log_k_at_tips(size, log(size))
        steepness = np.where(deepest > on_face, self.depth_and_slope(size)[1], 1.0)
        return exp(np.maximum(on_face, deepest)), 1.0 / np.maximum(steepness, 1.0)

    def log_rate(self, law: LogRate, size: Array, log_size: Array) -> Array:
        """The two tips together set how fast the crack's area grows, and its shapes how much of that is length.

        Under the declared load that is the rate of the tip on the face. Under another, the crack goes on growing
        for as long as either tip does.
        """
        shapes, log_size = self._shapes, self._each(log_size)
        through = log_size >= shapes.last_length
        if (broken := np.count_nonzero(through)) == through.size:
            return law(self._log_k_through(size, log_size), size)
        log_depth, share = shapes.at_length(log_size)
        on_face, deepest = self._tips(np.minimum(log_size, shapes.last_length), log_depth)
        if broken:
            on_face = np.where(through, self._log_k_through(size, log_size), on_face)
        given = law(on_face, size), law(deepest, exp(log_depth)), log_size, log_depth, share, shapes.last_length
        return _by_area(*[dense(each, given[0].size) for each in given])

    def depth(self, size: Array) -> Array:
        """a in mm, which is the thickness once the crack is through."""
        return self.depth_and_slope(size)[0]

    def depth_and_slope(self, size: Array) -> tuple[Array, Array]:
        """a, and da/dc."""
        shapes, size = self._shapes, np.maximum(self._each(size), 1e-9)
        log_size, thickness = log(size), drawn(self.thickness_mm)
        log_depth, share = shapes.at_length(log_size)
        through, depth = log_size >= shapes.last_length, np.minimum(exp(log_depth), thickness)
        steepness = np.where(log_size < shapes.first_length - 1e-9, 1.0, np.maximum(1.0 / share - 1.0, 1e-3))
        return np.where(through, thickness, depth), np.where(through, 0.0, steepness * depth / size)

    def size_at_depth(self, depth: Values) -> Array:
        """The length at which the crack is first so deep, or breaks through."""
        return exp(self._shapes.length_at_depth(self._each(log(depth))))

    def size_from_depth(self, depth: Values, sd: Values) -> tuple[Array, Array]:
        """The least length that a reading of the depth points to, and its standard deviation."""
        size = self.size_at_depth(np.maximum(depth, 0.1 * sd))
        return size, np.minimum(sd / np.maximum(self.depth_and_slope(size * (1.0 - 1e-6))[1], 1e-9), 10.0 * size)

    def size_at(self, log_k: Values, beyond: Values = 0.0) -> Array:
        """Where either tip first reaches `log_k`."""
        shapes, log_k = self._shapes, self._each(log_k)

        def greater_log_k(log_length: Array) -> Array:
            return np.maximum(*self._tips(log_length, shapes.at_length(log_length)[0]))

        found = shapes.length_at_k(log_k, greater_log_k)
        through = np.maximum(self._through[0].size_at(log_k - self._through[1]), exp(shapes.last_length))
        return np.where(found < shapes.last_length - 1e-6, exp(found), through)

    def quadrature(self, start: Array, end: Array) -> Iterator[tuple[Array, Array]]:
        """Over the area up to break-through, since the length may hardly change at first; then over the length."""
        shapes = self._shapes
        ends, first, last = (self._each(start), self._each(end)), shapes.first_length, shapes.last_length
        low, high = (np.minimum(each, first) for each in ends)
        if np.abs(high - low).max() > 1e-9:
            yield from ((low + t * (high - low), w * (high - low)) for t, w in _BEFORE_START)
        low, high = (shapes.area_at(np.clip(each, first, last)) for each in ends)
        for t, w in _PART_WAY if (low != high).any() else ():
            log_length, share = shapes.at_area(low + t * (high - low))
            yield np.minimum(log_length, last - 1e-12), w * (high - low) * share
        low, high = (np.maximum(each, last + 1e-10) for each in ends)
        if (low != high).any():
            yield from ((low + t * (high - low), w * (high - low)) for t, w in _THROUGH)

    def short_of_corner(self, size: Array, trial: Array) -> Array:
        """K jumps at break-through, and a shallow crack speeds up within a very short length."""
        shapes = self._shapes
        starts = (shapes.first_length, shapes.first_share, shapes.last_length)
        return _short_of_corner(log(size), trial, *[dense(each, size.size) for each in starts])

    def outside(self, size: Array, critical: Array) -> Beyond:
        """`outside_range`, now or at the last moment before break-through or failure."""
        last = exp(self._shapes.last_length - 1e-6)
        ends = np.minimum(size, last), np.minimum(np.maximum(critical, size), last)
        now, then = (self.outside_range(each, self.depth(each)) for each in ends)
        return {limit: (now[limit] | then[limit]) & (size < last) for limit in now}


@kernel
def _by_area(on_face: Array, deepest: Array, log_size: Array, log_depth: Array, share: Array, last: Array) -> Array:
    out = np.empty(on_face.size)
    for i in range(out.size):
        other = deepest[i] + (log_size[i] - log_depth[i])
        most = other if other > on_face[i] else on_face[i]
        both = most + log1(share[i] * (1.0 + exp1(-abs(other - on_face[i]))))
        out[i] = on_face[i] if log_size[i] >= last[i] else both
    return out


@kernel
def _short_of_corner(log_size: Array, trial: Array, first: Array, first_share: Array, last: Array) -> Array:
    out = np.empty(trial.size)
    for i in range(out.size):
        reach = log_size[i] + 0.05 * first_share[i] + 0.12 * abs(log_size[i] - first[i])
        corner = lesser(reach, last[i] - _JUMP) if log_size[i] < last[i] - 2.0 * _JUMP else last[i] + _JUMP
        out[i] = lesser(trial[i], exp1(corner)) if log_size[i] < last[i] else trial[i]
    return out
