"""The fleet's prognoses, most urgent first."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Response

from striation.service.api import schemas
from striation.service.api.dependencies import Reader, Running, TagFilter, parse_tags
from striation.service.api.pages import Cursor, Limit, Page, key_in, page
from striation.service.store import fleet
from striation.service.store.panels import Panel

router = APIRouter(prefix="/v1/fleet", tags=["Fleet"])


class FleetItem(schemas.Prognosis):
    asset: str | None
    tags: dict[str, str]


def _item(panel: Panel) -> orjson.Fragment:
    return orjson.Fragment(
        panel.prognosis[:-1] + b"," + orjson.dumps({"asset": panel.asset, "tags": panel.tags})[1:]
    )


@router.get("", response_model=Page[FleetItem])
async def list_fleet(
    caller: Reader,
    service: Running,
    asset: str | None = None,
    tag: TagFilter = [],  # noqa: B006
    r95_below: Annotated[float | None, Query(allow_inf_nan=False)] = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """Each active panel's prognosis, least `r95` first."""
    rows = await service.read(
        fleet.most_urgent,
        assets=caller.narrowed(asset),
        tags=parse_tags(tag),
        r95_below=r95_below,
        after=key_in(cursor, float, str),
        limit=limit + 1,
    )
    return page(rows, limit, _item, lambda panel: [panel.r95, panel.id])
