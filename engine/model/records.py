"""What a gateway reports about a panel."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
    Field,
    StrictBool,
    StringConstraints,
    model_validator,
)

from striation.engine.basics.parameters import name_of, uncertain
from striation.engine.basics.schema import Cycle, Name, NonNegativeNumber, Number, Section, added
from striation.engine.physics.loads import RecordLoad


def _written(value: Any) -> Any:
    """A bare number would be taken as seconds or milliseconds since 1970, which is a guess."""
    if isinstance(value, datetime) or (isinstance(value, str) and "-" in value[1:]):
        return value
    raise ValueError("give an RFC 3339 time with its offset, such as 2026-03-01T12:00:00Z")


def _in_utc(time: datetime) -> datetime:
    if not 1900 <= time.year < 9000:
        raise ValueError("the year must lie between 1900 and 8999")
    return time.astimezone(UTC)


class Tip(Section):
    """The position of the crack's tip, in the axes of the geometry's map."""

    x: Number
    y: Number


class Record(Section):
    """A reading, a failure to detect the crack, a load, or the counter alone."""

    cycle: Cycle
    """The panel's cumulative count of load cycles."""
    crack_mm: NonNegativeNumber | None = None
    """The size as the sensor gives it: a, or 2a for a sensor that `measures` the total."""
    sensor: Name = "default"
    sd_mm: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """This reading's standard deviation, in place of its sensor's."""
    detected: StrictBool | None = None
    """False where the sensor looked and found nothing."""
    tip_mm: Tip | None = None
    load: RecordLoad | None = None
    """The load that acted since the previous record. Left out, it is the model's."""
    observed_at: Annotated[AwareDatetime, BeforeValidator(_written), AfterValidator(_in_utc)] | None = None
    id: Name | None = None
    note: Annotated[str, StringConstraints(strict=True, max_length=2000, pattern=r"^[^\x00]*$")] | None = added()
    """For people. It plays no part in the prognosis."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sized = self.crack_mm is not None or self.tip_mm is not None
        if self.detected is False and sized:
            raise ValueError("detected is false, yet a crack is given; leave out one of them")
        if self.detected and not sized:
            raise ValueError("detected is true, but crack_mm is missing; give the size")
        if self.sd_mm is not None and not sized:
            raise ValueError("sd_mm is given without crack_mm; add the size, or leave sd_mm out")
        for path, _ in uncertain(self.load, ("load",)):
            raise ValueError(f"{name_of(path)} is a distribution; a record's load takes numbers, or the kind random")
        return self

    @property
    def is_reading(self) -> bool:
        """Whether a sensor looked at the crack."""
        return self.crack_mm is not None or self.tip_mm is not None or self.detected is False

    @property
    def identity(self) -> str:
        """What makes two records the same record: the `id`, or else the cycle and the sensor."""
        return f"at:{self.cycle}:{self.sensor}" if self.id is None else f"id:{self.id}"

    @property
    def order(self) -> tuple[int, str]:
        """The key that a belief's records are sorted by. Within a cycle, loads come before bare readings."""
        return self.cycle, f"{int(self.load is None)}{self.identity}"
