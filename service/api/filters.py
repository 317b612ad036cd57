"""The query parameters by which the fleet's routes choose panels."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from striation.service.api.dependencies import TagFilter, parse_tags
from striation.service.api.moments import Moment
from striation.service.basics.times import now
from striation.service.callers.access import Caller
from striation.service.callers.definitions import Label
from striation.service.planning.rules import WarningCode
from striation.service.store import fleet
from striation.service.store.panels import ACTIVE, RETIRED

_Bound = Annotated[float | None, Field(le=1e30, description="In cycles.")]


class StrictQuery(BaseModel):
    # A misspelt filter that was ignored would give a wrong list that looks right.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Filters(StrictQuery):
    asset: str | None = None
    tag: TagFilter = []
    status: Literal["active", "retired", "all"] = "active"
    panel_id: list[str] = Field([], max_length=200, description="Only these panels. Repeatable.")
    id_prefix: str | None = Field(None, max_length=128)
    warning: WarningCode | None = Field(None, description="A warning's code, `any` or `none`.")
    stale: bool | None = None
    template: Label | None = None
    lagging: bool | None = Field(None, description="Whether the panel lags behind its template.")
    r95_below: _Bound = None
    r99_below: _Bound = None
    due_from: Moment | None = None
    due_before: Moment | None = None

    def selection(self, caller: Caller) -> fleet.Selection:
        return fleet.Selection(
            now(),
            statuses=(ACTIVE, RETIRED) if self.status == "all" else (self.status,),
            assets=caller.narrowed(self.asset),
            tags=parse_tags(self.tag),
            panel_ids=self.panel_id or None,
            id_prefix=self.id_prefix,
            warning=self.warning,
            stale=self.stale,
            template=self.template,
            lagging=self.lagging,
            r95_below=self.r95_below,
            r99_below=self.r99_below,
            due_from=None if self.due_from is None else self.due_from.timestamp(),
            due_before=None if self.due_before is None else self.due_before.timestamp(),
        )


class ActiveFilters(Filters):
    @model_validator(mode="after")
    def _active(self) -> Self:
        if self.status != "active":
            raise ValueError(f"status is {self.status!r}, but only active panels have an outlook; leave it out")
        return self
