"""Registering many panels from a spreadsheet. docs/files.md gives its form."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from striation.service.api.dependencies import COSTLY, Admin, Running
from striation.service.api.pages import answer
from striation.service.api.remarks import Remarked, remarked
from striation.service.api.uploads import FILE_BODY, file_in
from striation.service.callers.problems import RefusalError
from striation.service.planning import registering
from striation.service.planning.registering import Candidate, SheetOptions

router = APIRouter(prefix="/v1", tags=["Panels"], dependencies=COSTLY)


class Registration(Remarked):
    row: int
    id: str
    status: Literal["new", "exists"]
    asset: str | None
    template: str
    tags: dict[str, str]
    r95: float | None


class Registrations(BaseModel):
    dry_run: bool
    registered: int = Field(description="After a dry run, how many would be.")
    existing: int
    columns: dict[str, str] = Field(description="What each header was taken for.")
    items: list[Registration]


def _item(candidate: Candidate) -> dict[str, Any]:
    fields = candidate.definition.model_dump(include={"id", "asset", "template", "tags"})
    status = "new" if candidate.is_new else "exists"
    return remarked({"row": candidate.row, **fields, "status": status, "r95": candidate.r95}, candidate.remarks)


@router.post("/registrations", response_model=Registrations, openapi_extra=FILE_BODY)
async def register_panels(
    caller: Admin, service: Running, request: Request, options: Annotated[SheetOptions, Query()]
) -> Response:
    """Register a panel for each row of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    data = await file_in(request)
    candidates, columns = await service.compute(registering.checked, service.database, caller, data, options)
    new = [candidate for candidate in candidates if candidate.is_new]
    service.jobs.hand_over(is_binding=True)  # A caller who leaves now must not leave half a file registered.
    for stored, candidate in enumerate(() if options.dry_run else new):
        try:
            await service.register(caller, candidate.definition)
        except RefusalError as refusal:
            if not stored:
                raise
            # Only an outage, or another writer since the check, gets here. A 4xx would claim that nothing changed.
            detail = (
                f"{stored} of {len(new)} panels were registered when row {candidate.row} failed. Send the file again."
            )
            raise RefusalError(503, f"{detail} The cause: {refusal.detail}", retry_after=1) from None
    counts = {"registered": len(new), "existing": len(candidates) - len(new)}
    return answer({"dry_run": options.dry_run, **counts, "columns": columns, "items": list(map(_item, candidates))})
