"""Restarts of a panel's counter. Once one is declared, records are kept and served at their true counts."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter, Response
from orjson import Fragment
from pydantic import BaseModel, Field

from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Admin, Reader, Running
from striation.service.api.pages import Page, answer
from striation.service.api.remarks import DryRun, Remarked, carried_out, remarked
from striation.service.api.routes.corrections import CycleInPath, Reason
from striation.service.basics.times import rfc3339
from striation.service.callers.corrections import NewRestart
from striation.service.ingest import restarts
from striation.service.ingest.counters import restarts_of

router = APIRouter(prefix="/v1/panels/{panel_id}/restarts", tags=["Measurements"], dependencies=COSTLY)


class Restart(BaseModel):
    cycle: int
    counter: int
    sensors: list[str] | None
    note: str | None
    created_at: datetime
    created_by: str | None


class Suggestion(BaseModel):
    """Where the counts fall back. That may also be a late record."""

    cycle: int = Field(description="The last count before the fall. The true count at a restart is this or more.")
    first_record: int
    records: int = Field(description="How many would move.")


class Restarts(Page[Restart]):
    suggestion: Suggestion | None


class RecordsMoved(Remarked):
    dry_run: bool
    moved: int
    before: schemas.Prognosis
    after: schemas.Prognosis


def _told(moved: restarts.Moved, *, dry_run: bool) -> dict[str, Any]:
    prognoses = {"before": Fragment(moved.before.prognosis), "after": Fragment(moved.after.prognosis)}
    return remarked({"dry_run": dry_run, "moved": moved.records, **prognoses}, moved.remarks)


@router.get("", response_model=Restarts)
async def list_restarts(caller: Reader, service: Running, panel_id: str) -> Response:
    """The declared restarts, oldest first, and a suggestion for one that is not declared."""
    held = await service.panel(caller, panel_id)
    items = [
        {name: getattr(each, name) for name in Restart.model_fields} | {"created_at": rfc3339(each.created_at)}
        for each in restarts_of(held.panel)
    ]
    found = await service.compute(restarts.suggestion, service.database, held)
    return answer({"items": items, "next": None, "suggestion": found and found._asdict()})


@router.post("", status_code=201, response_model=RecordsMoved, responses={200: {"model": RecordsMoved}})
async def declare_restart(
    caller: Admin, service: Running, panel_id: str, restart: NewRestart, dry_run: DryRun = False
) -> Response:
    """Add `cycle` minus `counter` to the records made since the restart: those stored, and those still to come.

    200 after a dry run, and where the same restart is declared already.
    """
    moved = await carried_out(service, caller, panel_id, restarts.plan_restart, dry_run=dry_run, new=restart)
    return answer(_told(moved, dry_run=dry_run), 201 if moved.is_new and not dry_run else 200)


@router.delete("/{cycle}", response_model=RecordsMoved)
async def undo_restart(
    caller: Admin, service: Running, panel_id: str, cycle: CycleInPath, reason: Reason = None
) -> Response:
    """Take back the last restart. Its records go back to where they would be without it."""
    moved = await service.edit(caller, panel_id, restarts.plan_restart_undone, cycle=cycle, reason=reason)
    return answer(_told(moved, dry_run=False))
