import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from striation.engine.basics.arrays import exp, log, sin
from striation.engine.inference.weights import Weights


def test_the_polynomials_match_the_c_library():
    x = np.random.default_rng(0).uniform(-690, 690, 200_000)
    assert np.abs(exp(x) / np.exp(x) - 1).max() < 1e-12
    for positive in (np.exp(x), 1 + x * 1e-3, 1 + x * 1e-12):
        assert np.abs(log(positive) / np.log(positive) - 1).max() < 1e-12
    angle = x / 690 * np.pi / 2
    assert np.abs(sin(angle) / np.sin(angle) - 1).max() < 1e-12


def test_the_ends_of_the_range_stay_finite():
    assert np.isfinite(log(np.array([0.0, -1.0, 1e308]))).all()
    assert np.isfinite(exp(np.array([-np.inf, -1e9, 1e9, np.inf]))).all()


_VALUES = st.one_of(st.floats(-1e33, 1e33), st.sampled_from([0.0, 1.0, 2.5]))


@given(st.lists(st.tuples(_VALUES, st.floats(-60, 0)), min_size=1, max_size=300), st.floats(0.001, 0.999))
def test_a_weighted_quantile_is_the_one_that_a_sort_gives(pairs, probability):
    values, log_weights = (np.array(column) for column in zip(*pairs, strict=True))
    (found,) = Weights(log_weights).quantiles(values, [probability])
    weights = Weights(log_weights).linear
    assert weights == pytest.approx(np.exp(log_weights - log_weights.max()), rel=1e-5, abs=1e-15)
    assert weights[values < found].sum() <= probability * weights.sum() * (1 + 1e-9)
    assert weights[values <= found].sum() >= probability * weights.sum() * (1 - 1e-9)
    assert found in values
    order = np.argsort(values)
    assert Weights(log_weights[order]).quantiles(values[order], [probability], rising=True) == [found]


@given(st.lists(st.one_of(st.floats(-5, 0), st.just(-1e30)), min_size=2, max_size=200), st.floats(0, 0.999))
def test_resampling_copies_each_sample_in_proportion_to_its_weight(log_weights, offset):
    weights = Weights(np.array(log_weights))
    copies = np.bincount(weights.resample(offset), minlength=len(log_weights))
    assert copies == pytest.approx(weights.linear / weights.total * len(log_weights), abs=1 + 1e-9)
    assert not copies[weights.linear == 0].any()
