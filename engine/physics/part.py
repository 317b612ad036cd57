"""What the physics needs to know of a panel, and when its crack counts as failed."""

from typing import Protocol, Self

from pydantic import model_validator

from striation.engine.basics.distributions import Positive
from striation.engine.basics.schema import Section
from striation.engine.physics.geometries import AnyGeometry
from striation.engine.physics.laws import AnyLaw
from striation.engine.physics.loads import AnyLoading
from striation.engine.physics.retardation import AnyRetardation


class Failure(Section):
    """When the panel counts as failed: whichever of these comes first."""

    toughness_mpa_sqrt_m: Positive | None = None
    crack_mm: Positive | None = None

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if self.toughness_mpa_sqrt_m is None and self.crack_mm is None:
            raise ValueError("give toughness_mpa_sqrt_m, crack_mm, or both")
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
