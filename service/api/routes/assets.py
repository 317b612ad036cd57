"""Records for a whole asset, which is how an aircraft or a turbine reports."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from striation.engine import Record
from striation.service.api import schemas
from striation.service.api.dependencies import Gateway, Running
from striation.service.api.openapi import json_body
from striation.service.api.pages import answer
from striation.service.api.remarks import Remarked
from striation.service.callers.problems import Problem
from striation.service.ingest import assets
from striation.service.ingest.parsing import INLINE_BYTES

router = APIRouter(prefix="/v1/assets", tags=["Measurements"])


class PanelRefusal(BaseModel):
    panel_id: str
    records: list[int] = Field(description="Those that it refused, by their place in the list, from 0.")
    problem: Problem = Field(description="Of the first of them.")


class AssetReceipt(Remarked):
    """A record counts once for each panel."""

    accepted: int
    duplicates: int
    refused: int
    refusals: list[PanelRefusal]
    prognoses: list[schemas.Prognosis] = Field(description="One for each panel that took a record.")


# An asset's name may hold a slash.
@router.post("/{asset:path}/measurements", response_model=AssetReceipt, openapi_extra=json_body(Record | list[Record]))
async def add_asset_measurements(caller: Gateway, service: Running, request: Request, asset: str) -> Response:
    """The counter or the load, one record or a list, for every active panel of the asset.

    Each panel gets the load times its `load_factor`. One that refuses a record holds back no other: read `refusals`.
    """
    body = await request.body()
    is_small = len(body) <= INLINE_BYTES
    records = assets.asset_records_in(body) if is_small else await service.compute(assets.asset_records_in, body)
    return answer(assets.receipt_of(await assets.take(service, caller, asset, records, len(body))))
