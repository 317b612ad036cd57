"""What the service says of one panel: RUL, posterior, history and forecast."""

from datetime import datetime
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Query, Request, Response
from orjson import Fragment
from pydantic import BaseModel, Field

from striation.engine import Forecast, Posterior
from striation.service.api import schemas
from striation.service.api.busy import BusyRoute
from striation.service.api.dependencies import COSTLY, LifeNumber, Reader, Running, life_number, service_of
from striation.service.api.moments import Moment
from striation.service.api.openapi import query_parameters
from striation.service.api.pages import Cursor, LongLimit, Order, Page, answer, key_in, page
from striation.service.basics import limits
from striation.service.basics.times import rfc3339
from striation.service.callers.access import Caller
from striation.service.callers.problems import RefusalError
from striation.service.ingest.parsing import validated
from striation.service.ingest.runtime import Service
from striation.service.ingest.summary import warned
from striation.service.store import audit, records, timeline
from striation.service.store.database import AnyRow
from striation.service.store.records import Span

router = APIRouter(prefix="/v1/panels/{panel_id}", tags=["Prognosis"])
busy = APIRouter(prefix=router.prefix, tags=router.tags, route_class=BusyRoute)


class RulQuery(BaseModel):
    reliability: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [], max_length=limits.RELIABILITIES, description="Adds `rul_at`. Repeatable."
    )
    at: Moment | None = Field(None, description="Give what the service said at this past time.")


class PastPrognosis(schemas.PastPrognosis):
    """The prognosis from the records up to and including one of them."""

    observed_at: datetime | None = Field(None, description="Of that record, with `times`; null if it has none.")
    received_at: datetime | None = Field(None, description="Of that record, with `times`.")


def _validators(row: Any) -> dict[str, str]:
    # The time tells apart equal revisions of a panel in a database that was made anew.
    return {"ETag": f'"{row.revision}-{round(row.updated_at * 1e6):x}"', "Cache-Control": "no-cache"}


# Polling is the busiest route, so its rare query parameters are parsed only when there are any.
@busy.get(
    "/rul",
    response_model=schemas.Prognosis,
    responses={304: {"description": "Unchanged since the ETag in If-None-Match."}},
    openapi_extra=query_parameters(RulQuery),
)
async def get_rul(caller: Reader, request: Request, panel_id: str) -> Response:
    """The current prognosis, with an `ETag`."""
    service = service_of(request)
    query = None
    if request.scope["query_string"]:
        given = request.query_params
        query = validated(RulQuery, {"reliability": given.getlist("reliability"), "at": given.get("at")})
        if query.at is not None:
            return await _said_at(service, caller, panel_id, query.at, query.reliability)

    row = await service.poll(caller, panel_id)
    headers = _validators(row)
    seen = request.headers.get("if-none-match", "")
    if headers["ETag"] in seen or seen == "*":
        return Response(status_code=304, headers=headers)
    if query is None or not query.reliability:
        return answer(row.prognosis, headers=headers)
    async with service.admission.turn(panel_id):
        held = await service.panel(caller, panel_id)
        prognosis = await service.compute((await service.belief(held)).prognosis, tuple(query.reliability))
    return answer(warned(prognosis, held.panel), headers=_validators(held.panel))


async def _said_at(
    service: Service, caller: Caller, panel_id: str, at: datetime, reliabilities: list[float]
) -> Response:
    if reliabilities:
        raise RefusalError(422, "at gives a stored prognosis, which has no other reliability. Leave one out.")
    panel = (await service.panel(caller, panel_id)).panel
    said = await service.read(audit.said, panel.pk, at.timestamp())
    if said is None:
        detail = f"at is {at.isoformat()}, before the panel was registered at {rfc3339(panel.created_at)}."
        raise RefusalError(404, detail)
    return answer(said)


@router.get("/posterior", response_model=Posterior, dependencies=COSTLY)
async def get_posterior(caller: Reader, service: Running, panel_id: str, life: LifeNumber = None) -> Response:
    """What the records say of the model's uncertain parameters."""
    held = await service.panel(caller, panel_id)
    belief = await service.belief(held, life_number(held, life))
    return answer(await service.compute(belief.posterior))


@router.get("/forecast", response_model=Forecast, dependencies=COSTLY)
async def get_forecast(
    caller: Reader,
    service: Running,
    panel_id: str,
    points: Annotated[int, Query(ge=2, le=1000)] = 50,
    horizon_cycles: Annotated[
        float | None, Query(gt=0, le=1e12, description="By default, until nearly all samples have failed.")
    ] = None,
) -> Response:
    """Crack-size bands and the probability of survival against future cycles."""
    belief = await service.belief(await service.panel(caller, panel_id))
    return answer(await service.compute(belief.forecast, points=points, horizon_cycles=horizon_cycles))


@router.get("/history", response_model=Page[PastPrognosis])
async def get_history(
    caller: Reader,
    service: Running,
    panel_id: str,
    life: LifeNumber = None,
    every: Annotated[int, Query(ge=1, le=10**9, description="Thin a long history to every n-th record.")] = 1,
    times: Annotated[bool, Query(description="Add each record's times. `since` and `until` do so too.")] = False,
    since: Annotated[Moment | None, Query(description="By `observed_at`, or else by `received_at`.")] = None,
    until: Annotated[Moment | None, Query(description="Likewise. This time itself is left out.")] = None,
    order: Order = "asc",
    limit: LongLimit = 1000,
    cursor: Cursor = None,
) -> Response:
    """The prognosis as of each record, in cycle order, as if the records had come in that order."""
    held = await service.panel(caller, panel_id)
    low, high = records.span_of(held.lives, life_number(held, life))
    if (key := key_in(cursor, bytes)) is not None:
        low, high = (low, min(high, key[0])) if order == "desc" else (max(low, records.just_after(key[0])), high)
    span = Span(low, high)
    options: dict[str, Any] = {"every": every, "descending": order == "desc", "limit": limit + 1}
    if not (times or since or until):
        rows = await service.read(records.history_page, held.panel, span, **options)
        return page(rows, limit, lambda row: Fragment(row.prognosis), lambda row: [row.place])
    if since and until and until <= since:
        raise RefusalError(422, f"until is {until.isoformat()}. Give a time after since, {since.isoformat()}.")
    rows = await service.read(timeline.timed_history_page, held.panel, span, since=since, until=until, **options)
    return page(rows, limit, _with_times, lambda row: [row.place])


def _with_times(row: AnyRow) -> Fragment:
    times = orjson.dumps({"observed_at": row.observed_at, "received_at": rfc3339(row.received_at)})
    return Fragment(row.prognosis[:-1] + b"," + times[1:])
