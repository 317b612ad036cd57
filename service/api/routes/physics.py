"""Calculations that concern no panel, and store nothing."""

from fastapi import APIRouter, Response

from striation.engine.inference.rate_uncertainty import RateQuery, RateUncertainty, rate_uncertainty
from striation.engine.physics.geometries.fitting import MapFit, fit_map
from striation.engine.physics.geometries.maps import Map
from striation.service.api.dependencies import COSTLY, Admin, Reader, Running
from striation.service.api.pages import answer

router = APIRouter(prefix="/v1", tags=["Physics"], dependencies=COSTLY)


@router.post("/maps/fit", response_model=Map)
async def fit_a_map(_: Admin, service: Running, results: MapFit) -> Response:
    """Fit K to finite-element results. The answer, with its leave-one-out error, is a model's `geometry`."""
    fitted = await service.compute(fit_map, results)
    return answer(fitted.model_dump(mode="json", exclude_none=True))


@router.post("/rate-uncertainty", response_model=RateUncertainty)
async def get_rate_uncertainty(_: Reader, service: Running, query: RateQuery) -> Response:
    """The mean, variance and band of da/dN against ΔK, by the delta method and by sampling."""
    return answer(await service.compute(rate_uncertainty, query))
