"""The fleet: its prognoses with the most urgent first, its assets, and what is coming."""

from datetime import date, datetime
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Reader, Running
from striation.service.api.filters import ActiveFilters, Filters, StrictQuery
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.basics.times import now
from striation.service.callers.problems import RefusalError
from striation.service.planning import outlook
from striation.service.planning.export import export
from striation.service.planning.standing import Condition, standings_of
from striation.service.store import fleet, following
from striation.service.store.panels import Panel

router = APIRouter(prefix="/v1/fleet", tags=["Fleet"])

_DEFAULT_DAYS = 30.0
_Days = Annotated[float | None, Field(gt=0, le=3660, description="The default, with 30 days.")]
_Cycles = Annotated[float | None, Field(gt=0, le=1e12, description="Counted from each panel's own `cycle`.")]


class SortedFilters(Filters):
    sort: fleet.Sort = Field(
        "r95",
        description="A null RUL or date sorts as the greatest. `urgency` has the critical panels first, then the "
        "others by due date, then those without one by `r95`.",
    )
    order: Literal["asc", "desc"] = "asc"


class FleetQuery(SortedFilters):
    limit: Limit = 100
    cursor: Cursor = None


class OutlookQuery(ActiveFilters):
    period_days: _Days = None
    period_cycles: _Cycles = None
    periods: int = Field(12, ge=1, le=120)


class AssetsQuery(StrictQuery):
    asset: str | None = None
    horizon_days: _Days = None
    horizon_cycles: _Cycles = None
    limit: Limit = 100
    cursor: Cursor = None


class Lives(BaseModel):
    """`rul` in another unit, and like it counted from the last record."""

    r95: float | None
    r99: float | None
    median: float | None


class Today(BaseModel):
    """The estimate for now, if the panel has kept its pace since its last record."""

    cycle: int
    unreported_cycles: int
    r95: float | None
    r99: float | None
    r95_days: int | None = Field(description="From today's date to `due_on`: negative once that has passed.")
    probability_critical: float


class FleetItem(schemas.Prognosis):
    asset: str | None
    tags: dict[str, str]
    template: str | None
    lagging_sections: list[str] = Field(description="Those that the template has changed since the panel took them.")
    condition: Condition = Field(description="The first of these that holds.")
    stale: bool = Field(description="No reading has come for the panel's `stale_after_seconds`, or its interval.")
    stale_at: datetime | None
    last_reading_at: datetime | None
    due_at: datetime | None = Field(description="When `r95` runs out at `cycles_per_day`.")
    due_on: date | None = Field(description="The date of `due_at` in UTC.")
    last_record_at: datetime | None
    cycles_per_day: float | None
    cycles_per_day_source: Literal["declared", "estimated"] | None
    inspection_interval_days: float | None
    inspection_due_on: date | None
    flight_hours_per_cycle: float | None
    rul_days: Lives | None
    rul_flight_hours: Lives | None
    today: Today | None = Field(description="Null without a pace, and for a retired panel.")


class FirstDue(BaseModel):
    """By date, or by `r95` where a panel of the asset has no pace."""

    panel_id: str
    r95: float | None
    due_at: datetime | None


class AssetItem(BaseModel):
    asset: str
    panels: int
    panels_stale: int
    panels_without_pace: int
    first_due: FirstDue
    probability_any_critical: float | None = Field(
        description="Within the horizon, assuming that the panels fail independently. Null where the horizon is "
        "in days and a panel has no pace."
    )
    expected_critical: float | None = Field(description="Also an upper bound on that, whatever the dependence.")


class Period(BaseModel):
    ends_at: datetime | None
    ends_after_cycles: float | None
    expected_new_critical: float
    expected_critical: float = Field(description="By the period's end, with those that are critical now.")


class Outlook(BaseModel):
    """The expected number of panels that become critical if none is repaired."""

    panels: int
    panels_without_pace: int = Field(description="Those left out, since days cannot be turned into their cycles.")
    expected_critical_now: float
    periods: list[Period]


def _span(name: str, days: float | None, cycles: float | None) -> tuple[float, outlook.Unit]:
    if days is not None and cycles is not None:
        raise RefusalError(422, f"{name}_days is {days:g} and {name}_cycles is {cycles:g}. Give only one.")
    return (days or _DEFAULT_DAYS, "days") if cycles is None else (cycles, "cycles")


@router.get("", response_model=Page[FleetItem])
async def list_fleet(caller: Reader, service: Running, query: Annotated[FleetQuery, Query()]) -> Response:
    """Each panel's prognosis and standing; by default the active panels, least `r95` first."""
    selection, ordering = query.selection(caller), f"{query.sort} {query.order}"
    after = key_in(query.cursor, str, *fleet.KEY_TYPES[query.sort])
    if after is not None and after[0] != ordering:
        raise RefusalError(422, f"cursor belongs to another sort than {ordering}. Start again without it.")
    rows = await service.read(
        fleet.page,
        selection,
        sort=query.sort,
        descending=query.order == "desc",
        after=after and after[1:],
        limit=query.limit + 1,
    )
    standings = dict(zip((panel.pk for panel in rows), standings_of(rows, selection.now), strict=True))
    names = {panel.template for panel in rows} - {None}
    templates = await service.read(following.of_templates, names) if names else {}

    def item(panel: Panel) -> orjson.Fragment:
        lagging = following.lagging_sections(panel.basis, templates.get(panel.template))
        added = {**standings[panel.pk], "template": panel.template, "lagging_sections": lagging}
        return orjson.Fragment(panel.prognosis[:-1] + b"," + orjson.dumps(added)[1:])

    return page(rows, query.limit, item, lambda panel: [ordering, *fleet.key_of(panel, query.sort)])


@router.get(
    "/export",
    response_class=Response,
    dependencies=COSTLY,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_fleet(caller: Reader, service: Running, query: Annotated[SortedFilters, Query()]) -> Response:
    """The same list, whole, as CSV in which no cell can run as a formula."""
    body = await service.compute(
        export, service.database, query.selection(caller), query.sort, descending=query.order == "desc"
    )
    headers = {"Content-Disposition": 'attachment; filename="fleet.csv"', "X-Content-Type-Options": "nosniff"}
    return Response(body, headers=headers, media_type="text/csv")


@router.get("/assets", response_model=Page[AssetItem], dependencies=COSTLY)
async def list_assets(caller: Reader, service: Running, query: Annotated[AssetsQuery, Query()]) -> Response:
    """Each asset by name: its first panel due, and the probability that any becomes critical within a horizon.

    That probability assumes that the panels fail independently. Shared loads or material make it too high.
    """
    horizon, unit = _span("horizon", query.horizon_days, query.horizon_cycles)
    (after,) = key_in(query.cursor, str) or ("",)
    names = await service.read(fleet.asset_names, caller.narrowed(query.asset), after, query.limit + 1)
    lines = await service.compute(outlook.roll_up, service.database, names, horizon, unit, now())
    # Where an asset has vanished meanwhile, a shorter page still leads on to the next.
    limit = max(len(lines) - 1, 1) if len(names) > query.limit else query.limit
    return page(lines, limit, lambda line: line, lambda line: [line["asset"]])


@router.get("/outlook", response_model=Outlook, dependencies=COSTLY)
async def get_outlook(caller: Reader, service: Running, query: Annotated[OutlookQuery, Query()]) -> Response:
    """The expected number of panels that become critical in each coming period."""
    period, unit = _span("period", query.period_days, query.period_cycles)
    selection = query.selection(caller)
    return answer(
        await service.compute(outlook.expected_criticals, service.database, selection, period, unit, query.periods)
    )
