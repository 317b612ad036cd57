import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from striation.engine import Record, start
from striation.engine.model.observation import Observation
from tests.engine.models import codes, fed, fuselage, gaussian, known, true_life, true_size, uniform

SIZES = np.linspace(5, 15, 100_001)
DETECTION = {"a50_mm": 9.0, "a90_mm": 11.0}


def pod(size):
    return stats.norm.cdf(np.log(size / 9) / (np.log(11 / 9) / 1.28155))


# Each sensor, a record of it, and that record's likelihood for the true size a, written out independently.
CASES = {
    "gaussian": (
        {"kind": "gaussian", "sd_mm": 0.5, "bias_mm": 0.3},
        {},
        lambda a: stats.norm.pdf(10.4, a + 0.3, 0.5),
    ),
    "own sd": ({"kind": "gaussian", "sd_mm": 5}, {"sd_mm": 0.2}, lambda a: stats.norm.pdf(10.4, a, 0.2)),
    "plateau": (
        {"kind": "gaussian", "sd_mm": 0.3, "b2_mm": 1},
        {},
        lambda a: stats.norm.pdf(a - np.clip(a, 10.4, 11.4), 0, 0.3),
    ),
    "total": (
        {"kind": "uniform", "half_width_mm": 1, "measures": "total", "bias_mm": -2},
        {"crack_mm": 19.0},
        lambda a: abs(2 * a - 2 - 19) < 1,
    ),
    "triangular": (
        {"kind": "triangular", "half_width_mm": 1},
        {},
        lambda a: np.maximum(1 - abs(a - 10.4), 0),
    ),
    "triangular with its own sd": (
        {"kind": "triangular", "half_width_mm": 5},
        {"sd_mm": 6**-0.5},
        lambda a: np.maximum(1 - abs(a - 10.4), 0),
    ),
    "one-sided": (
        {"kind": "one_sided", "sd_mm": 0.5, "reads": "low"},
        {},
        lambda a: stats.halfnorm.pdf(a, 10.4, 0.5),
    ),
    "stepped": (
        {"kind": "stepped", "within_mm": [0.5, 1.5], "likelihood": [1, 0.2]},
        {},
        lambda a: 0.8 * (abs(a - 10.4) < 0.5) + 0.2 * (abs(a - 10.4) < 1.5),
    ),
    "tabulated": (
        {"kind": "tabulated", "error_mm": [-1, 0, 2], "likelihood": [0.5, 1, 0]},
        {},
        lambda a: np.interp(10.4 - a, [-1, 0, 2], [0.5, 1, 0], left=0, right=0),
    ),
    "nothing detected": (
        {"kind": "gaussian", "sd_mm": 1, "detection": DETECTION},
        {"crack_mm": None, "detected": False},
        lambda a: 1 - pod(a),
    ),
    "detected": (
        {"kind": "gaussian", "sd_mm": 0.4, "detection": DETECTION},
        {},
        lambda a: stats.norm.pdf(10.4, a, 0.4) * pod(a),
    ),
}
each_case = pytest.mark.parametrize(("sensor", "fields", "likelihood"), CASES.values(), ids=CASES)


def band(density):
    return np.interp([0.05, 0.5, 0.95], np.cumsum(density) / np.sum(density), SIZES)


def crack_after(model, cycle, fields):
    crack = fed(model, [{"cycle": cycle, "crack_mm": 10.4} | fields]).prognosis().crack_mm
    return np.array([crack.p05, crack.median, crack.p95])


@each_case
@pytest.mark.parametrize("method", ["particles", "paths"])
def test_a_reading_gives_the_posterior_of_quadrature(sensor, fields, likelihood, method):
    sensors, estimator = {"default": sensor | {"outlier_rate": 0}}, {"method": method, "samples": 8192}
    model = known(initial_crack_mm=uniform(5, 15), sensors=sensors, estimator=estimator)
    assert crack_after(model, 0, fields) == pytest.approx(band(likelihood(SIZES)), abs=0.04)


@each_case
@pytest.mark.parametrize("sd", [0.05, 0.9])
def test_a_reading_moves_a_normal_belief_about_the_size_as_quadrature_does(sensor, fields, likelihood, sd):
    gauge = known(sensors={"default": sensor}).sensors["default"]
    seen = Observation.of(Record.model_validate({"cycle": 0, "crack_mm": 10.4} | fields), 0.0)
    means = np.array([10.45, 10.8])
    log_likelihood, shift, kept = gauge.weigh(seen, means, np.full(2, sd**2))
    density = likelihood(SIZES) * stats.norm.pdf(SIZES, means[:, None], sd)
    centres = (density * SIZES).sum(axis=1) / density.sum(axis=1)
    variances = (density * (SIZES - centres[:, None]) ** 2).sum(axis=1) / density.sum(axis=1)
    assert np.diff(log_likelihood) == pytest.approx(np.diff(np.log(density.sum(axis=1))), abs=0.05)
    assert means + shift == pytest.approx(centres, abs=0.11 * sd)
    assert kept * sd**2 == pytest.approx(variances, rel=0.15)


def noisy(sensor, cycles, sd, bias=0.0, seed=0):
    generator = np.random.default_rng(seed)
    return [{"cycle": n, "sensor": sensor, "crack_mm": true_size(n) + generator.normal(bias, sd)} for n in cycles]


def test_the_noise_is_learnt():
    records = noisy("default", range(10, 2001, 10), 2.0)
    actual = np.std([record["crack_mm"] - true_size(record["cycle"]) for record in records])
    learnt = fed(fuselage(sensors=gaussian(uniform(0.5, 5))), records).posterior().parameters["sensors.default.sd_mm"]
    assert learnt.p05 < actual < learnt.p95 < 1.3 * learnt.p05


def test_a_precise_inspection_reveals_the_bias_of_a_coarse_monitor():
    sensors = gaussian(0.5, bias_mm=uniform(-3, 3)) | {"inspection": {"kind": "gaussian", "sd_mm": 0.05}}
    records = noisy("default", range(20, 2001, 20), 0.5, bias=-1.5) + noisy("inspection", [505, 1505], 0.05)
    belief = fed(fuselage(sensors=sensors), sorted(records, key=lambda record: record["cycle"]))
    bias = belief.posterior().parameters["sensors.default.bias_mm"]
    assert bias.mean == pytest.approx(-1.5, abs=0.2)
    assert bias.sd < 0.1

    def misfit(guess):
        truth = {"c": np.exp(guess[0]), "m": guess[1], "initial_mm": guess[2]}
        errors = [(r["crack_mm"] - true_size(r["cycle"], **truth), r["sensor"]) for r in records]
        return [(error - guess[3]) / 0.5 if sensor == "default" else error / 0.05 for error, sensor in errors]

    log_c, m, initial, _ = least_squares(
        misfit, [-22.6, 3.8, 10, 0], bounds=([-23.7, 3.3, 8, -3], [-21.42, 4.3, 12, 3])
    ).x
    assert belief.rul().median == pytest.approx(true_life(initial, np.exp(log_c), m) - 2000, rel=0.04)


def test_a_sensor_that_keeps_missing_a_large_crack_is_doubted():
    belief = start(known(sensors=gaussian(1, detection={"a50_mm": 1, "a90_mm": 2}), initial_crack_mm=uniform(8, 12)))
    missed = fed(belief, [{"cycle": 0, "detected": False, "id": str(k)} for k in range(5)])
    assert missed.rul() == belief.rul()
    assert "unexplained_low_reading" in codes(missed)
