"""Health, metrics, the caller's own key, and the audit trail."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse

from striation.service.api import schemas
from striation.service.api.dependencies import Reader, Running
from striation.service.api.pages import Cursor, Limit, Page, answer, key_in, page
from striation.service.basics import metrics
from striation.service.basics.times import rfc3339
from striation.service.callers.problems import RefusalError
from striation.service.planning import fleet_metrics
from striation.service.store import audit
from striation.service.store.database import AnyRow

_NO_METRICS = b"# Every metric counts the whole fleet. Use a key that is not limited to assets.\n"

router = APIRouter(tags=["Operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=schemas.Health)
async def get_health() -> Response:
    """The process lives."""
    return answer({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=schemas.Health)
async def get_readiness(
    service: Running,
    exclude: Annotated[
        Literal["mqtt"] | None, Query(description="Leave the broker out, as a balancer of HTTP requests should.")
    ] = None,
) -> Response:
    """200 while the kernels are compiled, the database answers, and no listener, MQTT bridge or queue is stuck."""
    if not service.is_warm:
        raise RefusalError(503, "The kernels are still being compiled. Try again shortly.", retry_after=1)
    await service.keyring.renew()  # A real query, with a time limit.
    stuck = {part: trouble for part, trouble in service.health.stuck().items() if part not in (exclude, "database")}
    if stuck:  # The causes name hosts and topics, and this route needs no key.
        parts = ", ".join(f"{part} for {trouble.seconds:.0f} s" for part, trouble in stuck.items())
        raise RefusalError(503, f"Stuck: {parts}. The log says why.", retry_after=1)
    return answer({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(caller: Reader, service: Running) -> Response:
    """Metrics in Prometheus's text format. All count the whole fleet, so a key that is limited to assets gets none."""
    text = _NO_METRICS
    if caller.assets is None:
        text = await service.compute(metrics.exposition)
        with suppress(RefusalError):  # The process's own figures are wanted most while the database is in trouble.
            text += await service.read(fleet_metrics.exposition)
    return Response(text, media_type="text/plain; version=0.0.4")


@router.get("/v1/session", response_model=schemas.Session)
async def get_session(caller: Reader) -> Response:
    """Who the server takes the caller for. A 401 says that it wants a key."""
    assets = None if caller.assets is None else sorted(caller.assets)
    return answer({"name": caller.name, "role": caller.role.name, "assets": assets})


@router.get("/v1/changes", response_model=Page[schemas.Change])
async def list_changes(
    caller: Reader, service: Running, panel_id: str | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """Each change other than a new record, oldest first, with the key that made it."""
    panel_pk = None if panel_id is None else (await service.panel(caller, panel_id)).panel.pk
    (after,) = key_in(cursor, int) or (0,)
    rows = await service.read(audit.page, assets=caller.assets, panel_pk=panel_pk, after=after, limit=limit + 1)
    hidden = set() if caller.assets is None else await service.read(audit.made_elsewhere, rows, caller.assets)
    return page(rows, limit, lambda row: _change(row, is_hidden=row.pk in hidden), lambda row: [row.pk])


def _change(row: AnyRow, *, is_hidden: bool) -> dict[str, Any]:
    change = {name: getattr(row, name) for name in schemas.Change.model_fields}
    if is_hidden:
        change["detail"] = {name: value for name, value in row.detail.items() if name not in ("asset", "tags")}
    return {**change, "at": rfc3339(row.at)}
