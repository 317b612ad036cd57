"""Learning a template from the records of other panels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field, field_validator

from striation.engine import InputError, Model
from striation.engine.learning import PanelHistory
from striation.engine.learning.fleet import lesson_of
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Admin, Running
from striation.service.api.pages import answer
from striation.service.api.routes.templates import template_of
from striation.service.callers.definitions import Body, Name, no_such_template
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest import edits, folding
from striation.service.store import records, templates
from striation.service.store.database import Database

MOST_PANELS = 2_000

router = APIRouter(prefix="/v1/templates", tags=["Templates"], dependencies=COSTLY)


class Learning(Body):
    panel_ids: Annotated[list[Name], Field(min_length=1, max_length=MOST_PANELS)] = Field(
        description="Failed or still running. Every life of each panel counts as one crack."
    )
    save_as: Name = Field(description="The name of the learnt template. One of that name is replaced.")

    @field_validator("panel_ids")
    @classmethod
    def _each_once(cls, panel_ids: list[str]) -> list[str]:
        panel_id, count = Counter(panel_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{shown(panel_id)} is named {count} times; name each panel once")
        return panel_ids


class LearntTemplate(schemas.Template):
    unused_panel_ids: list[str] = Field(description="Panels whose readings show no clear growth.")


@router.post("/{name}/learn", status_code=201, response_model=LearntTemplate)
async def learn_template(caller: Admin, service: Running, name: str, learning: Learning) -> Response:
    """Save this template under a new name, with the growth of a new panel learnt from these panels."""
    caller.require_whole_fleet()
    source = await service.read(templates.find, name)
    if source is None:
        raise no_such_template(name)
    model, unused = await service.compute(_learnt, service.database, source.model, learning.panel_ids)
    row, _ = await service.write(templates.save, learning.save_as, folding.model_bytes(model), caller.name)
    return answer({**template_of(row), "unused_panel_ids": unused}, 201)


def _learnt(database: Database, template: bytes, panel_ids: Sequence[str]) -> tuple[Model, list[str]]:
    owners: list[str] = []

    def histories() -> Iterator[PanelHistory]:
        """One life at a time, so that a large fleet's records are never all in memory."""
        for index, panel_id in enumerate(panel_ids):
            if (held := edits.load(database, panel_id)) is None:
                raise RefusalError(422, f"panel_ids[{index}] is {shown(panel_id)}, which names no panel. Leave it out.")
            for life in held.lives:
                entries = folding.entries(database, held.panel, records.span_of(held.lives, life.number))
                owners.append(panel_id)
                own = folding.model_of(database, life.model_digest)
                yield PanelHistory([entry.record for entry in entries], life.start_cycle, own)

    try:
        model, used = lesson_of(Model.model_validate_json(template), histories())
    except InputError as error:
        raise RefusalError(422, f"panel_ids is {shown(panel_ids)}: {error.message}") from None
    teachers = {owners[index] for index in used}
    return model, [panel_id for panel_id in panel_ids if panel_id not in teachers]
