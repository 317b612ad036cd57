"""Correcting a panel without losing its records: its model, its sensors and its repairs."""

from datetime import datetime
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Query, Response
from orjson import Fragment
from pydantic import BaseModel, Field

from striation.engine import Model, Notice
from striation.engine.basics.schema import MAX_CYCLE
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Admin, Reader, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.api.remarks import DryRun, Remarked, carried_out, remarked
from striation.service.api.routes.panels import whole
from striation.service.basics.times import rfc3339
from striation.service.callers.corrections import ModelCorrection, NewSensor
from striation.service.callers.definitions import Label
from striation.service.ingest import corrections
from striation.service.ingest.corrections import Corrected
from striation.service.ingest.runtime import Service
from striation.service.planning.teaching import Growths
from striation.service.store import panels, templates
from striation.service.store.corrections import Cause, versions
from striation.service.store.database import AnyRow

router = APIRouter(prefix="/v1/panels/{panel_id}", tags=["Panels"])

Reason = Annotated[str | None, Query(max_length=2000, pattern=r"^[^\x00]*$", description="Kept in the audit trail.")]
CycleInPath = Annotated[int, Path(ge=0, le=MAX_CYCLE)]


class CorrectedPanel(schemas.Panel, Remarked):
    dry_run: bool
    changed: list[str] = Field(description="The sections that differ from before, and `start_cycle` if it does.")
    before: schemas.Prognosis
    after: schemas.Prognosis


class ModelVersion(BaseModel):
    at: datetime = Field(description="With this as `at`, GET rul gives the first prognosis under this model.")
    author: str | None
    cause: Cause
    life: int
    start_cycle: int
    template: str | None
    note: str | None
    model: Model


async def _told(service: Service, done: Corrected, *, dry_run: bool) -> dict[str, Any]:
    return {
        **await whole(service, done.held, done.model),
        "dry_run": dry_run,
        "changed": done.changed,
        "before": Fragment(done.before.prognosis),
        "after": Fragment(done.held.panel.prognosis),
    }


@router.put("/model", response_model=CorrectedPanel, dependencies=COSTLY)
async def correct_model(
    caller: Admin, service: Running, panel_id: str, correction: ModelCorrection, dry_run: DryRun = False
) -> Response:
    """Change the current life's model or start, and replay its records, as if it had been registered so."""
    await service.poll(caller, panel_id)
    sections, remarks = correction.model or {}, []
    given: dict[str, Any] = {"correction": correction}
    name = None if "growth" in sections else correction.template
    if name is not None and (template := await service.read(templates.find, name)) is not None:
        growths = await service.compute(Growths, service.database, template.model)
        remarks = growths.remarks()
        if (own := await service.compute(growths.without, panel_id)) is not None:
            given["growth"], remarks = own[0], [own[1]]
    done = await carried_out(service, caller, panel_id, corrections.plan_correction, dry_run=dry_run, **given)
    if "growth" in sections and (await service.compute(Growths, service.database, done.model)).taught_by(panel_id):
        message = (
            "This growth was learnt from this panel, whose records thus count twice, so its bounds are too tight. "
            "Apply the template instead, which leaves them out."
        )
        remarks = [Notice("records_count_twice", message)]
    return answer(remarked(await _told(service, done, dry_run=dry_run), remarks))


@router.put("/sensors/{sensor}", response_model=CorrectedPanel, dependencies=COSTLY)
async def put_sensor(
    caller: Admin, service: Running, panel_id: str, sensor: Label, body: NewSensor, dry_run: DryRun = False
) -> Response:
    """Add a sensor to the current life's model, or replace the one of this name. The others stay."""
    done = await carried_out(service, caller, panel_id, corrections.plan_sensor, dry_run=dry_run, name=sensor, new=body)
    return answer(await _told(service, done, dry_run=dry_run))


@router.get("/models", response_model=Page[ModelVersion])
async def list_models(
    caller: Reader, service: Running, panel_id: str, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """Each model that the panel has had, oldest first, with who gave it, when and why."""
    panel = (await service.panel(caller, panel_id)).panel
    (after,) = key_in(cursor, int) or (0,)
    rows = await service.read(versions, panel, after=after, limit=limit + 1)
    models = {digest: await service.read(panels.model_json, digest) for digest in {row.model_digest for row in rows}}

    def item(row: AnyRow) -> dict[str, Any]:
        fields = {name: getattr(row, name) for name in ModelVersion.model_fields if name != "model"}
        return {**fields, "at": rfc3339(row.at), "model": orjson.Fragment(models[row.model_digest])}

    return page(rows, limit, item, lambda row: [row.pk])


@router.delete("/repairs/{cycle}", response_model=schemas.Panel, dependencies=COSTLY)
async def undo_repair(
    caller: Admin, service: Running, panel_id: str, cycle: CycleInPath, reason: Reason = None
) -> Response:
    """Take back a repair. The records after it join the life before, under its model as since corrected."""
    held = await service.edit(caller, panel_id, corrections.plan_repair_undone, cycle=cycle, reason=reason)
    return answer(await whole(service, held))
