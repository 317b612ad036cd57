"""The Kalman filter over scatter, against paths that are drawn outright."""

import numpy as np
import pytest

from striation.engine import simulate, start
from tests.engine.models import fed, gaussian, known, paris, true_life, true_readings, uniform

LAW = paris(1.5e-10, 3.8, scatter={"log_sd": 0.2, "correlation_growth": 0.2}, dwell=None, law_error=None)
MANY = {"samples": 8192}


@pytest.fixture(scope="module")
def paths():
    """The cycles at which each of many cracks passes each size, and those sizes."""
    generator, edges = np.random.default_rng(0), np.geomspace(10, 46.337, 201)
    memory, x = np.exp(-np.log(edges[1] / edges[0]) / 0.2), generator.standard_normal((200, 40_000))
    for cell in range(1, 200):
        x[cell] = memory * x[cell - 1] + np.sqrt(1 - memory**2) * x[cell]
    smooth = -np.diff([true_life(size) for size in edges])
    return np.vstack([np.zeros(40_000), np.cumsum(smooth[:, None] * np.exp(-0.2 * x - 0.02), axis=0)]), edges


def sizes_at(paths, cycle):
    passed, edges = paths
    cell, each = np.minimum((passed <= cycle).sum(axis=0), 200), np.arange(passed.shape[1])
    along = (cycle - passed[cell - 1, each]) / (passed[cell, each] - passed[cell - 1, each])
    return np.minimum(edges[cell - 1] + along * np.diff(edges)[cell - 1], edges[-1])


def lives(rul):
    return np.array([rul.r99, rul.r95, rul.median])


def test_the_prior_life_and_sizes_are_those_of_drawn_paths(paths):
    belief = start(known(growth=LAW, estimator=MANY))
    assert lives(belief.rul()) == pytest.approx(np.quantile(paths[0][-1], [0.01, 0.05, 0.5]), rel=0.012)
    for point in belief.forecast(4, 1500).points[1:]:
        band = point.crack_mm
        exact = np.quantile(sizes_at(paths, point.cycle), [0.05, 0.5, 0.95])
        assert [band.p05, band.median, band.p95] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    "readings",
    [{1000: 16.5}, {1800: 21.0}, {400: 11.9, 800: 14.5, 1200: 19.0, 1600: 27.0}],
    ids=["fast", "slow", "four"],
)
def test_the_life_after_readings_is_that_of_weighted_paths(paths, readings):
    weights = np.exp(-0.5 * sum(((sizes_at(paths, n) - size) / 0.4) ** 2 for n, size in readings.items()))
    left = paths[0][-1] - max(readings)
    exact = np.quantile(left, [0.01, 0.05, 0.5], weights=weights, method="inverted_cdf")
    belief = fed(
        known(growth=LAW, sensors=gaussian(0.4), estimator=MANY),
        [{"cycle": n, "crack_mm": a} for n, a in readings.items()],
    )
    assert lives(belief.rul()) == pytest.approx(exact, rel=0.035)


def test_the_answer_does_not_depend_on_how_often_the_sensor_reports():
    law = LAW | {"c": uniform(5e-11, 5e-10)}
    # Each schedule carries the same information in all.
    found = [
        lives(
            fed(
                known(growth=law, sensors=gaussian((100 / every) ** 0.5), estimator=MANY),
                true_readings(1500, every),
            ).rul()
        )
        for every in (50, 10, 2)
    ]
    assert found[1] == pytest.approx(found[0], rel=0.03)
    assert found[2] == pytest.approx(found[1], rel=0.03)


def test_the_relative_spread_of_life_is_the_same_for_a_small_crack_and_a_large_one():
    small, large = (
        lives(start(known(growth=LAW, initial_crack_mm=size, failure={"crack_mm": 3 * size}, estimator=MANY)).rul())
        for size in (1.0, 100.0)
    )
    assert small / small[-1] == pytest.approx(large / large[-1])


def test_simulated_panels_have_the_lives_of_drawn_paths(paths):
    model = known(growth=LAW)
    simulated = [simulate(model, seed).life for seed in range(400)]
    assert np.mean(simulated) == pytest.approx(true_life(), rel=0.02)
    assert np.std(simulated) == pytest.approx(paths[0][-1].std(), rel=0.12)
