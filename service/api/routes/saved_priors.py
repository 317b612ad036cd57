"""Saving one panel's posterior as a template's prior."""

from fastapi import APIRouter, Response
from pydantic import Field

from striation.engine import Belief, Notice
from striation.engine.prognosis.saved_prior import posterior_as_prior
from striation.service.api import schemas
from striation.service.api.dependencies import COSTLY, Admin, LifeNumber, Running, life_number
from striation.service.api.pages import answer
from striation.service.api.routes.templates import template_of
from striation.service.callers.definitions import Body, Name
from striation.service.ingest.folding import model_bytes
from striation.service.planning import teaching
from striation.service.store.lessons import Lesson

router = APIRouter(prefix="/v1/panels/{panel_id}", tags=["Templates"], dependencies=COSTLY)

_ABOUT_THE_POSTERIOR = ("weights_collapsed", "poor_mixing", "poor_fit", "prior_edge", "flat_fit")


class SavePosterior(Body):
    save_as: Name


class SavedPosterior(schemas.Template):
    warnings: list[Notice] = Field(description="Those of the panel's warnings that cast doubt on its posterior.")


def _prior_and_doubts(belief: Belief) -> tuple[bytes, list[Notice]]:
    doubts = [each for each in belief.prognosis().warnings if each.code in _ABOUT_THE_POSTERIOR]
    return model_bytes(posterior_as_prior(belief)), doubts


@router.post("/posterior/save", response_model=SavedPosterior, responses={201: {"model": SavedPosterior}})
async def save_posterior(
    caller: Admin, service: Running, panel_id: str, body: SavePosterior, life: LifeNumber = None
) -> Response:
    """Save the panel's model as a template whose prior is the posterior of its growth law.

    201 for a new name, 200 where a template is replaced. The new prior holds no spread between panels.
    """
    caller.require_whole_fleet()
    held = await service.panel(caller, panel_id)
    model, doubts = await service.compute(_prior_and_doubts, await service.belief(held, life_number(held, life)))
    lesson = Lesson(model_bytes(await service.model(held, life_number(held, life))), [panel_id])
    row, is_new = await service.write(teaching.save, body.save_as, model, lesson, caller.name)
    return answer({**template_of(row), "warnings": doubts}, 201 if is_new else 200)
