"""A law, a geometry and a load put together: how every sample's crack grows, and when it fails."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, Self, cast

import numpy as np

from striation.engine.basics.arrays import Array, Indices, Values, dense, exp, log
from striation.engine.basics.checkpoint import stored
from striation.engine.basics.distributions import drawn
from striation.engine.basics.lazy import cached
from striation.engine.basics.parameters import Path, substitute
from striation.engine.basics.pauses import pause_point
from striation.engine.physics import stepping
from striation.engine.physics.geometries.base import LARGEST_MM
from striation.engine.physics.geometries.part_through import PartThrough
from striation.engine.physics.laws.base import MM_PER_RATE_UNIT, MPA_SQRT_M_PER_K_UNIT
from striation.engine.physics.part import CrackedPart
from striation.engine.physics.shaping import FIRST_CRACK, shaped
from striation.engine.physics.spectrum import Spectrum

NEVER = 1e30
"""A life this long stands for a crack that does not become critical."""
RATE_SHIFT: Path = ("log_rate_shift",)
"""A parameter that is no part of a model: a constant added to ln(da/dN), once readings have left the model."""

_OUTSIDE_MODEL = (RATE_SHIFT, FIRST_CRACK)
_MAX_STRETCHES = 4000


@stored
class Cracks(NamedTuple):
    """Each sample's crack under one load."""

    size: Array
    """In mm."""
    pace: Array
    """d(ln size)/dN."""
    slope: Array
    """d(ln pace)/d(ln size)."""
    memory: Array | None = None
    """With retardation, the distance in mm to the edge of the last overload's plastic zone."""


class Growth:
    """The growth of `count` samples' cracks under one load: the model's own, unless another is given.

    `values` holds a draw for each of the model's uncertain quantities. Sizes are held at `cap_mm`, which lies far
    beyond failure, so that a sample that has run away can still be compared with a reading.
    """

    def __init__(
        self,
        model: CrackedPart,
        values: Mapping[Path, Values],
        count: int,
        cap_mm: float,
        load: Spectrum | None = None,
        shaped_like: Callable[[PartThrough], PartThrough] | None = None,
    ) -> None:
        self._given = model, values, cap_mm, load
        self.count = count
        self.model = substitute(model, {path: value for path, value in values.items() if path not in _OUTSIDE_MODEL})
        """The model with draws in place of its distributions."""
        self.load = self.model.loading.spectrum(model.typical_exponent) if load is None else load
        self.crack: PartThrough | None = None
        """The geometry, if it has a depth. The first load shapes it, and `under` keeps those shapes."""
        if isinstance(geometry := self.model.geometry, PartThrough):
            self.crack = shaped(self.model, values, self.load) if shaped_like is None else shaped_like(geometry)
            self.model = self.model.holding(self.crack)
        self.cap = dense(np.minimum(self.model.geometry.limits().edge * (1 - 1e-6), cap_mm), count)
        law = self.model.growth
        self._log_k_unit = math.log(MPA_SQRT_M_PER_K_UNIT[law.k_unit])
        self._log_factor = values.get(RATE_SHIFT, 0.0) + math.log(MM_PER_RATE_UNIT[law.rate_unit])

    @cached
    def is_closed_form(self) -> bool:
        """Whether the pace is a pure power of the size."""
        law = self.model.growth
        return law.is_power and law.mean_curve is None and self.model.geometry.is_infinite_plate

    def under(self, load: Spectrum | None) -> Self:
        """The same samples under another load, or under the model's own."""
        model, values, cap_mm, present = self._given
        if load is present:
            return self
        return type(self)(model, values, self.count, cap_mm, load, lambda _: cast(PartThrough, self.crack))

    def _take(self, chosen: Indices) -> Self:
        """Some of the samples."""
        model, values, cap_mm, load = self._given
        some = {path: dense(value, self.count)[chosen] for path, value in values.items()}
        if load is not None and load.high.shape[1] > 1:
            load = replace(
                load,
                high=load.high[:, chosen],
                low=load.low[:, chosen],
                peak=dense(load.peak, self.count)[chosen],
            )
        whole = cast(PartThrough, self.crack)
        return type(self)(model, some, chosen.size, cap_mm, load, lambda own: own.shaped_like(whole, chosen))

    @cached
    def _log_rate(self) -> Callable[[Array, Array], Array]:
        """(ln K for a unit load, size) to ln(da/dN in mm), as a mean over the load's levels."""
        law, load = self.model.growth, self.load
        curve = law.rate_curve(load.ratio)
        log_high = load.log_high - self._log_k_unit
        constant = load.share.size == 1 and load.share[0] == 1.0

        def over_levels(log_k: Array, size: Array) -> Array:
            each = curve(log_high + log_k, size)
            mean = each[0] if constant else log((exp(each) * load.share[:, None]).sum(axis=0))
            return mean + self._log_factor

        if not law.is_power:
            return over_levels
        at_unit_k, exponent = over_levels(np.zeros(1), np.ones(1)), law.exponent()
        return lambda log_k, size: at_unit_k + exponent * log_k

    def pace(self, size: Array) -> Array:
        """d(ln size)/dN at these sizes, before scatter."""
        pause_point()
        log_size = log(size)
        log_rate = self.model.geometry.log_rate(self._log_rate, size, log_size)
        if (mean_curve := self.model.growth.mean_curve) is not None:
            log_rate += mean_curve.at(log_size)
        return stepping.pace_of(log_rate, log_size)

    def start(self, size: Values) -> Cracks:
        """Fresh cracks of this size."""
        size = np.minimum(np.maximum(size, 1e-9), self.cap)
        return Cracks(size, self.pace(size), dense(self.model.growth.exponent() / 2 - 1, self.count))

    def moved(self, cracks: Cracks, size: Array) -> Cracks:
        """Cracks that were grown under any load, under this one and at this size."""
        return Cracks(size, self.pace(size), cracks.slope, cracks.memory)

    def resized(self, cracks: Cracks, size: Array) -> Cracks:
        """As `moved`, but quicker, for cracks that are under this load already."""
        if not self.is_closed_form:
            return self.moved(cracks, size)
        pace = stepping.pace_exactly(cracks.size, cracks.pace, cracks.slope, size)
        return Cracks(size, pace, cracks.slope, cracks.memory)

    def advance(self, cracks: Cracks, cycles: Values) -> Cracks:
        """The cracks after so many cycles."""
        return self._grow(cracks, dense(cycles, self.count), self.cap)[0]

    def advance_until(self, cracks: Cracks, cycles: Array, ceiling: Values) -> tuple[Cracks, Array]:
        """As `advance`, but a crack stops at the ceiling. Also returns the cycles that each did not use."""
        return self._grow(cracks, cycles, np.minimum(np.maximum(cracks.size, ceiling), self.cap))

    def _grow(self, cracks: Cracks, cycles: Array, stop: Array) -> tuple[Cracks, Array]:
        pause_point()
        if not self.is_closed_form:
            return self._march(cracks, cycles, stop)
        size, pace, unused = stepping.advance_exactly(cracks.size, cracks.pace, cracks.slope, cycles, stop)
        return Cracks(size, pace, cracks.slope), unused

    def _march(self, cracks: Cracks, cycles: Array, stop: Array) -> tuple[Cracks, Array]:
        size, pace, slope, cycles = cracks.size.copy(), cracks.pace.copy(), cracks.slope.copy(), cycles.copy()
        for _ in range(_MAX_STRETCHES):
            trial = stepping.next_stretch(size, pace, slope, cycles, stop)
            trial = self.model.geometry.short_of_corner(size, trial)
            stepping.take_stretch(size, pace, slope, cycles, trial, self.pace(trial))
            unfinished = stepping.finish_stretch(size, pace, slope, cycles, stop)
            if unfinished == 0:
                break
            if self.count - unfinished > max(2000, 0.7 * self.count):
                # The few that grow furthest go on alone.
                rest = np.flatnonzero(cycles)
                if rest.size < self.count / 2:
                    some = Cracks(size[rest], pace[rest], slope[rest])
                    some, cycles[rest] = self._take(rest)._march(some, cycles[rest], stop[rest])
                    size[rest], pace[rest], slope[rest] = some[:3]
                    break
        return Cracks(size, pace, slope), cycles

    @cached
    def critical(self) -> Array:
        """The size at which each sample fails: the least of all that the model, the law and the geometry set."""
        failure, law, geometry = self.model.failure, self.model.growth, self.model.geometry
        size, breaking = geometry.limits().largest, []
        if failure.crack_mm is not None:
            size = np.minimum(size, drawn(failure.crack_mm))
        if failure.depth_mm is not None and self.crack is not None:
            size = np.minimum(size, self.crack.size_at_depth(drawn(failure.depth_mm)))
        if failure.toughness_mpa_sqrt_m is not None:
            breaking.append(log(drawn(failure.toughness_mpa_sqrt_m)) - log(self.load.peak))
        if (own := law.log_breaking_k(self.load)) is not None:
            breaking.append(np.asarray(own + self._log_k_unit))
        if breaking:
            size = np.minimum(size, geometry.size_at(reduce(np.minimum, breaking), drawn(self.model.initial_crack_mm)))
        return dense(np.maximum(size, 1e-9), self.count)

    @cached
    def ends_at_range(self) -> Array | None:
        """1 for each sample that fails by reaching the end of the geometry's range; None if there is none."""
        largest = self.model.geometry.limits().largest
        ends = (self.critical >= largest * (1 - 1e-6)) & (self.critical < LARGEST_MM / 2)
        return ends.astype(np.float64) if ends.any() else None

    def life(self, cracks: Cracks) -> Array:
        """Cycles to failure, before scatter: negative where it has passed, and over `NEVER` where it never comes."""
        if self.is_closed_form:
            life = stepping.life_exactly(*cracks[:3], self.critical)
        else:
            nodes = self.model.geometry.quadrature(log(cracks.size), log(self.critical))
            life = sum((weight / self.pace(exp(log_size)) for log_size, weight in nodes), np.zeros(self.count))
        return stepping.bounded_life(life, cracks.size, cracks.pace, self.critical, 1e3 * NEVER)
