import json
import math
from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError
from sklearn.linear_model import ARDRegression

from striation.engine import InputError, restore, start
from striation.engine.physics.geometries import regressions
from striation.engine.physics.geometries.fitting import MapFit, fit_map
from striation.engine.physics.geometries.maps import Map
from striation.engine.physics.geometries.surfaces import kernel_basis
from tests.engine.models import codes, fed
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import CASES, PANEL, PARIS, Case, model_of

SIZES = np.linspace(6, 56, 10).tolist()
BY_SIZE = {
    "crack_mm": SIZES,
    "k": [50 * formulas.unit_k(PANEL, size / 1e3) for size in SIZES],
    "k_unit": "mpa_sqrt_m",
    "stress_mpa": 50,
}


def field(x, y):
    """K at 10 kN. It rises along x, and with y."""
    return 10 * math.exp(0.04 * x + 0.03 * y)


GRID = [(x, y) for x in (0, 10, 20, 30) for y in (-6, 0, 6)]
BY_TIP = {
    "tip_mm": [{"x": x, "y": y} for x, y in GRID],
    "k": [field(*tip) for tip in GRID],
    "k_unit": "mpa_sqrt_m",
    "force_kn": 10,
    "path": [{"x": 0, "y": 0}, {"x": 30, "y": 0}],
}


@cache
def tip_map():
    return json.loads(fit_map(MapFit(**BY_TIP)).model_dump_json())


def along(**changes):
    case = Case(PARIS, tip_map() | changes, [(0, 10, 1)], 5, {"crack_mm": 25}, 0)
    return model_of(case, loading={"kind": "force", "max_kn": 10, "min_kn": 0}, estimator={"samples": 2048})


def seen_at(x, y, cycle=1):
    return {"cycle": cycle, "tip_mm": {"x": x, "y": y}}


@pytest.mark.parametrize(
    ("method", "kernel"),
    [
        ("lasso", "gaussian"),
        ("lasso", "exponential"),
        ("lasso", "summed"),
        ("rvm", None),
        ("neural_network", None),
    ],
)
def test_each_method_recovers_the_life_of_the_geometry_that_gave_its_results(method, kernel):
    case, fitted = CASES["paris_MT"], fit_map(MapFit(**BY_SIZE, method=method, kernel=kernel))
    stored = json.loads(fitted.model_dump_json())
    assert Map.model_validate(stored) == fitted
    exact = start(model_of(case, geometry=stored | {"deviation": 0})).prognosis().rul
    assert exact.r99 == exact.median == pytest.approx(case.life, rel=0.02)
    assert start(model_of(case, geometry=stored)).prognosis().rul.r95 < case.life
    assert fitted.leave_one_out.points == 10
    assert fitted.leave_one_out.median < 0.02


def test_the_leave_one_out_error_shows_a_result_that_the_others_cannot_foretell():
    k = [*BY_SIZE["k"]]
    k[4] /= 1.5
    assert fit_map(MapFit(**BY_SIZE | {"k": k})).leave_one_out.worst == pytest.approx(0.5, abs=0.05)


def test_a_stored_relevance_vector_machine_predicts_as_the_library_does():
    generator = np.random.default_rng(0)
    points, new = generator.uniform(0, 10, (30, 2)), generator.uniform(0, 10, (20, 2))
    values = np.sin(points[:, 0] / 3) + 0.1 * generator.standard_normal(30)
    values = (values - values.mean()) / values.std()
    surface = regressions.relevance_vectors(points, 3 * values + 7, "gaussian")

    def basis(at):
        return np.column_stack([np.ones(len(at)), kernel_basis("gaussian", surface.width, at, points)])

    library = ARDRegression(fit_intercept=False, lambda_1=0, lambda_2=1e-12, tol=1e-4).fit(basis(points), values)
    mean, sd = library.predict(basis(new), return_std=True)
    assert surface.at(new) == pytest.approx(3 * mean + 7, rel=1e-4)
    assert surface.sd_at(new) == pytest.approx(3 * sd, rel=1e-4)
    assert len(surface.weights) < 10


def test_the_predictive_variance_reaches_the_rul():
    rul, shape = start(along()).prognosis().rul, Map.model_validate(tip_map()).surface
    for life, deviation in ((rul.median, 0.0), (rul.r95, 1.645)):

        def k_at(a, deviation=deviation):
            tip = np.array([[a * 1e3, 0.0]])
            return 10 * math.exp(shape.at(tip)[0] + deviation * shape.sd_at(tip)[0])

        assert life == pytest.approx(formulas.life(PARIS, k_at, 0.0, 5, 25), rel=0.01)
    assert rul.r95 < 0.95 * rul.median
    assert rul.r95 < formulas.life(PARIS, lambda a: field(a * 1e3, 0), 0.0, 5, 25) < 1.1 * rul.median


def test_a_tip_is_a_reading_of_the_size_at_its_place_on_the_path():
    by_tip, by_size = (fed(along(), [r]) for r in (seen_at(7, -1, 10_000), {"cycle": 10_000, "crack_mm": 7}))
    assert by_tip.prognosis() == by_size.prognosis()
    assert codes(by_tip) == set()


def test_sizes_follow_a_bent_path_and_go_on_past_its_end():
    path = [{"x": 0, "y": 0, "crack_mm": 2}, {"x": 4, "y": 3}, {"x": 24, "y": 3, "crack_mm": 17}]
    geometry = Map.model_validate(tip_map() | {"path": path})
    tips = [(2, 1.5), (14, 5), (26, 3), (-0.8, -0.6)]
    assert [geometry.size_at_tip(tip) for tip in tips] == pytest.approx([4.5, 12, 18, 1])


def test_a_tip_that_strays_to_a_higher_k_is_warned_of_until_it_returns():
    model = along()
    strayed = fed(model, [seen_at(5, 4)])
    assert codes(strayed) == codes(restore(model, strayed.to_bytes())) == {"tip_off_path"}
    assert codes(fed(strayed, [{"cycle": 2, "crack_mm": 5}])) == {"tip_off_path"}
    assert codes(fed(strayed, [seen_at(5, 0, cycle=2)])) == set()
    assert codes(fed(model, [seen_at(5, -4)])) == set()


def test_a_tip_or_a_path_outside_the_results_is_warned_of():
    assert "extrapolation" in codes(fed(along(), [seen_at(5, -9)]))
    assert codes(start(along(path=[{"x": 0, "y": 0}, {"x": 25, "y": 15}]))) == {"extrapolation"}


@pytest.mark.parametrize(("tip", "told"), [((5000, 0), "from the crack's path"), ((-3, 0), "behind the start")])
def test_a_tip_that_cannot_belong_to_the_crack_is_refused(tip, told):
    with pytest.raises(InputError, match=told):
        fed(along(), [seen_at(*tip)])


@pytest.mark.parametrize("method", ["rvm", "lasso", "neural_network"])
def test_results_with_nothing_to_learn_give_a_level_map(method):
    fitted = fit_map(MapFit(**BY_TIP | {"tip_mm": BY_TIP["tip_mm"][:6], "k": [20] * 6}, method=method))
    assert np.exp(fitted.curve.log_k) == pytest.approx(2.0, rel=1e-4)


@pytest.mark.parametrize(
    ("request_", "told"),
    [
        (BY_TIP | {"path": None}, "go together"),
        (BY_TIP | {"crack_mm": SIZES}, "exactly one of crack_mm and tip_mm"),
        (BY_TIP | {"tip_mm": [{"x": i, "y": 2 * i} for i in range(12)]}, "one straight line"),
        (BY_TIP | {"path": [{"x": 0, "y": 0}] * 2}, "twice in a row"),
        (
            BY_TIP | {"path": [{"x": 0, "y": 0, "crack_mm": 5}, {"x": 9, "y": 0, "crack_mm": 4}]},
            "4 follows 5",
        ),
        (BY_SIZE | {"crack_mm": [6.0, *SIZES[:-1]]}, "same entry twice"),
        (BY_SIZE | {"k": [1, 2]}, "one k for each"),
        (BY_SIZE | {"method": "neural_network", "kernel": "summed"}, "no kernel"),
    ],
)
def test_faulty_results_are_refused_with_their_mend(request_, told):
    with pytest.raises(ValidationError, match=told):
        MapFit.model_validate(request_)


@pytest.mark.parametrize("damage", [{"weights": []}, {"intercept": 1e9}, {"covariance_root": [[1.0] * 50]}])
def test_a_damaged_map_is_refused(damage):
    with pytest.raises(ValidationError, match="fit the map again"):
        Map.model_validate(tip_map() | {"surface": tip_map()["surface"] | damage})
