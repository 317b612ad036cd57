"""What every part of a model is built from: a frozen, strict pydantic class and a few kinds of number."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict, StringConstraints

MAX_CYCLE = 10**12


class Section(BaseModel):
    """A part of a model or record: immutable, with no unknown fields and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    inferred: ClassVar[bool] = True
    """Whether the distributions inside are priors on constants of the panel."""


def _whole(value: Any) -> Any:
    """JSON does not tell 1000.0 from 1000."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Strict(), Field(ge=-1e30, le=1e30)]
PositiveNumber = Annotated[float, Strict(), Field(gt=0, le=1e30)]
NonNegativeNumber = Annotated[float, Strict(), Field(ge=0, le=1e30)]
Whole = BeforeValidator(_whole)
"""Goes last in the annotation of a strict integer."""
Cycle = Annotated[int, Strict(), Field(ge=0, le=MAX_CYCLE), Whole]
CycleCount = Annotated[int, Strict(), Field(ge=1, le=MAX_CYCLE), Whole]
Name = Annotated[str, StringConstraints(strict=True, min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]


def added(default: Any = None, **constraints: Any) -> Any:
    """Declares a field that the first release did not have. It is not written out while it holds its default.

    So a model that does not use it has the same JSON as before, and its checkpoints still belong to it.
    """
    return Field(default, exclude_if=lambda value: type(value) is type(default) and value == default, **constraints)
