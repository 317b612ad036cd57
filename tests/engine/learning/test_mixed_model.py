"""The mixed model's algebra, against dense matrices and quadrature."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from striation.engine.learning.intervals import Fleet, Intervals
from striation.engine.learning.mixed import MixedModel, Spreads, scatter_covariance

EDGES = [np.array([0.0, 0.1, 0.35, 0.4, 1.0]), np.array([0.2, 0.5, 0.6])]


def by_quadrature(edges, log_sd, length, nodes=300):
    at = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(nodes) + 0.5) / nodes).ravel()
    pointwise = log_sd**2 * np.exp(-np.abs(at[:, None] - at) / length)
    return pointwise.reshape(edges.size - 1, nodes, -1, nodes).mean(axis=(1, 3))


@pytest.mark.parametrize("length", [0.05, 0.3, 50.0])
def test_scatter_over_intervals_is_the_average_of_the_process(length):
    found = scatter_covariance(EDGES[0][:-1], EDGES[0][1:], 0.3, length)
    assert found == pytest.approx(by_quadrature(EDGES[0], 0.3, length), rel=2e-3)


def test_evidence_and_posterior_are_those_of_one_large_normal():
    generator = np.random.default_rng(0)
    table, noise = generator.normal(size=(6, 5)), generator.uniform(0.05, 0.2, (6, 2))
    low, high = (np.concatenate([each[part] for each in EDGES]) for part in (slice(-1), slice(1, None)))
    fleet = Fleet(Intervals(low, high, []), np.array([0, 4, 6]), np.ones(6), noise)
    spreads = Spreads(np.array([[0.3, 0.1], [0.1, 0.2]]), generator.normal(size=(4, 4)), 0.3, 0.3, 1.5)
    fit = MixedModel(fleet, table, noise).fit(spreads)

    design, blocks, shift = table[:, :-1], [], []
    for edges, rows in zip(EDGES, (slice(4), slice(4, 6)), strict=True):
        count, slopes = edges.size - 1, design[rows, :2]
        by_knot = 1.5 * (np.eye(count, count + 1, 1) * noise[rows, 1:] - np.eye(count, count + 1) * noise[rows, :1])
        scatter, sensor = by_quadrature(edges, 0.3, 0.3), by_knot @ by_knot.T
        blocks.append(scatter + sensor + slopes @ spreads.between @ slopes.T)
        shift += list((sensor - scatter).diagonal() / 2)
    prior, seen = spreads.shared_root @ spreads.shared_root.T, table[:, -1] + shift
    whole = block_diag(*blocks) + design @ prior @ design.T
    gain = prior @ design.T @ np.linalg.inv(whole)
    expected = multivariate_normal(cov=whole).logpdf(seen) + 3 * np.log(2 * np.pi)
    assert fit.log_evidence == pytest.approx(expected, abs=1e-3)
    assert fit.mean == pytest.approx(gain @ seen, abs=1e-3)
    assert fit.covariance == pytest.approx(prior - gain @ design @ prior, abs=1e-3)
