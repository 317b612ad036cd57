"""What the routes answer, for the OpenAPI document.

Answers are written straight to JSON, mostly from stored bytes; the tests hold them to these schemas.
"""

import dataclasses
from datetime import datetime
from typing import Any, Literal, get_type_hints

from pydantic import BaseModel, Field, create_model

from striation import engine
from striation.engine import Model, Record
from striation.service.api.remarks import Remarked
from striation.service.callers.problems import Problem

_types = get_type_hints(engine.Prognosis)
_engine_fields: dict[str, Any] = {
    field.name: (_types[field.name], {"rul_at": (), "depth_mm": None}.get(field.name, ...))
    for field in dataclasses.fields(engine.Prognosis)
}
PastPrognosis: Any = create_model(
    "PastPrognosis",
    __doc__="The prognosis from the records up to and including one of them.",
    **_engine_fields,
)


class Prognosis(PastPrognosis):
    """A panel's remaining useful life in cycles, counted from `cycle`."""

    panel_id: str
    revision: int = Field(description="Rises by one with each record, retraction, repair and correction.")
    updated_at: datetime


class PanelSummary(BaseModel):
    id: str
    asset: str | None
    tags: dict[str, str]
    status: Literal["active", "retired"]
    template: str | None
    lagging_sections: list[str] = Field(description="Those that the template has changed since the panel took them.")
    life: int = Field(description="The number of the current life: 1, plus one for each repair.")
    cycles_per_day: float | None
    stale_after_seconds: float | None
    inspection_interval_days: float | None
    flight_hours_per_cycle: float | None
    load_factor: float | None
    created_at: datetime
    created_by: str | None


class Panel(PanelSummary):
    start_cycle: int = Field(description="Of the current life.")
    model: Model = Field(description="Of the current life, with defaults filled in.")


class Life(BaseModel):
    number: int
    start_cycle: int
    end_cycle: int | None = Field(description="The cycle of the repair that ended it.")
    note: str | None
    created_at: datetime
    created_by: str | None
    model: Model


class Repaired(Life, Remarked):
    """The life that a repair begins."""


class TemplateSummary(BaseModel):
    name: str
    updated_at: datetime
    updated_by: str | None


class Template(TemplateSummary):
    model: Model


class Receipt(Remarked):
    accepted: int
    duplicates: int
    prognosis: Prognosis


class AddressedRecord(Record):
    panel_id: str


class Outcome(Remarked):
    panel_id: str | None
    status: Literal["accepted", "duplicate", "refused"]
    problem: Problem | None = None


class FleetReceipt(BaseModel):
    accepted: int
    duplicates: int
    refused: int
    items: list[Outcome] = Field(description="One for each record, in the order sent.")
    prognoses: list[Prognosis] = Field(description="One for each panel that took a record.")


class StoredRecord(Record):
    number: int = Field(description="Names the record for a retraction. It is the revision that it brought.")
    sent_cycle: int | None = Field(None, description="Only where a declared restart has moved it: its count as sent.")
    outlier: bool
    retracted: bool
    received_at: datetime
    received_by: str | None


class Change(BaseModel):
    at: datetime
    author: str | None = Field(description="The key's name; null on an open server or the command line.")
    kind: str
    panel_id: str | None
    detail: dict[str, Any]


class Session(BaseModel):
    name: str | None = Field(description="The key's name; null on an open server.")
    role: Literal["reader", "gateway", "admin"]
    assets: list[str] | None = Field(description="Null where the key is not limited.")


class Health(BaseModel):
    status: Literal["ok"]
