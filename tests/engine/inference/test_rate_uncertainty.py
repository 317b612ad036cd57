import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from striation.engine.catalogue import ready_template
from striation.engine.inference.rate_uncertainty import RateQuery, rate_uncertainty
from tests.engine.models import uniform
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import FORMAN, LAWS, MCEVILY, NASGRO_2024, SI


def normal(mean, sd):
    return {"kind": "normal", "mean": mean, "sd": sd}


def points(law, *delta_k, ratio=0.0, **more):
    return rate_uncertainty(RateQuery(growth=SI | law, delta_k=delta_k, stress_ratio=ratio, **more)).points


@settings(max_examples=15)
@given(delta_k=st.floats(2, 60), rho=st.floats(-0.99, 0.9))
def test_paris_law_has_the_closed_form(delta_k, rho):
    joint = {"kind": "normal", "parameters": ["ln_c", "m"], "mean": [-23, 3], "sd": [0.4, 0.1]}
    (point,) = points({"law": "paris", "joint": joint | {"correlation": [[1, rho], [rho, 1]]}}, delta_k)
    x = math.log(delta_k)
    mu, s2 = -23 + 3 * x, 0.16 + 0.1 * x * (0.1 * x + 2 * rho * 0.4)
    mean, band = math.exp(mu + s2 / 2), np.exp(norm.ppf([0.025, 0.5, 0.975], mu, math.sqrt(s2)))
    exact = (mean, mean**2 * math.expm1(s2), mu, s2, *band)
    assert astuple(point.delta_method) == pytest.approx(exact, rel=1e-5, abs=0)
    assert astuple(point.sampled) == pytest.approx(exact, rel=0.05, abs=0)
    assert point.delta_method_fails is None


def test_formans_delta_variance_is_the_derived_one():
    law = FORMAN | {"c": {"kind": "lognormal", "median": FORMAN["c"], "log_sd": 0.2}, "n": normal(2.7, 0.05)}
    (point,) = points(law | {"kc": normal(71.3, 3)}, 20, ratio=0.5)
    derived = 0.2**2 + (0.05 * math.log(20)) ** 2 + (3 / (71.3 - 40)) ** 2
    assert point.delta_method.log_variance == pytest.approx(derived, rel=1e-5)
    assert point.sampled.log_variance == pytest.approx(derived, rel=0.02)


def test_mcevilys_delta_variance_is_the_derived_one():
    (point,) = points(MCEVILY | {"modulus_mpa": normal(72_000, 2000), "threshold": normal(3, 0.2)}, 6)
    derived = (2 * 2000 / 72_000) ** 2 + (2 * 3 * 0.2 / (36 - 9)) ** 2
    assert point.delta_method.log_variance == pytest.approx(derived, rel=1e-5)
    assert point.sampled.log_variance == pytest.approx(derived, rel=0.02)


def test_nasgros_delta_variance_is_the_derived_one_and_its_samples_match_plain_draws():
    (point,) = points(NASGRO_2024 | {"dk0": normal(3.2, 0.3), "kc": normal(81.6, 8)}, 6, ratio=0.1, crack_mm=0.1)
    least, k_max = formulas.threshold(NASGRO_2024, 0.1, 1e-4), 6 / 0.9
    derived = (0.25 * least / (6 - least) * 0.3 / 3.2) ** 2 + (k_max / (81.6 - k_max) * 8 / 81.6) ** 2
    assert point.delta_method.log_variance == pytest.approx(derived, rel=1e-5)
    draws = np.random.default_rng(0).normal([3.2, 81.6], [0.3, 8], (10_000, 2))
    rates = [formulas.rate(NASGRO_2024 | {"dk0": a, "kc": b}, k_max, 0.1, 1e-4) for a, b in draws]
    assert point.sampled.variance == pytest.approx(np.var(rates), rel=0.06, abs=0)
    found = point.sampled.mean, point.sampled.low, point.sampled.high
    assert found == pytest.approx((np.mean(rates), *np.quantile(rates, [0.025, 0.975])), rel=3e-3, abs=0)


def test_the_delta_method_is_said_to_fail_near_each_asymptote_and_only_there():
    law = ready_template("corbetta-plate").model["growth"] | {"kc": normal(1042, math.sqrt(3565))}
    found = points(law, 50, 105, 130, 300, 600, 1000, 2000)
    reasons = [point.delta_method_fails for point in found]
    assert reasons == ["threshold", "threshold", None, None, None, "toughness", "toughness"]
    assert found[1].probability_no_growth == pytest.approx(norm.sf(105, 103, math.sqrt(20.808)), abs=1e-3)
    assert found[5].probability_fracture == pytest.approx(norm.cdf(1000, 1042, math.sqrt(3565)), abs=1e-3)
    assert (found[0].delta_method, found[0].sampled.mean, found[1].sampled.low) == (None, 0, 0)
    assert (found[5].sampled.high, found[6].sampled.mean) == (None, None)


def test_a_prior_far_from_normal_is_reported_as_skew():
    (point,) = points({"law": "paris", "c": uniform(1e-11, 1e-9), "m": 3}, 10)
    assert point.delta_method_fails == "skew"
    assert point.sampled.mean == pytest.approx(5.05e-7, rel=1e-3)


def test_a_joint_table_keeps_its_weights_and_its_correlation():
    table = {"kind": "table", "parameters": ["ln_c", "m"], "rows": [[-23, 3], [-25, 4]], "weights": [3, 1]}
    (point,) = points({"law": "paris", "joint": table}, math.exp(3))
    for moments in (point.delta_method, point.sampled):
        assert (moments.log_mean, moments.log_variance) == pytest.approx((-13.75, 3 / 16), rel=1e-3)


@pytest.mark.parametrize("name", LAWS)
def test_a_law_with_nothing_uncertain_has_its_rate_and_no_variance(name):
    (point,) = points(LAWS[name], 10, ratio=0.2, crack_mm=5)
    rate = formulas.rate(LAWS[name], 12.5, 0.2, 5e-3)
    assert (point.delta_method.low, point.sampled.high) == pytest.approx((rate, rate), rel=1e-8, abs=0)
    assert point.delta_method.variance == 0
