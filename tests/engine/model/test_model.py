import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from striation.engine import Model, Record, start
from tests.engine.models import fed, fuselage, fuselage_law, gaussian, known, paris, stress, uniform

FORMS = {
    "uniform": (uniform(2, 9), stats.uniform(2, 7)),
    "narrow uniform": (uniform(8, 12), stats.uniform(8, 4)),
    "log_uniform": ({"kind": "log_uniform", "low": 2, "high": 20}, stats.loguniform(2, 20)),
    "normal": ({"kind": "normal", "mean": 8, "sd": 3}, stats.truncnorm(-8 / 3, np.inf, 8, 3)),
    "lognormal": ({"kind": "lognormal", "median": 6, "log_sd": 0.4}, stats.lognorm(0.4, scale=6)),
}


@pytest.mark.parametrize(("form", "peer"), FORMS.values(), ids=FORMS)
def test_each_distribution_is_drawn_and_kept_through_moves(form, peer):
    prior = start(known(initial_crack_mm=form, sensors=gaussian(0.6, outlier_rate=0), estimator={"samples": 8192}))
    drawn = prior.posterior().parameters["initial_crack_mm"]
    assert [drawn.p05, drawn.median, drawn.p95] == pytest.approx(peer.ppf([0.05, 0.5, 0.95]), rel=0.005)
    reading, sizes = float(peer.ppf(0.97)), np.linspace(0.01, 30, 30_000)
    exact = np.average(sizes, weights=peer.pdf(sizes) * stats.norm.pdf(sizes, reading, 0.6))
    after = fed(prior, [{"cycle": 0, "crack_mm": reading}]).posterior().parameters["initial_crack_mm"]
    assert after.mean == pytest.approx(exact, abs=0.02)


def test_a_joint_normal_keeps_its_correlation_and_updates_as_importance_sampling_does():
    joint = {
        "kind": "normal",
        "parameters": ["ln_c", "m"],
        "mean": [-22.6, 3.8],
        "sd": [0.6, 0.2],
        "correlation": [[1, -0.9], [-0.9, 1]],
    }
    law, reading = paris(None, None, joint=joint, scatter=None), [{"cycle": 1500, "crack_mm": 25}]
    assert start(known(growth=law, estimator={})).posterior().parameters["m"].sd == pytest.approx(0.2, rel=0.01)
    moved = fed(known(growth=law, estimator={"samples": 8192}), reading).posterior()
    weighed = fed(known(growth=law, estimator={"method": "paths", "samples": 200_000}), reading).posterior()
    assert moved.parameters["m"].mean == pytest.approx(weighed.parameters["m"].mean, abs=0.01)
    assert moved.correlation["c"]["m"] == pytest.approx(weighed.correlation["c"]["m"], abs=0.02)


def test_the_defaults_are_written_into_the_model_and_survive_a_round_trip():
    model = fuselage(growth=fuselage_law(), sensors=gaussian(1))
    written = model.model_dump(mode="json")
    assert written["growth"]["scatter"]["log_sd"]
    assert written["sensors"]["default"]["outlier_rate"] > 0
    assert Model.model_validate(written) == model


def test_paths_run_without_scatter_or_outliers_unless_asked():
    model = fuselage(growth=fuselage_law(), sensors=gaussian(1), estimator={"method": "paths"})
    assert (model.growth.scatter, model.sensors["default"].outlier_rate) == (None, 0)
    assert fuselage(growth=fuselage_law(scatter={}), estimator={"method": "paths"}).growth.scatter is not None


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"growth": {"law": "paris", "c": 1e-10, "m": 3, "k_unit": "mpa_sqrt_m"}}, "rate_unit"),
        ({"growth": paris(None, 3)}, "c is missing"),
        ({"growth": paris(-1e-10, 3)}, "above 0"),
        ({"growth": paris({"kind": "normal", "mean": 1e-10, "sd": 1e-10}, 3)}, "lognormal"),
        ({"growth": paris("1e-10", 3)}, "valid number"),
        ({"initial_crack_mm": uniform(12, 8)}, "below high"),
        ({"initial_crack_mm": math.nan}, "finite"),
        ({"initial_crack_mm": {"kind": "beta"}}, "log_uniform"),
        ({"geometry": {"kind": "center_crack", "width_mm": 20}}, "outside the part"),
        ({"geometry": {"kind": "compact_tension", "width_mm": 40, "thickness_mm": 10}}, "takes a force"),
        ({"loading": stress(10, 50)}, "swap"),
        ({"failure": {}}, "toughness_mpa_sqrt_m"),
        ({"sensors": gaussian(0)}, "sd_mm"),
        ({"sensor": {}}, "Extra inputs"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(sections, cause):
    with pytest.raises(ValidationError, match=cause):
        fuselage(**sections)


@pytest.mark.parametrize(
    "fields",
    [
        {"crack_mm": math.nan},
        {"crack_mm": "16.2"},
        {"crack_mm": True},
        {"crack_mm": -1},
        {"crack": 16},
        {"cycle": 10**12 + 1},
        {"cycle": 1.5},
        {"observed_at": "2026-01-01T00:00:00"},
        {"observed_at": 1_700_000_000},
        {"detected": False, "crack_mm": 3},
        {"load": stress(uniform(50, 60))},
    ],
)
def test_a_bad_record_is_refused_by_the_name_of_its_field(fields):
    with pytest.raises(ValidationError, match=next(iter(fields))):
        Record.model_validate({"cycle": 100} | fields)
