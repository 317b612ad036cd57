"""How a ready template is written down."""

from collections.abc import Callable
from typing import Any, NamedTuple

Plain = dict[str, Any]


class Recipe(NamedTuple):
    name: str
    description: str
    source: str
    assumed: str
    build: Callable[[], Plain]
    """Makes the model anew, so that a caller may change it."""


def between(low: float, high: float, kind: str = "uniform") -> Plain:
    return {"kind": kind, "low": low, "high": high}


def law(name: str, rate_unit: str = "m", **parameters: Any) -> Plain:
    """A law whose rate and K take the same unit of length."""
    return {"law": name, "rate_unit": rate_unit, "k_unit": f"mpa_sqrt_{rate_unit}", **parameters}


def stress(max_mpa: float, min_mpa: float) -> Plain:
    return {"kind": "stress", "max_mpa": max_mpa, "min_mpa": min_mpa}


def gauge(sd_mm: float, **more: Any) -> Plain:
    return {"default": {"kind": "gaussian", "sd_mm": sd_mm, **more}}
