import numpy as np
import pytest

from striation.engine.inference.metropolis.chains import effective_draws, proposal_factor, run_chains
from striation.engine.inference.weights import Weights
from striation.engine.model.methods import MetropolisMethod
from tests.engine.inference.cases import noisy_readings, panel
from tests.engine.models import codes, fed, fuselage, fuselage_law, gaussian, paris, true_readings, uniform

COVARIANCE = np.array([[1.0, -0.186], [-0.186, 0.0348]])


def test_the_posterior_is_the_exact_one():
    belief = fed(fuselage(estimator={"method": "metropolis", "samples": 16_000}), true_readings(2000))
    rul = belief.rul()
    # From 2^22 quasi-random draws of the prior.
    assert (rul.r99, rul.r95, rul.median) == pytest.approx((384.9, 423.8, 529.6), rel=0.02)
    assert 0.15 < belief.prognosis().diagnostics["acceptance_rate"] < 0.45


def test_it_agrees_with_particles_within_the_sampling_error_that_it_reports():
    law = fuselage_law(scatter={"log_sd": 0.1}, dwell=None, law_error=None)
    sections = {"growth": law, "sensors": gaussian(0.3, outlier_rate=0)}
    records = noisy_readings(0.3, every=200)
    chains = fed(panel("metropolis", sections, samples=4000), records)
    reference = fed(panel("particles", sections, samples=30_000), records)
    effective = chains.prognosis().diagnostics["effective_sample_size"]
    assert 500 < effective < 4000
    assert chains.prognosis().effective_samples == round(effective)
    for name, theirs in reference.posterior().parameters.items():
        ours = chains.posterior().parameters[name]
        assert ours.mean == pytest.approx(theirs.mean, abs=4 * theirs.sd / effective**0.5)
        assert ours.sd == pytest.approx(theirs.sd, rel=0.1)
    assert chains.rul().r95 == pytest.approx(reference.rul().r95, rel=0.03)


def test_the_proposal_has_the_papers_scale():
    draws = np.random.default_rng(0).multivariate_normal([3, 4], COVARIANCE, 500).T
    factor = proposal_factor(draws)
    assert factor @ factor.T == pytest.approx(2.4**2 / 2 * np.cov(draws))


@pytest.mark.parametrize(("frequency", "adapts"), [(200, True), (200_000, False)])
def test_few_chains_find_a_thin_ridge_only_by_adapting(frequency, adapts):
    def target(states):
        log_density = -0.5 * np.einsum("jn,jk,kn->n", states, np.linalg.inv(COVARIANCE), states)
        return np.array([log_density, np.zeros(states.shape[1])])

    generator = np.random.default_rng(1)
    starts = 1e-3 * generator.standard_normal((2, 500))
    settings = MetropolisMethod(chains=8, samples=1600, burn_in=400, thinning=3, memory=400, frequency=frequency)
    run = run_chains(target, starts, Weights(np.zeros(500)), settings, generator)
    assert run.draws.shape == (2, 1600)
    assert (np.cov(run.draws) == pytest.approx(COVARIANCE, rel=0.2)) is adapts
    assert (0.25 < run.acceptance < 0.45) is adapts


@pytest.mark.parametrize(("chains", "steps"), [(400, 100), (4, 10_000)])
def test_the_effective_size_of_an_autoregression_is_its_known_one(chains, steps):
    memory, draws = 0.6, np.random.default_rng(2).standard_normal((1, steps, chains))
    for step in range(1, steps):
        draws[0, step] = memory * draws[0, step - 1] + (1 - memory**2) ** 0.5 * draws[0, step]
    expected = chains * steps * (1 - memory) / (1 + memory)
    assert effective_draws(draws, np.arange(chains)) == pytest.approx(expected, rel=0.4)


def test_the_noise_is_estimated_where_it_is_given_as_a_distribution():
    sensors = gaussian({"kind": "log_uniform", "low": 0.05, "high": 3})
    belief = fed(panel("metropolis", {"sensors": sensors}), noisy_readings(0.3, every=40))
    noise = belief.posterior().parameters["sensors.default.sd_mm"]
    assert noise.mean == pytest.approx(0.3, abs=0.09)
    assert noise.sd == pytest.approx(noise.mean / 100**0.5, rel=0.3)


def test_a_parameter_that_is_only_sampled_keeps_its_prior_and_widens_the_rul():
    def belief_with(c, **settings):
        sections = {"growth": paris(c, uniform(3.3, 4.3)), "sensors": gaussian(0.1)}
        return fed(panel("metropolis", sections, samples=2000, **settings), true_readings(2000, 200))

    sampled, fixed = belief_with(uniform(1.2e-10, 1.8e-10), only_sampled=["c"]), belief_with(1.5e-10)
    found = sampled.posterior()
    assert found.parameters["c"].sd == pytest.approx(0.6e-10 / 12**0.5, rel=0.01)
    assert abs(found.correlation["c"]["m"]) < 0.1
    assert found.parameters["m"].sd == pytest.approx(fixed.posterior().parameters["m"].sd, rel=0.15)
    assert sampled.rul().r95 == pytest.approx(fixed.rul().median * 1.5 / 1.77, rel=0.02)


def test_chains_that_hardly_move_give_a_warning():
    model = panel("metropolis", {"sensors": gaussian(0.001)}, burn_in=0, thinning=1)
    assert "poor_mixing" in codes(fed(model, true_readings(2000, 2000)))


def test_the_state_does_not_grow_with_the_readings():
    early = fed(panel("metropolis", samples=200), noisy_readings(1.0, last=200, every=2))
    late = fed(early, noisy_readings(1.0, every=2)[100:])
    assert len(late.to_bytes()) < 1.3 * len(early.to_bytes())
