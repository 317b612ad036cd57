"""Measurement files, sent as the body of a request. docs/files.md gives their forms."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from orjson import Fragment
from pydantic import BaseModel, Field

from striation.engine import Record
from striation.files import Description
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Gateway, Running
from striation.service.api.pages import answer
from striation.service.api.remarks import remarked
from striation.service.api.uploads import FILE_BODY, file_in
from striation.service.callers.definitions import Label
from striation.service.planning import importing
from striation.service.planning.importing import Imported, ImportOptions

router = APIRouter(prefix="/v1", tags=["Measurements"], dependencies=COSTLY)

_PREVIEWED = 5


class PanelImportOptions(ImportOptions):
    panel: Label | None = Field(default=None, description="What the file calls this panel, if not by its id.")


class PanelImport(schemas.Receipt):
    """After a dry run the counts say what would happen, and the prognosis is the one that stands."""

    preview: list[Record] = Field(description="The first few rows, as records.")


class ImportReceipt(PanelImport):
    dry_run: bool
    file: Description


class FleetImportReceipt(BaseModel):
    accepted: int
    duplicates: int
    items: list[PanelImport] = Field(description="One for each panel, in the file's order.")
    dry_run: bool
    file: Description


def _item(imported: Imported) -> dict[str, Any]:
    receipt = imported.receipt
    return {
        **remarked({"accepted": receipt.accepted, "duplicates": receipt.duplicates}, receipt.remarks),
        "prognosis": Fragment(receipt.prognosis),
        "preview": [each.model_dump(mode="json", exclude_none=True) for each in imported.records[:_PREVIEWED]],
    }


@router.post("/panels/{panel_id}/imports", response_model=ImportReceipt, openapi_extra=FILE_BODY)
async def import_panel_file(
    caller: Gateway,
    service: Running,
    request: Request,
    panel_id: str,
    options: Annotated[PanelImportOptions, Query()],
) -> Response:
    """Take one panel's records from a CSV, TSV or xlsx file, all or nothing."""
    await service.poll(caller, panel_id)
    table = await service.compute(importing.read, await file_in(request), options)
    rows, description = await service.compute(importing.rows_of_one, table, panel_id, options.panel)
    done = await importing.import_rows(service, caller, {panel_id: rows}, description, options)
    return answer({**_item(done[panel_id]), "dry_run": options.dry_run, "file": description.model_dump()})


@router.post("/imports", response_model=FleetImportReceipt, openapi_extra=FILE_BODY)
async def import_fleet_file(
    caller: Gateway, service: Running, request: Request, options: Annotated[ImportOptions, Query()]
) -> Response:
    """Take a file with a column of panel ids. One bad row, or one unknown panel, refuses the whole file."""
    table = await service.compute(importing.read, await file_in(request), options)
    groups = await service.compute(importing.rows_by_panel, table)
    done = await importing.import_rows(service, caller, groups, table.description, options)
    items = [_item(each) for each in done.values()]
    totals = {name: sum(item[name] for item in items) for name in ("accepted", "duplicates")}
    return answer({**totals, "items": items, "dry_run": options.dry_run, "file": table.description.model_dump()})
