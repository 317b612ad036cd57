"""What is due: by month and asset, and as a calendar that other programs subscribe to."""

from datetime import date
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from striation.service.api.dependencies import COSTLY, Reader, Running
from striation.service.api.filters import ActiveFilters
from striation.service.api.pages import answer
from striation.service.callers import links
from striation.service.callers.access import ANYONE, Caller
from striation.service.ingest.runtime import Service
from striation.service.planning import schedule
from striation.service.planning.calendar import calendar
from striation.service.planning.standing import Condition

router = APIRouter(tags=["Fleet"])

_FEED = "calendar.ics"
_AS_CALENDAR: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/calendar": {"schema": {"type": "string"}}}}},
}


class DueQuery(ActiveFilters):
    months: int = Field(12, ge=1, le=120, description="Calendar months in UTC, counting the present one.")


class FeedQuery(DueQuery):
    signer: str | None = Field(None, description="From `/v1/fleet/calendar-link`, as is `signature`.")
    signature: str = ""


class DuePanel(BaseModel):
    panel_id: str
    due_on: date | None
    condition: Condition


class DueOnAsset(BaseModel):
    asset: str | None
    count: int
    panels: list[DuePanel] = Field(description=f"The first {schedule.PANELS_AN_ASSET} by date.")


class DueGroup(BaseModel):
    count: int
    assets: list[DueOnAsset] = Field(description="By their first date.")


class DueMonth(DueGroup):
    month: str = Field(examples=["2027-01"])


class DueByMonth(BaseModel):
    """Each panel counts once."""

    overdue: DueGroup = Field(description="With the panels that are critical, whatever their date.")
    months: list[DueMonth]
    later: int = Field(description="Due after the last month, or never.")
    undated: int = Field(description="Without a pace, so they may be due at any time.")


class CalendarLink(BaseModel):
    path: str = Field(description="From the service's root. Whoever has it can read this calendar.")


@router.get("/v1/fleet/due", response_model=DueByMonth, dependencies=COSTLY)
async def get_due(caller: Reader, service: Running, query: Annotated[DueQuery, Query()]) -> Response:
    """The panels whose `r95` runs out in each coming month, by asset."""
    return answer(await service.compute(schedule.by_month, service.database, query.selection(caller), query.months))


@router.get("/v1/fleet/calendar", dependencies=COSTLY, **_AS_CALENDAR)
async def get_calendar(caller: Reader, service: Running, query: Annotated[DueQuery, Query()]) -> Response:
    """The same panels in iCalendar's form. One that is overdue or critical stands on today's date."""
    return await _calendar(caller, service, query)


@router.get("/v1/fleet/calendar-link", response_model=CalendarLink)
async def get_calendar_link(
    caller: Reader, service: Running, request: Request, query: Annotated[DueQuery, Query()]
) -> Response:
    """An address of that calendar for programs that cannot send a key. It works until the caller's key is revoked."""
    signed = await service.read(links.signed, caller, request.query_params.multi_items())
    return answer({"path": f"{_FEED}?{urlencode(signed)}".rstrip("?")})


@router.get(f"/{_FEED}", **_AS_CALENDAR)
async def get_calendar_feed(service: Running, request: Request, query: Annotated[FeedQuery, Query()]) -> Response:
    """The calendar behind a link."""
    await service.keyring.ensure_current()
    is_open = service.keyring.is_open
    caller = ANYONE if is_open else await service.read(links.signer, request.query_params.multi_items())
    async with service.admission.turn(_FEED):
        return await _calendar(caller, service, query)


async def _calendar(caller: Caller, service: Service, query: DueQuery) -> Response:
    body = await service.compute(calendar, service.database, query.selection(caller), query.months)
    headers = {
        "Content-Disposition": 'attachment; filename="due.ics"',
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, no-cache",
    }
    return Response(body, headers=headers, media_type="text/calendar")
