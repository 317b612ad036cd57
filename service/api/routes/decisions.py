"""Questions about one panel's future. They store nothing, so a reader may ask them, even by POST."""

from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any, get_type_hints

from fastapi import APIRouter, Query, Response
from pydantic import Discriminator, Field, Tag, create_model

from striation.engine import Belief
from striation.engine.basics.schema import Cycle, Name, Number, Section
from striation.engine.decisions import (
    Costs,
    Inspections,
    InspectionValue,
    Peak,
    RepairPlan,
    Risk,
    cheapest_repair,
    risk_per_cycle,
    value_of_inspection,
)
from striation.engine.model.sensors import AnySensor
from striation.engine.physics.loads import AnyLoading
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Reader, Running
from striation.service.api.pages import answer
from striation.service.basics import limits
from striation.service.callers.access import Caller
from striation.service.ingest.runtime import Service
from striation.service.ingest.summary import warned

router = APIRouter(prefix="/v1/panels/{panel_id}", tags=["Decisions"], dependencies=COSTLY)


class WhatIf(Section):
    loading: AnyLoading = Field(description="The load from now on, in any form of a model's `loading`.")
    reliabilities: list[Annotated[Number, Field(gt=0, lt=1)]] = Field(
        [], max_length=limits.RELIABILITIES, description="Adds `rul_at`."
    )


class RiskQuestion(Section):
    cycles: Annotated[list[Cycle], Field(max_length=1000, fail_fast=True)] | None = Field(
        None, description="The counts at which to give the risk. Left out, `points` evenly spaced ones."
    )
    risk_limit: Annotated[Number, Field(gt=0, lt=1)] = Field(1e-7, description="A probability of failure a cycle.")
    points: Annotated[int, Field(strict=True, ge=2, le=1000)] = 50
    horizon_cycles: Annotated[Number, Field(ge=1, le=1e12)] | None = Field(
        None, description="Further cycles. By default up to the last of `cycles`, or else the median RUL."
    )
    peak: Peak | None = None
    inspections: Inspections | None = None


class RepairQuestion(Section):
    costs: Costs
    horizon_cycles: Annotated[Number, Field(ge=1, le=1e12)] | None = Field(
        None,
        description="The cycles of service that are left. Needed where the crack may never become critical.",
    )


class InspectionQuestion(RepairQuestion):
    cycle: Cycle = Field(description="The panel's count at the inspection.")
    sensor: Annotated[
        Annotated[Name, Tag("name")] | Annotated[AnySensor, Tag("definition")],
        Discriminator(lambda value: "name" if isinstance(value, str) else "definition"),
    ] = Field("default", description="One of the panel's sensors by name, or a sensor defined as in a model.")


def _of_a_panel(result: Any) -> Any:
    """The schema of an engine's result with the panel's id and revision."""
    own: dict[str, Any] = {name: (kind, ...) for name, kind in get_type_hints(result).items()}
    return create_model(result.__name__, __doc__=result.__doc__, panel_id=(str, ...), revision=(int, ...), **own)


_RISK = _of_a_panel(Risk)


async def _ask(service: Service, caller: Caller, panel_id: str, question: Callable[[Belief], Any]) -> Response:
    held = await service.panel(caller, panel_id)
    result = await service.compute(question, await service.belief(held))
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return answer({"panel_id": panel_id, "revision": held.panel.revision, **values})


@router.post("/what-if", response_model=schemas.Prognosis)
async def ask_what_if(caller: Reader, service: Running, panel_id: str, asked: WhatIf) -> Response:
    """The prognosis under another future load."""
    held = await service.panel(caller, panel_id)
    prognosis = await service.compute((await service.belief(held)).what_if, asked.loading, asked.reliabilities)
    return answer(warned(prognosis, held.panel))


@router.get("/risk", response_model=_RISK)
async def get_risk(
    caller: Reader,
    service: Running,
    panel_id: str,
    risk_limit: Annotated[float, Query(gt=0, lt=1, description="A probability of failure a cycle.")] = 1e-7,
    points: Annotated[int, Query(ge=2, le=1000)] = 50,
    horizon_cycles: Annotated[float | None, Query(ge=1, le=1e12, description="By default the median RUL.")] = None,
) -> Response:
    """The probability of failure in each single cycle, and the last cycle at which it stays under a limit.

    Figures this small rest on the tails of the model's distributions, which no record has checked.
    Where the samples cannot resolve the limit, `resolved` is false and `last_cycle` is a cautious extrapolation.
    """
    return await _ask(
        service,
        caller,
        panel_id,
        lambda belief: risk_per_cycle(belief, risk_limit, points=points, horizon_cycles=horizon_cycles),
    )


@router.post("/risk", response_model=_RISK)
async def ask_risk(caller: Reader, service: Running, panel_id: str, asked: RiskQuestion = RiskQuestion()) -> Response:  # noqa: B008
    """The risk under a random peak load in each cycle, and a plan of inspections that repair what they find.

    If `inspections` has no `cycles`, the answer has the fewest that keep the risk under its limit up to the horizon,
    each as late as it may be.
    """
    return await _ask(service, caller, panel_id, lambda belief: risk_per_cycle(belief, **dict(asked)))


@router.post("/cheapest-repair", response_model=_of_a_panel(RepairPlan))
async def ask_cheapest_repair(caller: Reader, service: Running, panel_id: str, asked: RepairQuestion) -> Response:
    """The cycle at which a repair costs least for each cycle of service."""
    return await _ask(
        service,
        caller,
        panel_id,
        lambda belief: cheapest_repair(belief, asked.costs, horizon_cycles=asked.horizon_cycles),
    )


@router.post("/inspection-value", response_model=_of_a_panel(InspectionValue))
async def ask_inspection_value(caller: Reader, service: Running, panel_id: str, asked: InspectionQuestion) -> Response:
    """What one more inspection saves, by letting the repair be timed better. Inspect if `net_value` is positive."""
    return await _ask(
        service,
        caller,
        panel_id,
        lambda belief: value_of_inspection(
            belief, asked.costs, asked.cycle, asked.sensor, horizon_cycles=asked.horizon_cycles
        ),
    )
