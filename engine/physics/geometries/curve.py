"""Geometries whose K is known at a row of crack sizes, and need not rise from one to the next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from striation.engine.basics.arrays import Array, Values, dense, exp, kernel, log
from striation.engine.basics.notices import Notice
from striation.engine.physics.geometries.base import LARGEST_MM, Geometry, Limits

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_STRAIGHT = 0.001
"""How far ln K may depart from a straight line within one piece of an integral."""


@dataclass(frozen=True, eq=False)
class Curve:
    """ln K = `log_k` + deviation × `log_sd`, straight in ln(size) between knots. Beyond them K ∝ √a."""

    smallest: float
    largest: float
    log_size: Array
    log_k: Array
    log_sd: Array

    @cached_property
    def breaks(self) -> list[float]:
        """ln(size) at the ends of short pieces, on each of which K is close to a power of the size."""
        x, y = self.log_size, self.log_k
        breaks, unsplit = [float(x[0])], [(0, x.size - 1)]
        while unsplit:  # Douglas and Peucker's simplification of a line
            i, j = unsplit.pop()
            off = np.abs(y[i:j] - np.interp(x[i:j], x[[i, j]], y[[i, j]]))
            if off.max() > _STRAIGHT:
                unsplit += [(corner := i + int(off.argmax()), j), (i, corner)]
            else:
                parts = min(math.ceil(max(abs(y[j] - y[i]) / 0.2, (x[j] - x[i]) / 0.5)), 30)
                breaks += np.linspace(x[i], x[j], parts + 1)[1:].tolist()
        return breaks


@kernel
def _interpolate(log_size: Array, knots: Array, values: Array) -> Array:
    out = np.empty(log_size.size)
    for i in range(out.size):
        at = min(max(log_size[i], knots[0]), knots[-1])
        # A bisection of fixed length has no branch to mispredict, which matters as samples come unsorted.
        j, left = 0, knots.size - 1
        while left > 1:
            half = left >> 1
            j += half * (knots[j + half] <= at)
            left -= half
        out[i] = values[j] + (at - knots[j]) / (knots[j + 1] - knots[j]) * (values[j + 1] - values[j])
    return out


@kernel
def _first_crossing(
    wanted: Array, start: Array, at_start: Array, deviation: Array, knots: Array, log_k: Array, log_sd: Array
) -> Array:
    out = np.full(wanted.size, knots[-1])
    for i in range(out.size):
        last, last_k = start[i], at_start[i]
        if last_k >= wanted[i]:
            out[i] = min(last, knots[-1])
            continue
        for j in range(knots.size):
            if knots[j] > last:
                k = log_k[j] + deviation[i] * log_sd[j]
                if k >= wanted[i]:
                    out[i] = last + (knots[j] - last) * (wanted[i] - last_k) / (k - last_k)
                    break
                last, last_k = knots[j], k
    return out


class Tabulated(Geometry):
    """A geometry that is read from a `Curve`."""

    @property
    def curve(self) -> Curve:
        raise NotImplementedError

    def departure(self) -> Values:
        """How many of the curve's `log_sd` each sample's ln K lies above the curve."""
        raise NotImplementedError

    def log_k(self, size: Array, log_size: Array) -> Array:
        curve, flat = self.curve, np.ravel(log_size)
        beyond = flat - np.clip(flat, curve.log_size[0], curve.log_size[-1])
        log_k = (_interpolate(flat, curve.log_size, curve.log_k) + 0.5 * beyond).reshape(np.shape(log_size))
        if isinstance(departure := self.departure(), float) and departure == 0.0:
            return log_k
        return log_k + departure * _interpolate(flat, curve.log_size, curve.log_sd).reshape(log_k.shape)

    def limits(self) -> Limits:
        return Limits(self.curve.smallest, self.curve.largest, LARGEST_MM)

    def quadrature(self, start: Array, end: Array) -> Iterator[tuple[Array, Array]]:
        """Piece by piece, since most of a life may be spent in one dip of K, which even nodes would miss."""
        least, most = min(start.min(), end.min()), max(start.max(), end.max())
        for low, high in pairwise([least, *(at for at in self.curve.breaks if least < at < most), most]):
            first = np.clip(start, low, high)
            half = (np.clip(end, low, high) - first) / 2
            yield from ((first + (1 + t) * half, w * half) for t, w in zip(_ROOTS, _WEIGHTS, strict=True))

    def short_of_corner(self, size: Array, trial: Array) -> Array:
        corners = np.exp([*self.curve.breaks, np.inf])
        return np.minimum(trial, corners[np.searchsorted(corners[:-1], size * (1 + 1e-6))])

    def size_at(self, log_k: Values, beyond: Values = 0.0) -> Array:
        curve, departure = self.curve, self.departure()
        shape = np.broadcast(log_k, beyond, departure).shape
        wanted, start, departure = (
            dense(np.array(each, dtype=np.float64), shape[0] if shape else 1)
            for each in (log_k, np.maximum(log(beyond), curve.log_size[0]), departure)
        )
        found = _first_crossing(
            wanted, start, self.log_k(exp(start), start), departure, curve.log_size, curve.log_k, curve.log_sd
        )
        return exp(found).reshape(shape)

    def notices(self, size_mm: float, critical_mm: float, tip: tuple[float, float] | None) -> tuple[Notice, ...]:
        smallest, largest = self.curve.smallest, self.curve.largest
        if smallest * 0.99 <= size_mm <= largest * 1.01:
            return ()
        message = (
            f"The crack, about {size_mm:.3g} mm, lies outside the sizes for which K is given, "
            f"{smallest:g} to {largest:g} mm. K is extrapolated there as √a. Give K over a wider range."
        )
        return (Notice("extrapolation", message),)
