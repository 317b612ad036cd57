"""Pooled levels against the sum over every cycle, as the `rainflow` package counts them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from striation.engine.physics.rainflow import count_cycles
from striation.engine.physics.spectrum import MAX_LEVELS, condense
from tests.engine.models import fed, known, paris, stress

(RECORD,) = json.loads(Path(__file__).with_name("shifting_means.json").read_text())
RANDOM = np.random.default_rng(0)
SERIES = {
    "shifting means": RECORD["load"]["stress_mpa"],
    "about zero": RANDOM.normal(0, 30, 8000),
    "ripples on high means": np.concatenate([np.r_[0, RANDOM.normal(*each, 900)] for each in [(150, 1), (80, 3)] * 4]),
    "many means": np.repeat(RANDOM.uniform(-50, 150, 200), 50) + RANDOM.normal(0, 8, 10_000),
}


def walker(m, gamma):
    return lambda high, low: (high ** (1 - gamma) * (high - np.maximum(low, 0)) ** gamma) ** m


def forman(high, low):
    return (high - np.maximum(low, 0)) ** 2 * high / (400 - high)


def every_cycle(series, law):
    span, mean, times = np.array([each[:3] for each in rainflow.extract_cycles(series)]).T
    opens = mean + span / 2 > 0
    return (times[opens] * law((mean + span / 2)[opens], (mean - span / 2)[opens])).sum()


@pytest.mark.parametrize("name", SERIES)
def test_the_damage_is_kept_whatever_weight_the_law_gives_to_the_mean(name):
    high, low, times, _ = count_cycles(np.zeros(0), np.array(SERIES[name]))
    pooled = condense(high, low, times, high.max(), 3.0)
    assert pooled.share.size <= MAX_LEVELS
    for law in (forman, *(walker(m, gamma) for m in (2.5, 3, 3.6) for gamma in (0.3, 0.6, 0.85, 1))):
        damage = (pooled.share * law(pooled.high[:, 0], pooled.low[:, 0])).sum()
        assert damage == pytest.approx(every_cycle(SERIES[name], law), rel=0.005)


@pytest.mark.parametrize("pieces", [1, 2, 5])
def test_a_crack_grows_under_shifting_means_as_it_does_cycle_by_cycle(pieces):
    series, law = SERIES["shifting means"], paris(5e-9, 3, law="walker", gamma=0.5, scatter=None)
    true_mm = 1e3 / (0.005**-0.5 - 0.5 * 5e-9 * math.pi**1.5 * every_cycle(series, walker(3, 0.5))) ** 2
    loads = [{"kind": "samples", "stress_mpa": each.tolist()} for each in np.array_split(series, pieces)]
    model = known(growth=law, loading=stress(80), initial_crack_mm=5, failure={"crack_mm": 40})
    belief = fed(model, [{"cycle": cycle, "load": load} for cycle, load in enumerate(loads, 1)])
    assert true_mm == pytest.approx(5.7392, abs=1e-4)
    assert belief.prognosis().crack_mm.median == pytest.approx(true_mm, abs=2e-4 if pieces == 1 else 1e-3)


@given(st.integers(0, 10**6), st.floats(0.1, 20), st.floats(0, 8))
def test_any_levels_keep_their_damage_under_paris_law(seed, exponent, decades):
    random = np.random.default_rng(seed)
    high = 10 ** random.uniform(2 - decades / 2, 2, 300)
    low = high * (1 - 3 * 10 ** random.uniform(-decades / 4, 0, 300))
    times = random.choice([1.0, 0.5], 300)
    exact = (times * walker(exponent, 1)(high, low)).sum()
    assert condense(high, low, times, 100.0, exponent).damage(exponent) == pytest.approx(exact, rel=1e-6)
