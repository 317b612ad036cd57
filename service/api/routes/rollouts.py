"""Applying a template to panels that are running, and following how far that has got."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Query, Response
from pydantic import AfterValidator, BaseModel, Field, field_validator

from striation.engine import Model
from striation.service.api.dependencies import Admin, Reader, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.api.remarks import DryRun, Remarked, remarked
from striation.service.callers.access import Caller
from striation.service.callers.definitions import Body, Name, Note
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.runtime import Service
from striation.service.planning import applying
from striation.service.planning.teaching import Growths
from striation.service.store import rollouts
from striation.service.store.rollouts import Item, Status

MOST_PANELS = 100_000
MOST_REHEARSED = 200

router = APIRouter(prefix="/v1", tags=["Templates"])

Wait = Annotated[float, Query(ge=0, le=600, description="How long to wait for the last panel before answering.")]


def _each_once(panel_ids: list[str]) -> list[str]:
    panel_id, count = Counter(panel_ids).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{shown(panel_id)} is named {count} times; name each panel once")
    return panel_ids


EACH_ONCE = AfterValidator(_each_once)


class Application(Body):
    panel_ids: Annotated[list[Name], Field(min_length=1, max_length=MOST_PANELS), EACH_ONCE]
    sections: list[str] = Field(
        ["growth"],
        min_length=1,
        max_length=50,
        description="The sections of the template's model that replace each panel's.",
        json_schema_extra={"items": {"type": "string", "enum": list(Model.model_fields)}},
    )
    note: Note | None = Field(None, description="Why. It is kept with each panel's earlier models.")

    @field_validator("sections")
    @classmethod
    def _of_a_model(cls, sections: list[str]) -> list[str]:
        for name in sections:
            if name not in Model.model_fields:
                raise ValueError(f"{shown(name)} is no section of a model; name any of {', '.join(Model.model_fields)}")
        return sections


class RolloutItem(BaseModel):
    panel_id: str
    status: Status
    detail: str | None = Field(description="Why it was refused, or how its growth differs from the template's.")
    r95_before: float | None
    r95_after: float | None


class RolloutSummary(BaseModel):
    id: int | None = Field(description="Null after a dry run.")
    template: str
    sections: list[str]
    note: str | None
    created_at: datetime
    created_by: str | None
    finished: bool
    total: int
    pending: int
    changed: int
    unchanged: int
    refused: int = Field(description="Panels that keep their model, because the sections do not fit them.")


class Rollout(RolloutSummary, Remarked):
    items: list[RolloutItem] = Field(description=f"At most {applying.LISTED} panels, the refused ones first.")


def install(service: Service) -> None:
    service.chores.append(partial(applying.keep_applying, service))


async def _whole(
    service: Service, rollout: rollouts.Rollout, counts: dict[str, int], items: Sequence[Item]
) -> dict[str, Any]:
    remarks = []
    if "growth" in orjson.loads(rollout.sections):
        remarks = (await service.compute(Growths, service.database, rollout.model)).remarks()
    return remarked({**applying.described(rollout, counts), "items": [item._asdict() for item in items]}, remarks)


async def progress(service: Service, caller: Caller, rollout: rollouts.Rollout) -> dict[str, Any]:
    counts = await service.read(rollouts.counts, caller.assets, rollout.pk)
    items = await service.read(rollouts.items_of, caller.assets, rollout.pk, applying.LISTED)
    return await _whole(service, rollout, counts, items)


@router.post("/templates/{name}/apply", response_model=Rollout, responses={202: {"model": Rollout}})
async def apply_template(
    caller: Admin, service: Running, name: Name, body: Application, wait_seconds: Wait = 60, dry_run: DryRun = False
) -> Response:
    """Give each panel these sections of the template, and replay its records. Records are taken all the while.

    200 once every panel has had its turn, or 202 if `wait_seconds` ran out first. The work then goes on, even across a
    restart. A panel that the template learnt from gets the growth that the other panels teach.
    """
    caller.require_whole_fleet()
    rollout = await service.read(applying.drafted, caller, name, **body.model_dump())
    if dry_run:
        if (count := len(body.panel_ids)) > MOST_REHEARSED:
            raise RefusalError(422, f"panel_ids has {count} panels. A dry run takes at most {MOST_REHEARSED}.")
        async with service.admission.turn(apply_template):
            items = await applying.rehearse(service, rollout, body.panel_ids)
        items.sort(key=lambda item: (item.status != "refused", item.panel_id))
        return answer(await _whole(service, rollout, Counter(item.status for item in items), items))
    rollout = await service.write(applying.store, rollout, body.panel_ids)
    await applying.follow(service, rollout, wait_seconds)
    told = await progress(service, caller, rollout)
    return answer(told, 200 if told["finished"] else 202)


@router.get("/rollouts", response_model=Page[RolloutSummary])
async def list_rollouts(caller: Reader, service: Running, limit: Limit = 20, cursor: Cursor = None) -> Response:
    """Each time that a template was applied, newest first."""
    older = [rollouts.rollouts.c.pk < pk for pk in key_in(cursor, int) or ()]
    found = await service.read(rollouts.page, caller.assets, *older, limit=limit + 1)
    counts = {each.pk: await service.read(rollouts.counts, caller.assets, each.pk) for each in found[:limit]}
    return page(found, limit, lambda each: applying.described(each, counts[each.pk]), lambda each: [each.pk])


@router.get("/rollouts/{rollout_id}", response_model=Rollout)
async def get_rollout(caller: Reader, service: Running, rollout_id: Annotated[int, Path(ge=1, le=10**15)]) -> Response:
    if (rollout := await service.read(rollouts.find, caller.assets, rollout_id)) is None:
        raise RefusalError(404, f"rollout_id is {rollout_id}, which names no rollout. GET /v1/rollouts lists them.")
    return answer(await progress(service, caller, rollout))
