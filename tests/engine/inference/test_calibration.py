"""Small versions of the calibration studies. The limits are binomial, at about one chance in a thousand."""

import numpy as np
import pytest

from striation.engine import simulate, start
from striation.studies._coverage import between, coverage, fuselage, noise


def test_particles_hold_their_bounds_at_the_default_sample_count():
    found = coverage(fuselage(), range(200), 24, noise())
    assert 1 <= found.before_r95 <= 10.5
    assert found.before_r99 <= 3.5


def test_on_a_long_stream_particles_hold_where_paths_collapse():
    particles, paths = (coverage(fuselage(method=method), range(60), 240, noise()) for method in ("particles", "paths"))
    assert particles.before_r95 <= 15 < paths.before_r95
    assert paths.effective_samples < 5 < 1000 < particles.effective_samples


@pytest.mark.parametrize(
    ("fault", "admitted"),
    [
        (noise(sd=3), {"sd_mm": between(0.5, 6)}),
        (noise(bias=-1), {"bias_mm": between(-3, 3)}),
        (noise(wild=0.05), {"outlier_rate": between(0, 0.15)}),
    ],
    ids=["noise", "bias", "wild readings"],
)
def test_bounds_hold_once_a_sensors_fault_is_admitted(fault, admitted):
    assert coverage(fuselage(sensor=admitted, samples=1000), range(60), 24, fault).before_r95 <= 15


def test_with_scatter_the_true_life_is_uniform_within_the_belief():
    model, ranks = fuselage(scatter=True, sensor={"sd_mm": 0.2}, samples=1000), []
    for seed in range(200):
        # Read at fixed cycles, since times that follow the true life would themselves tell of it.
        if (panel := simulate(model, seed)).life > 600:
            belief = start(model)
            for cycle in range(100, 501, 100):
                belief = belief.update(panel.record(cycle))
            ranks.append(belief.forecast(2, panel.life - 500).points[-1].survival)
    assert np.histogram(ranks, 4, (0, 1))[0] / len(ranks) == pytest.approx([0.25] * 4, abs=0.11)
