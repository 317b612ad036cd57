"""What routes that correct or rehearse share: the dry run, and remarks on a request that was carried out."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, Field

from striation.engine import Notice
from striation.service.callers.access import Caller
from striation.service.ingest.intake import Plan
from striation.service.ingest.runtime import Service

DryRun = Annotated[bool, Query(description="Answer as if it were done, but store nothing.")]


class Remarked(BaseModel):
    remarks: list[Notice] = Field([], description="What a person should know of this request. Left out if nothing.")


def remarked(content: dict[str, Any], remarks: Sequence[Notice]) -> dict[str, Any]:
    return {**content, "remarks": remarks} if remarks else content


async def carried_out(
    service: Service, caller: Caller, panel_id: str, plan: Callable[..., Plan], *, dry_run: bool, **given: Any
) -> Any:
    """The outcome of a plan. A dry run makes the very same plan, and drops it."""
    if not dry_run:
        return await service.edit(caller, panel_id, plan, **given)
    held = await service.panel(caller, panel_id)
    return (await service.compute(plan, service.database, held, caller=caller, **given)).outcomes[0]
