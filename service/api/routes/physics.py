"""Calculations that concern no panel, and store nothing."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from striation.engine.inference.rate_uncertainty import RateQuery, RateUncertainty, rate_uncertainty
from striation.engine.physics.geometries.fitting import MapFit, fit_map
from striation.engine.physics.geometries.maps import Map
from striation.service.api.dependencies import COSTLY, Admin, Reader, Running
from striation.service.api.pages import answer
from striation.service.api.uploads import FILE_BODY, file_in
from striation.service.planning.spectra import SpectrumRead, SpectrumRequest, read_loading

router = APIRouter(prefix="/v1", tags=["Physics"], dependencies=COSTLY)


@router.post("/maps/fit", response_model=Map)
async def fit_a_map(_: Admin, service: Running, results: MapFit) -> Response:
    """Fit K to finite-element results. The answer, with its leave-one-out error, is a model's `geometry`."""
    fitted = await service.compute(fit_map, results)
    return answer(fitted.model_dump(mode="json", exclude_none=True))


@router.post("/spectra/read", response_model=SpectrumRead, openapi_extra=FILE_BODY)
async def read_a_spectrum(
    _: Reader, service: Running, request: Request, asked: Annotated[SpectrumRequest, Query()]
) -> Response:
    """Read a load spectrum from a text or xlsx file. The answer's `loading` goes into a model as it is."""
    return answer(await service.compute(read_loading, await file_in(request), asked))


@router.post("/rate-uncertainty", response_model=RateUncertainty)
async def get_rate_uncertainty(_: Reader, service: Running, query: RateQuery) -> Response:
    """The mean, variance and band of da/dN against ΔK, by the delta method and by sampling."""
    return answer(await service.compute(rate_uncertainty, query))
