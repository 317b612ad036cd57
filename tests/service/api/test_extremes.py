"""Numbers at the ends of what a float can hold give a number or a refusal, and NaN is never served as null."""

import math

import numpy as np
import pytest

from harness.cases import get, model, post, refusal, register, unique
from striation.engine import CrackBand, Rul
from striation.service.api.pages import answer
from tests.engine.models import stress, uniform

TINY = 5e-324


def wheeler(yield_mpa):
    return {"retardation": {"kind": "wheeler", "yield_mpa": yield_mpa, "exponent": 1.5}}


def on_a_grid(**law):
    return {"growth": model()["growth"] | law, "estimator": {"method": "grid", "samples": 100, "points": 20}}


@pytest.mark.parametrize(
    ("sections", "field"),
    [
        (wheeler(TINY), "yield_mpa"),
        (wheeler(1e-200), "yield_mpa"),
        (wheeler(uniform(TINY, 1e-300)), "yield_mpa"),
        (on_a_grid(m=uniform(TINY, 4)), "growth.m"),
        (on_a_grid(c=uniform(1e-300, 1e20)), "c starts"),
        (on_a_grid(law="walker", m=3.6, gamma=uniform(TINY, 1)), "gamma"),
        ({"initial_crack_mm": TINY}, "initial_crack_mm"),
        ({"failure": {"toughness_mpa_sqrt_m": TINY}}, "toughness"),
    ],
)
def test_a_number_too_small_to_calculate_with_is_refused_by_name(server, sections, field):
    assert field in refusal(server.client.post("/v1/panels", json={"id": unique(), "model": model(**sections)}), 422)


@pytest.mark.parametrize("retardation", [{}, wheeler(350)], ids=["plain", "retarded"])
def test_a_tiny_load_with_random_overloads_gives_the_life_of_its_mean_damage(server, retardation):
    """A cabin's pressure was given as its skin's stress."""
    plate = {"geometry": {"kind": "center_crack", "width_mm": 400}, "failure": {"crack_mm": 100}}
    overloads = {"overloads": {"kind": "random", "per_cycle": 0.001, "load": stress(0.09)}}
    blocks = {"kind": "blocks", "blocks": [stress(0.06) | {"cycles": 999}, stress(0.09) | {"cycles": 1}]}
    mean = get(server.client, register(server.client, model=model(loading=blocks, **plate)))["rul"]
    panel_id = register(server.client, model=model(loading=stress(0.06), future=overloads, **plate, **retardation))
    # Wheeler's model slows the crack by at most (0.09 / 0.06)^(2 × 1.5).
    for name, life in get(server.client, panel_id)["rul"].items():
        assert 0.9 * mean[name] < life < (3.4 if retardation else 1.1) * mean[name]
    assert None not in post(server.client, panel_id, {"cycle": 500, "crack_mm": 10.2})["prognosis"]["rul"].values()
    assert all(None not in each["crack_mm"].values() for each in get(server.client, panel_id, "forecast")["points"])


@pytest.mark.parametrize(
    "content",
    [
        {"rul": Rul(math.nan, None, 1.0)},
        [{"points": (CrackBand(1.0, np.float64("nan"), 2.0),)}],
        {"risk": np.array([0.1, math.nan])},
        {"risk": np.float32("nan")},
        {"r95": -math.inf},
    ],
)
def test_an_answer_that_holds_nan_is_an_error(content):
    with pytest.raises(FloatingPointError):
        answer(content)


def test_never_is_still_served_as_null():
    assert answer({"rul": Rul(None, None, math.inf)}).body == b'{"rul":{"r95":null,"r99":null,"median":null}}'
