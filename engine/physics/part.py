"""What the physics needs to know of a panel, and when its crack counts as failed."""

from typing import Protocol, Self

from pydantic import model_validator

from striation.engine.basics.distributions import Positive
from striation.engine.basics.schema import Section, added
from striation.engine.physics.geometries import AnyGeometry
from striation.engine.physics.geometries.part_through import PartThrough
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.loads import AnyLoading
from striation.engine.physics.retardation import AnyRetardation


class Failure(Section):
    """When the panel counts as failed: whichever of these comes first."""

    toughness_mpa_sqrt_m: Positive | None = None
    crack_mm: Positive | None = None
    depth_mm: Positive | None = added()
    """Of a part-through crack. The thickness makes break-through the failure."""

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if self.toughness_mpa_sqrt_m is None and self.crack_mm is None and self.depth_mm is None:
            raise ValueError("give toughness_mpa_sqrt_m, crack_mm, or both; a part-through crack also takes depth_mm")
        return self


class CrackedPart(Protocol):
    """The sections of a model that set how its crack grows."""

    @property
    def geometry(self) -> AnyGeometry: ...

    @property
    def loading(self) -> AnyLoading: ...

    @property
    def growth(self) -> AnyLaw: ...

    @property
    def initial_crack_mm(self) -> Positive: ...

    @property
    def failure(self) -> Failure: ...

    @property
    def retardation(self) -> AnyRetardation | None: ...

    @property
    def typical_exponent(self) -> float: ...

    def holding(self, crack: PartThrough) -> Self:
        """A copy in which this shaped crack is the geometry, and is what the sensors read."""
