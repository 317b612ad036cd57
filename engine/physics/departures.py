"""The two ways in which a real crack is not the law's: it may not have started, and the law may be wrong for it.

The defaults were chosen on measured cracks; docs/validation.md says which.
"""

from typing import Annotated, ClassVar

from pydantic import Field

from striation.engine.basics.distributions import Positive
from striation.engine.basics.schema import Number, PositiveNumber, Section

_Probability = Annotated[Number, Field(gt=0, le=1)]


class Dwell(Section):
    """A period in which the crack barely grows before it starts. It explains quiet, and never adds to the RUL."""

    inferred: ClassVar[bool] = False

    probability: _Probability = 0.5
    """That a crack dwells at all."""
    cycles: Positive | None = None
    """Of the declared load. Left out, from 0.03 to 300 times the crack's own time of growth, log-uniformly."""


class LawError(Section):
    """How far this crack may stray from the law. Its readings show how much it does, and the bounds allow for that."""

    roughness_log_sd: Annotated[Number, Field(ge=0, le=2)] = 1.0
    """The doubt about the crack's roughness, which multiplies the scatter. At 0 the scatter is as stated."""
    probability: _Probability = 0.25
    """That the rate steepens beyond the sizes seen."""
    steepening: Annotated[Number, Field(ge=0, le=10)] = 1.0
    """If it does, the mean rise of ln(da/dN) above the law by the time of failure, at a roughness of 1."""
    beyond_mm: PositiveNumber | None = None
    """It steepens only beyond this size, up to which other cracks have kept to the law. Learning sets it."""
