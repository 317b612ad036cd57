"""Templates: named models. A panel keeps its own copy, so changing a template changes no panel."""

import json
from typing import Any

from fastapi import APIRouter, Response
from orjson import Fragment

from striation.service.api import schemas
from striation.service.api.dependencies import Admin, Reader, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.basics.times import rfc3339
from striation.service.callers.definitions import Name, NewTemplate, no_such_template, resolve_model
from striation.service.ingest.folding import model_bytes
from striation.service.store import templates
from striation.service.store.database import AnyRow

router = APIRouter(prefix="/v1/templates", tags=["Templates"])


def _summary(row: AnyRow) -> dict[str, Any]:
    return {"name": row.name, "updated_at": rfc3339(row.updated_at), "updated_by": row.updated_by}


def template_of(row: AnyRow) -> dict[str, Any]:
    return {**_summary(row), "model": Fragment(row.model)}


@router.put("/{name}", response_model=schemas.Template, responses={201: {"model": schemas.Template}})
async def save_template(caller: Admin, service: Running, name: Name, template: NewTemplate) -> Response:
    """201 for a new name, 200 where a template is replaced."""
    caller.require_whole_fleet()
    model = await service.compute(resolve_model, service.database, None, template.model)
    given = json.dumps(template.model).encode()
    row, is_new = await service.write(templates.save, name, model_bytes(model), caller.name, given)
    return answer(template_of(row), 201 if is_new else 200)


@router.get("", response_model=Page[schemas.TemplateSummary])
async def list_templates(_: Reader, service: Running, limit: Limit = 100, cursor: Cursor = None) -> Response:
    (after,) = key_in(cursor, str) or ("",)
    return page(await service.read(templates.page, after, limit + 1), limit, _summary, lambda row: [row.name])


@router.get("/{name}", response_model=schemas.Template)
async def get_template(_: Reader, service: Running, name: str) -> Response:
    row = await service.read(templates.find, name)
    if row is None:
        raise no_such_template(name)
    return answer(template_of(row))


@router.delete("/{name}", status_code=204)
async def delete_template(caller: Admin, service: Running, name: str) -> None:
    caller.require_whole_fleet()
    if not await service.write(templates.delete, name, caller.name):
        raise no_such_template(name)
