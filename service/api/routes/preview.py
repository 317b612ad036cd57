"""What a model would say, before any panel has it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from orjson import Fragment
from pydantic import Field

from striation.engine import Forecast, InputError, Model, Record, start
from striation.engine.basics.schema import Cycle
from striation.engine.prognosis import influence
from striation.engine.prognosis.unit_slips import unit_slips
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Reader, Running
from striation.service.api.pages import answer
from striation.service.api.remarks import Remarked, remarked
from striation.service.basics import limits
from striation.service.basics.times import now
from striation.service.callers.definitions import Body, Name, Sections, documented_as, resolve_model
from striation.service.callers.problems import RefusalError
from striation.service.ingest.folding import Entry, Fold, model_bytes, prognosis_json
from striation.service.ingest.parsing import validated
from striation.service.store.database import Database

router = APIRouter(prefix="/v1", tags=["Prognosis"], dependencies=COSTLY)


class Trial(Body):
    template: Name | None = Field(None, description="A saved template, or else a ready one of the catalogue.")
    model: Sections | None = Field(None, description="Each section given replaces the template's.")
    start_cycle: Cycle = 0
    records: Annotated[list[Any], Field(max_length=limits.BATCH_RECORDS), documented_as(list[Record])] = Field(
        [], description="In any order."
    )


class Preview(Remarked):
    prognosis: schemas.PastPrognosis
    forecast: Forecast
    influences: list[influence.Influence] = Field([], description="With `explain`. The greatest comes first.")
    model: Model | None = Field(None, description="With `explain`: the model with its defaults filled in.")


def _previewed(database: Database, trial: Trial, *, points: int, explain: bool) -> dict[str, Any]:
    model, at = resolve_model(database, trial.template, trial.model), now()
    # A record that is given twice is one record, as it would be to a panel.
    records = {validated(Record, each, "records", index): index for index, each in enumerate(trial.records)}
    fold = Fold(start(model, trial.start_cycle))
    for record in sorted(records, key=lambda record: (record.order, record.is_reading)):
        try:
            fold = fold.after(Entry(b"", record, at))
        except InputError as error:
            raise RefusalError(422, f"records[{records[record]}].{error}") from None
    belief = fold.belief
    told = {"prognosis": Fragment(prognosis_json(fold.prognosis())), "forecast": belief.forecast(points)}
    if explain:
        told |= {"influences": influence.influences(belief), "model": Fragment(model_bytes(model))}
    return remarked(told, unit_slips(model))


@router.post("/preview", response_model=Preview)
async def preview(
    _: Reader,
    service: Running,
    trial: Trial,
    points: Annotated[int, Query(ge=2, le=1000, description="Of the forecast.")] = 50,
    explain: Annotated[bool, Query(description="Add which inputs matter most, and the whole model.")] = False,
) -> Response:
    """The prognosis and forecast of a panel with this model and these records. Nothing is stored."""
    return answer(await service.compute(_previewed, service.database, trial, points=points, explain=explain))
