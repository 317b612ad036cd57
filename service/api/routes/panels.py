"""Panels and their lives."""

from typing import Annotated, Any, Literal
from urllib.parse import quote

import orjson
from fastapi import APIRouter, Query, Response
from orjson import Fragment

from striation.engine import Notice
from striation.service.api import schemas
from striation.service.api.dependencies import Admin, Reader, Running, TagFilter, parse_tags
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.api.remarks import DryRun, carried_out, remarked
from striation.service.basics.times import rfc3339
from striation.service.callers.definitions import Label, NewPanel, NewRepair, PanelEdit
from striation.service.ingest import cautions, edits, registration
from striation.service.ingest.folding import Held
from striation.service.ingest.runtime import Service
from striation.service.store import following, panels

router = APIRouter(prefix="/v1/panels", tags=["Panels"])


def _summary(panel: panels.Panel, templates: dict[str | None, following.Marks]) -> dict[str, Any]:
    fields = {name: getattr(panel, name) for name in schemas.PanelSummary.model_fields if name in panel._fields}
    lagging = following.lagging_sections(panel.basis, templates.get(panel.template))
    return {**fields, "lagging_sections": lagging, "created_at": rfc3339(panel.created_at)}


async def whole(service: Service, held: Held, model: bytes | None = None) -> dict[str, Any]:
    """A panel with its model, which is given where it may not be stored."""
    body = await service.read(panels.model_json, held.lives[-1].model_digest) if model is None else model
    templates = await service.read(following.of_templates, [held.panel.template]) if held.panel.template else {}
    return {**_summary(held.panel, templates), "start_cycle": held.lives[-1].start_cycle, "model": Fragment(body)}


def _life(lives: tuple[panels.Life, ...], life: panels.Life, model: bytes) -> dict[str, Any]:
    return {
        "number": life.number,
        "start_cycle": life.start_cycle,
        "end_cycle": lives[life.number].start_cycle if life.number < len(lives) else None,
        "note": life.note,
        "created_at": rfc3339(life.created_at),
        "created_by": life.created_by,
        "model": Fragment(model),
    }


@router.post("", status_code=201, response_model=schemas.Panel, responses={200: {"model": schemas.Panel}})
async def register_panel(caller: Admin, service: Running, definition: NewPanel, dry_run: DryRun = False) -> Response:
    """201 for a new panel, 200 for the same one again or a dry run, 409 where the id has another definition."""
    if dry_run:
        held, change = await service.compute(registration.planned, service.database, caller, definition)
        return answer(await whole(service, held, change.new_life[1] if change and change.new_life else None))
    held, is_new = await service.register(caller, definition)
    location = {"Location": f"/v1/panels/{quote(held.panel.id)}"}
    return answer(await whole(service, held), 201 if is_new else 200, location)


@router.get("", response_model=Page[schemas.PanelSummary])
async def list_panels(
    caller: Reader,
    service: Running,
    asset: str | None = None,
    tag: TagFilter = [],  # noqa: B006
    status: Literal["active", "retired", "all"] = "active",
    template: Label | None = None,
    lagging: Annotated[bool | None, Query(description="Whether it lags behind its template.")] = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """Panels in the order of their ids."""
    (after,) = key_in(cursor, str) or ("",)
    rows = await service.read(
        panels.page,
        assets=caller.narrowed(asset),
        status=None if status == "all" else status,
        tags=parse_tags(tag),
        template=template,
        lagging=lagging,
        after=after,
        limit=limit + 1,
    )
    templates = await service.read(following.of_templates, [panel.template for panel in rows])
    return page(rows, limit, lambda panel: _summary(panel, templates), lambda panel: [panel.id])


@router.get("/{panel_id}", response_model=schemas.Panel)
async def get_panel(caller: Reader, service: Running, panel_id: str) -> Response:
    return answer(await whole(service, await service.panel(caller, panel_id)))


@router.patch("/{panel_id}", response_model=schemas.Panel)
async def edit_panel(caller: Admin, service: Running, panel_id: str, edit: PanelEdit) -> Response:
    """Change how a panel is described. PUT its `model` to correct that."""
    held = await service.edit(caller, panel_id, edits.plan_edit, fields=edit.model_dump(exclude_unset=True))
    return answer(await whole(service, held))


@router.delete("/{panel_id}", status_code=204)
async def retire_panel(caller: Admin, service: Running, panel_id: str) -> None:
    """Take a panel out of the fleet. It takes no new records, and all that it has stays readable."""
    await service.edit(caller, panel_id, edits.plan_edit, fields={"status": panels.RETIRED})


@router.post(
    "/{panel_id}/repairs",
    status_code=201,
    response_model=schemas.Repaired,
    responses={200: {"model": schemas.Repaired}},
)
async def repair_panel(
    caller: Admin, service: Running, panel_id: str, repair: NewRepair, dry_run: DryRun = False
) -> Response:
    """Start a new life after `cycle`. Records up to and at that cycle, even late ones, are the old life's."""
    held, is_new, model = await carried_out(
        service, caller, panel_id, edits.plan_repair, dry_run=dry_run, repair=repair
    )
    warnings = orjson.loads(held.panel.prognosis)["warnings"]
    remarks = [Notice(**each) for each in warnings if each["code"] in cautions.OF_REPAIRS]
    return answer(remarked(_life(held.lives, held.lives[-1], model), remarks), 201 if is_new and not dry_run else 200)


@router.get("/{panel_id}/lives", response_model=Page[schemas.Life])
async def list_lives(
    caller: Reader, service: Running, panel_id: str, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """The panel's lives, oldest first."""
    lives = (await service.panel(caller, panel_id)).lives
    (after,) = key_in(cursor, int) or (0,)
    listed = [life for life in lives if life.number > after][: limit + 1]
    digests = {life.model_digest for life in listed}
    models = {digest: await service.read(panels.model_json, digest) for digest in digests}
    return page(listed, limit, lambda life: _life(lives, life, models[life.model_digest]), lambda life: [life.number])
