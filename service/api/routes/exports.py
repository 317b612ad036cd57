"""One panel's records and history as CSV, in which no cell can run as a formula."""

from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query, Response

from striation.service.api.dependencies import COSTLY, LifeNumber, Reader, Running, life_number
from striation.service.ingest.folding import Held
from striation.service.ingest.runtime import Service
from striation.service.planning.panel_export import LengthUnit, history_csv, records_csv
from striation.service.store import records

router = APIRouter(prefix="/v1/panels/{panel_id}", dependencies=COSTLY)

_CSV: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}
_Unit = Annotated[LengthUnit, Query(description="Of crack sizes.")]


async def _attachment(
    service: Service, held: Held, life: int | None, write: Callable[..., bytes], unit: LengthUnit, name: str
) -> Response:
    span = records.span_of(held.lives, life_number(held, life))
    body = await service.compute(write, service.database, held.panel, span, unit)
    file = quote(f"{held.panel.id}-{name}.csv", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{file}", "X-Content-Type-Options": "nosniff"}
    return Response(body, headers=headers, media_type="text/csv")


@router.get("/measurements/export", tags=["Measurements"], **_CSV)
async def export_measurements(
    caller: Reader, service: Running, panel_id: str, life: LifeNumber = None, length_unit: _Unit = "mm"
) -> Response:
    """A life's records in cycle order. Of a load it gives only the kind."""
    return await _attachment(service, await service.panel(caller, panel_id), life, records_csv, length_unit, "readings")


@router.get("/history/export", tags=["Prognosis"], **_CSV)
async def export_history(
    caller: Reader, service: Running, panel_id: str, life: LifeNumber = None, length_unit: _Unit = "mm"
) -> Response:
    """The prognosis as of each record of a life. Lives are rounded down, and sizes up."""
    return await _attachment(service, await service.panel(caller, panel_id), life, history_csv, length_unit, "history")
