"""The catalogue of laws, geometries and ready templates."""

import orjson
from fastapi import APIRouter, Response
from sqlalchemy import Connection

from striation.engine import InputError
from striation.engine.catalogue import Catalogue, ReadyTemplate, list_catalogue, ready_template
from striation.service.api import schemas
from striation.service.api.dependencies import Admin, Reader, Running
from striation.service.api.pages import answer
from striation.service.api.routes.templates import template_of
from striation.service.callers.definitions import Body, Name, resolve_model
from striation.service.callers.problems import RefusalError, shown
from striation.service.ingest.folding import model_bytes
from striation.service.store import templates
from striation.service.store.database import AnyRow

router = APIRouter(prefix="/v1/catalogue", tags=["Catalogue"])


class TemplateCopy(Body):
    save_as: Name


def _ready(name: str) -> ReadyTemplate:
    try:
        return ready_template(name)
    except InputError as error:
        raise RefusalError(404, str(error)) from None


def _save_unless_taken(
    connection: Connection, name: str, model: bytes, author: str | None, given: bytes
) -> tuple[AnyRow, bool]:
    if (row := templates.find(connection, name)) is None:
        return templates.save(connection, name, model, author, given)
    return row, False


@router.get("", response_model=Catalogue)
async def get_catalogue(_: Reader) -> Response:
    """The laws, the geometries and the ready templates, each with its source."""
    return answer(list_catalogue())


@router.get("/templates/{name}", response_model=ReadyTemplate)
async def get_ready_template(_: Reader, service: Running, name: str) -> Response:
    return answer(await service.compute(_ready, name))


@router.post("/templates/{name}/copy", response_model=schemas.Template, responses={201: {"model": schemas.Template}})
async def copy_ready_template(caller: Admin, service: Running, name: str, copy: TemplateCopy) -> Response:
    """Save a ready template as one of the fleet's, from which panels are registered.

    201; 200 where that copy exists already; 409 where the name holds another model.
    """
    caller.require_whole_fleet()
    given = (await service.compute(_ready, name)).model
    model = model_bytes(await service.compute(resolve_model, service.database, None, given))
    row, is_new = await service.write(_save_unless_taken, copy.save_as, model, caller.name, orjson.dumps(given))
    if bytes(row.model) != model:
        raise RefusalError(
            409, f"save_as is {shown(copy.save_as)}, which is another template's name. Choose a new one."
        )
    return answer(template_of(row), 201 if is_new else 200)
