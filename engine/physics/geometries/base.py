"""What every geometry has."""

from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np

from striation.engine.basics.arrays import Array, Values, exp, log
from striation.engine.basics.distributions import Distribution, Quantity, within
from striation.engine.basics.errors import InputError
from striation.engine.basics.notices import Notice
from striation.engine.basics.schema import Section

LARGEST_MM = 1e12
"""Where a plate without edges ends."""

LogRate = Callable[[Array, Array], Array]
"""(ln K for a unit load, size in mm) to ln(growth a cycle): a law under a load."""

StressRatio = Annotated[Quantity, within(0.0, 1000.0, closed=True)]
"""One kind of stress, as a multiple of the stress that the load gives."""


def check_loaded(**ratios: float | Distribution | None) -> None:
    if not any(ratios.values()):
        raise ValueError(f"with neither {' nor '.join(ratios)} above zero, the crack bears no load; raise one")


def crowded_nodes(count: int) -> list[tuple[float, float]]:
    """Gauss-Legendre nodes and weights, crowded towards the start, where a crack is slowest and a threshold near."""
    roots, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((((roots + 1) / 2) ** 2).tolist(), (weights * (roots + 1) / 2).tolist(), strict=True))


_NODES = crowded_nodes(20)


class Limits(NamedTuple):
    """Crack sizes in mm."""

    smallest: Values
    """The start of the formula's range."""
    largest: Values
    """The end of the formula's range. Reaching it counts as failure."""
    edge: Values
    """The end of the part. No reading can lie beyond it."""


class Geometry(Section):
    """The stress intensity that a unit load gives. Call the methods on a section that holds draws."""

    source: ClassVar[str]

    @property
    def takes(self) -> Literal["stress", "force"]:
        """Whether a unit load is 1 MPa or 1 kN."""
        return "stress"

    @property
    def is_infinite_plate(self) -> bool:
        """Whether K is exactly proportional to √a."""
        return False

    def log_k(self, size: Array, log_size: Array) -> Array:
        """ln(K in MPa√m for a unit load), finite for every size in mm up to the part's edge."""
        raise NotImplementedError

    def log_rate(self, law: LogRate, size: Array, log_size: Array) -> Array:
        """ln(the size's growth a cycle)."""
        return law(self.log_k(size, log_size), size)

    def leading_tip(self, size: Array) -> tuple[Array, Values]:
        """K for a unit load at the tip where it is greatest, and the size's growth for each mm of that tip's."""
        return exp(self.log_k(size, log(size))), 1.0

    def limits(self) -> Limits:
        raise NotImplementedError

    def quadrature(self, start: Array, end: Array) -> Iterator[tuple[Array, Array]]:
        """Nodes and weights for the cycles between two sizes, as an integral over ln(size)."""
        span = end - start
        return ((start + t * span, w * span) for t, w in _NODES)

    def short_of_corner(self, size: Array, trial: Array) -> Array:
        """Where a step from `size` to `trial` must end, so as not to leap over a corner of K."""
        return trial

    def size_at(self, log_k: Values, beyond: Values = 0.0) -> Array:
        """The size at which `log_k` is first reached, or the nearest limit.

        Where K can fall again, the search starts at the size `beyond`. This bisection needs K to rise.
        """
        limits = self.limits()
        low, high = log(np.maximum(limits.smallest, 1e-6)), log(limits.largest)
        for _ in range(36):
            middle = (low + high) / 2
            reached = self.log_k(exp(middle), middle) >= log_k
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return exp(high)

    def size_at_tip(self, tip: tuple[float, float]) -> float:
        """The size a of a crack whose tip is at (x, y) in mm."""
        raise InputError("tip_mm", "this panel's geometry has no map of tip positions; send crack_mm.")

    def notices(self, size_mm: float, critical_mm: float, tip: tuple[float, float] | None) -> tuple[Notice, ...]:
        """Warnings about a crack that is to grow from one size to the other, its tip last seen here."""
        return ()
