import numpy as np
import pytest
from scipy import stats

from striation.engine import start
from tests.engine.inference.cases import panel
from tests.engine.models import codes, fed, gaussian, paris, true_life, true_readings, true_size, uniform

M_ALONE = paris(1.5e-10, uniform(3.3, 4.3))
BOUNDED = {"default": {"kind": "uniform", "half_width_mm": 1, "measures": "total", "bias_mm": -2}}


@pytest.mark.parametrize(
    ("sensors", "noise", "reading_of"),
    [
        (BOUNDED, stats.uniform(-0.5, 1.0), lambda size: 2 * size - 2),
        (gaussian(0.4), stats.norm(0, 0.4), lambda size: size),
    ],
    ids=["bounded", "gaussian"],
)
def test_the_posterior_is_that_of_the_appendixs_monte_carlo(sensors, noise, reading_of):
    sizes = {0: 10.1, 600: 11.9, 1200: 15.8, 1800: 22.5}
    m, density = np.linspace(3.3, 4.3, 501), 1.0
    errors = noise.ppf((np.arange(2000) + 0.5) / 2000)[:, None]
    for before, after in zip(list(sizes.values())[:-1], list(sizes.values())[1:], strict=True):
        with np.errstate(invalid="ignore"):
            simulated = np.nan_to_num(true_size(600, m=m, initial_mm=before + errors), nan=1e3)
        density = density * noise.pdf(simulated - after).mean(axis=0)
    mean = np.average(m, weights=density)

    records = [{"cycle": n, "crack_mm": reading_of(size)} for n, size in sizes.items()]
    found = fed(panel("grid", {"growth": M_ALONE, "sensors": sensors}, points=500), records).posterior()
    assert found.parameters["m"].mean == pytest.approx(mean, abs=0.001)
    assert found.parameters["m"].sd == pytest.approx(np.average((m - mean) ** 2, weights=density) ** 0.5, rel=0.03)


def test_the_rul_starts_from_the_current_readings_own_bounds():
    sections = {"growth": paris(1.5e-10, uniform(3.79999, 3.80001)), "sensors": BOUNDED}
    prognosis = fed(panel("grid", sections), [{"cycle": 2000, "crack_mm": 50.0}]).prognosis()
    # The bias is on the total length, so a = (50 + 2)/2 ± 0.5.
    assert (prognosis.crack_mm.p05, prognosis.crack_mm.p95) == pytest.approx((25.55, 26.45), abs=0.005)
    assert prognosis.rul.r95 == pytest.approx(true_life(26.45), rel=1e-3)


def test_an_unknown_bias_widens_the_present_size():
    sensors = {"default": {"kind": "gaussian", "sd_mm": 0.001, "measures": "total", "bias_mm": uniform(-2, 2)}}
    band = fed(panel("grid", {"sensors": sensors}), [{"cycle": 500, "crack_mm": 24.0}]).prognosis().crack_mm
    assert (band.p05, band.p95) == pytest.approx((11.1, 12.9), abs=0.01)


@pytest.mark.parametrize(
    ("c", "mean"),
    [(uniform(5e-11, 5e-10), 2.75e-10), ({"kind": "lognormal", "median": 1e-10, "log_sd": 0.4}, 1.083e-10)],
)
def test_before_any_reading_the_grid_holds_the_prior(c, mean):
    found = start(panel("grid", {"growth": paris(c, uniform(3.3, 4.3))}, samples=8192)).posterior().parameters
    assert found["c"].mean == pytest.approx(mean, rel=0.01)
    assert found["m"].sd == pytest.approx(12**-0.5, rel=0.01)


def test_a_reading_that_no_point_explains_leaves_the_posterior_and_warns():
    belief = fed(panel("grid", {"growth": M_ALONE, "sensors": BOUNDED}), [{"cycle": 500, "crack_mm": 21.0}])
    after = fed(belief, [{"cycle": 501, "crack_mm": 23.2}])
    assert codes(after) == {"unexplained_high_reading"}
    assert after.posterior().parameters["m"].mean == pytest.approx(belief.posterior().parameters["m"].mean)


def test_a_grid_that_is_too_coarse_or_too_narrow_warns():
    coarse = panel("grid", {"growth": M_ALONE, "sensors": gaussian(0.1)}, points=20)
    assert "weights_collapsed" in codes(fed(coarse, true_readings(2000)))
    narrow = panel("grid", {"growth": paris(1.5e-10, uniform(3.3, 3.77)), "sensors": gaussian(0.3)})
    assert "prior_edge" in codes(fed(narrow, true_readings(2300)))
