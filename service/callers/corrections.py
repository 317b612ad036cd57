"""What callers send to correct a panel or its records."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from striation.engine import Record
from striation.engine.basics.schema import Cycle
from striation.engine.model.sensors import AnySensor
from striation.service.callers.definitions import Body, Label, Name, Note, Sections, documented_as

_RecordNumber = Annotated[int, Field(ge=1, le=10**15)]
_WHY = "Why. It is kept with the panel's earlier models."


class ModelCorrection(Body):
    """What is left out stays as it is."""

    template: Name | None = Field(None, description="Take the whole model from here, and follow this template.")
    model: Sections | None = Field(None, description="Each section given replaces the panel's, or the template's.")
    start_cycle: Cycle | None = Field(None, description="Of the current life. After a repair, this moves the repair.")
    note: Note | None = Field(None, description=_WHY)

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.template is None and self.model is None and self.start_cycle is None:
            raise ValueError("nothing is to change; give model, template or start_cycle")
        return self


class NewSensor(Body):
    sensor: Annotated[dict[str, Any], documented_as(AnySensor)]
    note: Note | None = Field(None, description=_WHY)


class RecordAmendment(Body):
    """Only the fields given change; null clears one."""

    observed_at: Annotated[Any, documented_as(Record.model_fields["observed_at"].rebuild_annotation())] = None
    note: Note | None = None


class NewRestart(Body):
    cycle: Cycle = Field(description="The panel's true, cumulative count when the counter restarted or wrapped.")
    counter: Cycle = Field(0, description="What the counter showed just after that.")
    first_record: _RecordNumber | None = Field(
        None, description="The number of the first stored record after it. By default, where the counts fall back."
    )
    records: Annotated[list[_RecordNumber], Field(max_length=100_000)] | None = Field(
        None, description="The numbers of all the stored records after it, where they came in no order."
    )
    sensors: Annotated[list[Label], Field(min_length=1, max_length=32)] | None = Field(
        None, description="Only their records carry this counter. By default, all do."
    )
    note: Note | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.first_record is not None and self.records is not None:
            raise ValueError("first_record and records are both given; leave one out")
        return self
