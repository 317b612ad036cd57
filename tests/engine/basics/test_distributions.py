import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from striation.engine import Record, restore, start
from striation.engine.basics.distributions import Gumbel, Weibull
from striation.engine.learning import learn
from tests.engine.learning import fleets
from tests.engine.models import fed, fuselage, gaussian, paris, true_life, true_readings, true_size

SCORES = np.linspace(-8, 8, 17)
WEIBULL_C = {"kind": "weibull", "shape": 2.5, "scale": 2e-10}
GUMBEL_TOUGHNESS = {"kind": "gumbel", "location": 29, "scale": 1.5}


@given(shape=st.floats(0.2, 50), scale=st.floats(1e-3, 1e3), location=st.floats(-100, 100))
def test_both_tails_match_scipy(shape, scale, location):
    for ours, theirs in [
        (Weibull(shape=shape, scale=scale), stats.weibull_min(shape, scale=scale)),
        (Gumbel(location=location, scale=scale), stats.gumbel_r(location, scale)),
    ]:
        expected = np.where(SCORES < 0, theirs.ppf(stats.norm.cdf(SCORES)), theirs.isf(stats.norm.sf(SCORES)))
        assert ours.at_score(SCORES) == pytest.approx(expected, rel=1e-8, abs=1e-9 * (ours.kind == "gumbel"))


def test_a_cut_off_distribution_keeps_its_shape_between_its_ends():
    shares = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
    for ours, theirs in [
        (Weibull(shape=2, scale=3, low=1, high=4), stats.weibull_min(2, scale=3)),
        (Gumbel(location=2, scale=1, low=1, high=4), stats.gumbel_r(2, 1)),
    ]:
        below, above = theirs.cdf([1, 4])
        assert ours.quantile(shares) == pytest.approx(theirs.ppf(below + shares * (above - below)))


def test_a_gumbel_size_is_kept_positive_or_refused():
    size = fuselage(initial_crack_mm={"kind": "gumbel", "location": 2.5, "scale": 1}).initial_crack_mm
    assert size.low == 0 < size.quantile(1e-12)
    with pytest.raises(ValidationError, match="must be above 0"):
        fuselage(initial_crack_mm={"kind": "gumbel", "location": 1, "scale": 1})
    with pytest.raises(ValidationError, match="must lie between low"):
        Weibull(shape=2, scale=3, low=5)


def extreme_model(method):
    return fuselage(
        growth=paris(WEIBULL_C, 3.8, scatter=None),
        initial_crack_mm=10,
        failure={"toughness_mpa_sqrt_m": GUMBEL_TOUGHNESS},
        sensors=gaussian(1.0, outlier_rate=0),
        estimator={"method": method, "samples": 2048},
    )


@pytest.mark.parametrize("method", ["particles", "paths", "metropolis"])
def test_a_weibull_prior_is_updated_as_quadrature_has_it(method):
    model, readings = extreme_model(method), true_readings(900, 300)
    c = np.linspace(1e-13, 4e-10, 4000)
    misfit = sum((true_size(each.cycle, c) - each.crack_mm) ** 2 for each in readings)
    density = stats.weibull_min(2.5, scale=2e-10).pdf(c) * np.exp(-0.5 * misfit)
    mean = np.average(c, weights=density)
    belief = restore(model, fed(model, readings).to_bytes())
    found = belief.posterior().parameters
    assert found["c"].mean == pytest.approx(mean, rel=0.02, abs=0)
    assert found["c"].sd == pytest.approx(np.average((c - mean) ** 2, weights=density) ** 0.5, rel=0.1, abs=0)
    assert found["failure.toughness_mpa_sqrt_m"].mean == pytest.approx(stats.gumbel_r(29, 1.5).mean(), rel=0.01)


@pytest.mark.parametrize("method", ["grid", "regression"])
def test_the_methods_that_start_from_a_reading_take_them_too(method):
    assert start(extreme_model(method)).rul().r95 > 0
    rul = fed(extreme_model(method), true_readings(1800, 300)).rul()
    assert rul.r99 < true_life() - 1800 == pytest.approx(rul.median, rel=0.35)


def test_they_outlast_a_restart():
    model = extreme_model("particles")
    jumped = [Record(cycle=1000 + 10 * n, crack_mm=30.0) for n in range(4)]
    belief = fed(model, [*true_readings(900, 100), *jumped])
    assert belief.prognosis().crack_mm.median == pytest.approx(30, abs=2)
    assert belief.posterior().parameters["failure.toughness_mpa_sqrt_m"].median == pytest.approx(29.6, abs=1)


def test_a_fleet_is_learnt_from_such_priors():
    truth = paris(1.5e-10, 3.2, scatter={"log_sd": 0.1})
    prior = paris(WEIBULL_C | {"scale": 4e-10}, {"kind": "gumbel", "location": 3.1, "scale": 0.15})
    flaw = {"kind": "weibull", "shape": 30, "scale": 10.2}
    learnt = learn(fleets.model(prior, initial_crack_mm=flaw), fleets.fleet(fleets.model(truth), 8))
    assert start(learnt).rul().median == pytest.approx(start(fleets.model(truth)).rul().median, rel=0.15)
