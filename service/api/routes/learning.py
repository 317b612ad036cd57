"""Learning a template from the records of other panels."""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import Connection

from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Admin, Running
from striation.service.api.pages import answer
from striation.service.api.routes.rollouts import EACH_ONCE, Rollout, Wait, progress
from striation.service.api.routes.templates import template_of
from striation.service.callers.access import Caller
from striation.service.callers.definitions import Body, Name, no_such_template
from striation.service.planning import applying, teaching
from striation.service.store import panels, rollouts, templates
from striation.service.store.database import AnyRow
from striation.service.store.lessons import Lesson

MOST_PANELS = 2_000

router = APIRouter(prefix="/v1/templates", tags=["Templates"], dependencies=COSTLY)


class Learning(Body):
    panel_ids: Annotated[list[Name], Field(min_length=1, max_length=MOST_PANELS), EACH_ONCE] = Field(
        description="Failed or still running. Every life of each panel counts as one crack."
    )
    save_as: Name = Field(description="The name of the learnt template. One of that name is replaced.")
    apply: bool = Field(False, description="Also apply the learnt growth to those of the panels that are active.")


class LearntTemplate(schemas.Template):
    unused_panel_ids: list[str] = Field(description="Panels whose readings show no clear growth.")
    rollout: Rollout | None = Field(None, description="With `apply`.")


@router.post("/{name}/learn", status_code=201, response_model=LearntTemplate)
async def learn_template(
    caller: Admin, service: Running, name: str, learning: Learning, wait_seconds: Wait = 60
) -> Response:
    """Save this template under a new name, with the growth of a new panel learnt from these panels."""
    caller.require_whole_fleet()
    source = await service.read(templates.find, name)
    if source is None:
        raise no_such_template(name)
    model, lesson, unused = await service.compute(teaching.learnt, service.database, source.model, learning.panel_ids)
    row, rollout = await service.write(_save, caller, learning, model, lesson)
    told = {**template_of(row), "unused_panel_ids": unused}
    if rollout is not None:
        await applying.follow(service, rollout, wait_seconds)
        told["rollout"] = await progress(service, caller, rollout)
    return answer(told, 201)


def _save(
    connection: Connection, caller: Caller, learning: Learning, model: bytes, lesson: Lesson
) -> tuple[AnyRow, rollouts.Rollout | None]:
    """In one transaction, so that a template is never learnt and then left unapplied."""
    row, _ = teaching.save(connection, learning.save_as, model, lesson, caller.name)
    if not learning.apply:
        return row, None
    found = (panels.find(connection, panel_id) for panel_id in learning.panel_ids)
    active = [panel.id for panel in found if panel is not None and panel.status == panels.ACTIVE]
    note = f"Learnt from {len(learning.panel_ids)} panels."
    return row, applying.store(connection, applying.draft(caller, row, ["growth"], note), active)
