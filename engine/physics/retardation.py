"""Retardation: after an overload, a crack is slow until it has grown through the overload's plastic zone.

A cycle's zone is r = (Kmax/Sy)²/(bπ), with b = 2 in plane stress and 6 in plane strain. A cycle whose zone reaches
the edge of the last overload's becomes the overload, and is not retarded.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from striation.engine.basics.arrays import Array, Values, log
from striation.engine.basics.distributions import Distribution, NonNegative, Positive, Quantity, drawn, span, within
from striation.engine.basics.schema import Section


class Retarded(NamedTuple):
    """The cycle at which the law is evaluated, and ln of a factor on its rate."""

    k_max: Array
    ratio: Values
    log_factor: Values


def _squarable(stress: float | Distribution) -> float | Distribution:
    if (least := span(stress, 0.025)[0]) < 1e-150:
        raise ValueError(f"{least:g} is too small to calculate with; give the yield strength in MPa")
    return stress


class Retardation(Section):
    """Call the methods on a section that holds draws. K is in MPa√m, and lengths are in mm."""

    yield_mpa: Annotated[Positive, AfterValidator(_squarable)]
    zone: Literal["plane_stress", "plane_strain"] = "plane_stress"

    @property
    def zone_per_k_squared(self) -> Values:
        return 1000.0 / ((2.0 if self.zone == "plane_stress" else 6.0) * np.pi * drawn(self.yield_mpa) ** 2)

    def retard(self, k_max: Array, ratio: Values, to_edge: Array) -> Retarded:
        """A cycle at a tip that is `to_edge` short of the overload zone's edge."""
        raise NotImplementedError


class Wheeler(Retardation):
    """The rate is multiplied by (r / distance to the edge)^exponent (Wheeler, 1972)."""

    kind: Literal["wheeler"] = "wheeler"
    exponent: Annotated[Quantity, within(0.0, 20.0, closed=True)]

    def retard(self, k_max: Array, ratio: Values, to_edge: Array) -> Retarded:
        share = np.minimum(self.zone_per_k_squared * k_max**2 / to_edge, 1.0)
        return Retarded(k_max, ratio, drawn(self.exponent) * log(share))


class Willenborg(Retardation):
    """Kmax and Kmin are both lowered by Kr = φ (K* − Kmax), with φ = (1 − Kth/Kmax)/(shutoff_ratio − 1).

    K* is the Kmax whose zone would just reach the edge (Gallagher's generalisation of Willenborg's model).
    """

    kind: Literal["willenborg"] = "willenborg"
    shutoff_ratio: Annotated[Quantity, within(1.0, 100.0)]
    threshold_mpa_sqrt_m: NonNegative = 0.0

    def retard(self, k_max: Array, ratio: Values, to_edge: Array) -> Retarded:
        phi = np.maximum(1.0 - drawn(self.threshold_mpa_sqrt_m) / k_max, 0.0) / (drawn(self.shutoff_ratio) - 1.0)
        lowered = phi * np.maximum(np.sqrt(to_edge / self.zone_per_k_squared) - k_max, 0.0)
        left = np.maximum(k_max - lowered, 1e-30)
        return Retarded(left, np.maximum((ratio * k_max - lowered) / left, -1e3), 0.0)


AnyRetardation = Annotated[Wheeler | Willenborg, Field(discriminator="kind")]
