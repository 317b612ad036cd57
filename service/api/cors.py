"""Lets pages of the origins in `STRIATION_CORS_ORIGINS` call the service from a browser."""

from collections.abc import Collection

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware


def allow(app: FastAPI, origins: Collection[str]) -> None:
    """Call it last: a preflight carries no key, and a page must be able to read refusals too."""
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=sorted(origins),
            allow_methods=["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["*"],
            expose_headers=["ETag", "Retry-After", "Location", "Content-Disposition"],
            max_age=7200,
        )
