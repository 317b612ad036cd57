"""Karandikar, Kim and Schmitz (2012): its tables, and the exact posterior of its example."""

import numpy as np
import pytest

from striation.engine import Record, start
from tests.engine.models import codes, fed, fuselage, gaussian, known, paris, true_readings, true_size

PAIRS = [(m, c * 1e-10) for m in (3.5, 3.6) for c in range(1, 6)]
LIVES = [9016.6, 4508.3, 3005.5, 2254.1, 1803.3, 6717.4, 3358.7, 2239.1, 1679.3, 1343.5]
SIZES_AT_1000 = [11.1, 12.4, 14.1, 16.2, 18.9, 11.5, 13.4, 16.1, 19.8, 25.4]
# By row. The paper misprints the second as 4.26e-6, and gives the ninth as 4.64e-4.
POSTERIOR = {2: 4.1e-4, 3: 0.0517, 4: 0.4640, 8: 0.4599, 9: 7.3e-4}
READING = Record(cycle=1000, crack_mm=16.2)
# (r99, r95, median) by importance sampling with 2^22 quasi-random draws.
EXACT = {
    "prior": (209.8, 300.6, 1582),
    "one reading": (594.1, 713.6, 1363.5),
    1000: (900.1, 1069.3, 1702.4),
    2000: (384.9, 423.8, 529.6),
    2400: (54.5, 67.2, 98.3),
}


def ten_paths(method):
    joint = {"kind": "table", "parameters": ["m", "c"], "rows": PAIRS}
    return known(growth=paris(None, None, joint=joint, scatter=None), estimator={"method": method, "samples": 1003})


def test_table_2_lives_and_sizes():
    for (m, c), life, size in zip(PAIRS, LIVES, SIZES_AT_1000, strict=True):
        model = known(growth=paris(c, m, scatter=None))
        assert start(model).rul().median == pytest.approx(life, abs=0.06)
        assert fed(model, [{"cycle": 1000}]).prognosis().crack_mm.median == pytest.approx(size, abs=0.06)


@pytest.mark.parametrize("method", ["paths", "particles"])
def test_tables_3_and_4_posterior_of_each_path(method):
    prior = start(ten_paths(method))
    # The paper's text says 0.4 at 3000 cycles, but five of its ten lives are longer.
    assert [point.survival for point in prior.forecast(4, 3000).points] == pytest.approx([1, 1, 0.7, 0.5])
    belief = prior.update(READING)

    def survival(cycle):
        return belief.forecast(2, cycle - 1000).points[-1].survival

    found = np.array([survival(life - 1) - survival(life + 1) for life in LIVES])
    likelihood = np.exp(-((np.array([true_size(1000, c, m) for m, c in PAIRS]) - 16.2) ** 2) / 2)
    assert found == pytest.approx(likelihood / likelihood.sum(), rel=1e-5, abs=1e-12)
    assert {row: found[row - 1] for row in POSTERIOR} == pytest.approx(POSTERIOR, rel=0.015)
    assert codes(belief) == set()


def test_particles_give_the_exact_posterior_within_three_percent():
    found = {stage: [] for stage in EXACT}
    for seed in range(5):
        belief = start(fuselage(estimator={"samples": 10_000, "seed": seed}))
        found["prior"].append(belief.rul())
        found["one reading"].append(belief.update(READING).rul())
        for record in true_readings():
            belief = belief.update(record)
            found.get(record.cycle, []).append(belief.rul())
    for stage, exact in EXACT.items():
        assert np.mean([(r.r99, r.r95, r.median) for r in found[stage]], axis=0) == pytest.approx(exact, rel=0.03)
    posterior = belief.posterior()
    assert (posterior.parameters["m"].mean, posterior.parameters["m"].sd) == pytest.approx((3.672, 0.173), abs=0.01)
    assert posterior.correlation["m"]["c"] == pytest.approx(-0.963, abs=0.01)


def test_paths_give_the_exact_single_update_and_then_warn_of_collapse():
    prior = start(fuselage(estimator={"method": "paths"}))
    assert prior.forecast(2, 1000).points[-1].survival == pytest.approx(0.649, abs=0.003)
    once = prior.update(READING)
    assert (once.rul().r99, once.rul().r95, once.rul().median) == pytest.approx(EXACT["one reading"], rel=0.03)
    assert once.posterior().correlation["c"]["m"] == pytest.approx(-0.812, abs=0.02)
    assert codes(once) == set()
    assert "weights_collapsed" in codes(fed(prior, true_readings()))


@pytest.mark.parametrize(("b1", "b2"), [(2.0, 0.0), (0.0, 2.0), (1.0, 3.0)])
def test_the_bias_plateau_is_equation_9(b1, b2):
    model = ten_paths("paths").model_dump() | {"sensors": gaussian(1.0, b1_mm=b1, b2_mm=b2, outlier_rate=0)}
    sizes = np.array([true_size(1000, c, m) for m, c in PAIRS])
    likelihood = np.exp(-((sizes - np.clip(sizes, 16.2 - b1, 16.2 + b2)) ** 2) / 2)
    expected = np.average([c for _, c in PAIRS], weights=likelihood)
    assert fed(fuselage(**model), [READING]).posterior().parameters["c"].mean == pytest.approx(expected, rel=1e-6)
