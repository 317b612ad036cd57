import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

from harness import small_risks
from harness.small_risks import PEAK, REFERENCE, cycles, flights, inspections, lognormal
from striation.engine import InputError, start
from striation.engine.decisions import Peak, risk_per_cycle
from striation.engine.inference.rare.rates import rates_at
from tests.engine.models import fed, fuselage, fuselage_law, gaussian, known, paris, stress, true_readings

cases = cache(small_risks.cases)


def codes(answer):
    return {warning.code for warning in answer.warnings}


def risks(answer):
    return [point.risk for point in answer.points]


@pytest.mark.parametrize("name", ["C1", "C2", "C3", "C3 after 24 readings", "The same by metropolis"])
def test_the_reference_risks_are_met_within_their_stated_errors(name):
    belief, question, expected, last = cases()[name]
    answer = risk_per_cycle(belief, cycles=list(expected), **question)
    assert risks(answer) == pytest.approx(list(expected.values()), rel=0.15, abs=0)
    for point in answer.points:
        assert point.resolved
        assert abs(point.risk - expected[point.cycle]) < 3 * point.standard_error < 0.2 * point.risk
    assert answer.resolved
    assert last is None or 0.98 * last < answer.last_cycle <= last
    # The reference counts repairs among all parts, of which up to 3% have failed by then.
    shares = REFERENCE.get(name, {}).get("repaired_share", [])
    assert [each.probability_of_find for each in answer.inspections] == pytest.approx(shares, rel=0.04)


@pytest.mark.parametrize("method", ["paths", "grid", "metropolis"])
def test_other_methods_reach_the_reference_from_the_prior(method):
    answer = risk_per_cycle(start(cycles(estimator={"method": method})), cycles=[25_000])
    assert risks(answer) == pytest.approx([cases()["C3"][2][25_000]], rel=0.15, abs=0)
    assert answer.last_cycle == pytest.approx(32_225, rel=0.02)


def test_paths_that_have_had_readings_say_that_they_cannot_resolve_it_and_err_early():
    answer = risk_per_cycle(small_risks.read_belief(estimator={"method": "paths"}), 1e-9)
    assert "risk_unresolved" in codes(answer)
    assert answer.last_cycle < min(cases()["C3 after 24 readings"][2])


@pytest.mark.parametrize("reliability", [0.9999, 0.999999, 0.999999999])
def test_a_high_reliability_is_the_quantile_that_quadrature_gives(reliability):
    belief = cases()["C3 after 24 readings"][0]
    true = small_risks.first_count(lambda n: small_risks.read_failed_by(n) > 1 - reliability) - belief.cycle
    prognosis = belief.prognosis([reliability])
    assert 0.99 * true < prognosis.rul_at[0].cycles < 1.001 * true
    assert 0 < prognosis.rul_at[0].standard_error < 0.01 * true
    assert not prognosis.warnings


def test_a_what_if_load_reaches_as_far():
    belief = cases()["C3"][0]
    heavier = start(cycles(loading=stress(110))).prognosis([0.999999]).rul_at[0].cycles
    assert belief.what_if(stress(110), [0.999999]).rul_at[0].cycles == pytest.approx(heavier, rel=0.01)


def test_with_default_settings_the_tail_is_that_of_very_many_samples():
    def belief(samples):
        model = fuselage(growth=fuselage_law(), sensors=gaussian(1.0), estimator={"samples": samples})
        return fed(model, true_readings(600, 200))

    rare, plain = (belief(samples).prognosis([0.999]).rul_at[0] for samples in (2048, 100_000))
    assert plain.standard_error is None is not rare.standard_error
    assert rare.cycles == pytest.approx(plain.cycles, rel=0.15)


def test_a_rare_separate_way_to_fail_is_found():
    """Nearly all of the risk comes from the rate, but the earliest from a toughness five deviations low."""
    model = flights(
        growth=paris(lognormal(1e-9, 0.1), 3, scatter=None),
        initial_crack_mm=5,
        failure={"toughness_mpa_sqrt_m": {"kind": "weibull", "shape": 12, "scale": 60}, "crack_mm": 10},
    )
    k = 100 * math.sqrt(math.pi * 0.005)
    expected = stats.weibull_min(12, scale=60).pdf(k) * k / 2 * 1e-9 * k**3 / 0.005
    first, early = risks(risk_per_cycle(start(model), cycles=[1, 20]))
    assert first == pytest.approx((k / 60) ** 12, rel=0.15, abs=0)
    assert 0.7 * expected < early < 1.5 * expected


def test_a_heavy_load_that_may_have_broken_the_part_stays_in_the_risk():
    heavy = [{"cycle": 1, "load": stress(200)}, {"cycle": 2, "load": stress(100)}]
    answer = risk_per_cycle(fed(flights(initial_crack_mm=4), heavy), cycles=[3])
    assert risks(answer) == pytest.approx([stats.norm.cdf(200 * math.sqrt(math.pi * 0.004), 35, 2.5)], rel=0.25)


def test_a_peak_on_a_known_crack_has_gumbels_own_tail():
    model = known(growth=paris(1e-16, 3, scatter=None), loading=stress(50))
    expected = stats.gumbel_r(80, 5).sf(30 / math.sqrt(math.pi * 0.01))
    answer = risk_per_cycle(start(model), cycles=[1, 1000, 10**6], peak=Peak(location_mpa=80, scale_mpa=5))
    assert risks(answer) == pytest.approx([expected] * 3, rel=0.1, abs=0)


def test_a_burst_of_early_failures_is_not_averaged_away():
    lives = np.sort(np.append(np.linspace(100, 200, 200), np.random.default_rng(0).normal(1e6, 1e4, 49_800)))
    rate, _ = rates_at(lives, np.full(lives.size, 2e-5), np.array([150.0]), 900, 0.0)
    assert rate[0] == pytest.approx(4e-5, rel=0.1)


def test_the_plan_found_holds_and_no_inspection_can_be_spared():
    belief, ask = cases()["C1"][0], {"peak": PEAK, "horizon_cycles": 20_000}
    plan = risk_per_cycle(belief, inspections=inspections(), **ask)
    found = tuple(each.cycle for each in plan.inspections)
    assert 0.98 * 6888 < found[0] <= 6888
    assert plan.last_cycle >= 20_000
    assert {*found, *(each + 1 for each in found)} <= {point.cycle for point in plan.points}
    again = risk_per_cycle(belief, cycles=found, inspections=inspections(cycles=found), **ask)
    assert again.last_cycle >= 20_000
    assert 0.7e-7 < min(risks(again)) <= max(risks(again)) < 1e-7
    assert risk_per_cycle(belief, inspections=inspections(cycles=found[:-1]), **ask).last_cycle < 20_000


def test_an_inspection_that_may_be_skipped_leaves_that_share_of_the_risk():
    belief, _, unaided, _ = cases()["C1"]
    plan = inspections(cycles=(6000,), probability_done=0.9)
    answer = risk_per_cycle(belief, cycles=[8000], peak=PEAK, inspections=plan)
    assert risks(answer) == pytest.approx([0.1 * unaided[8000] + 0.9 * cases()["C2"][2][8000]], rel=0.1, abs=0)


def test_a_method_too_coarse_for_the_critical_crack_gives_no_plan():
    answer = risk_per_cycle(cases()["C1"][0], peak=PEAK, inspections=inspections(a50_mm=200, a90_mm=300))
    assert "no_safe_plan" in codes(answer)
    assert answer.last_cycle < 6888


def test_a_part_through_crack_breaks_at_its_deepest_point_under_a_peak():
    """A shallow surface crack has K = S·M·√(πa/Q) there, and about half of that on the face."""
    geometry = {"kind": "surface_crack", "thickness_mm": 200, "width_mm": 4000, "aspect_ratio": 0.25}
    model = known(geometry=geometry, growth=paris(1e-16, 3, scatter=None), initial_crack_mm=8)
    strength = 30 / ((1.13 - 0.09 * 0.25) * math.sqrt(math.pi * 0.002 / (1 + 1.464 * 0.25**1.65)))
    peak, plan = Peak(location_mpa=200, scale_mpa=10), inspections(cycles=(500,), a50_mm=8, a90_mm=9)
    answer = risk_per_cycle(start(model), cycles=[400, 600], peak=peak, inspections=plan)
    assert risks(answer) == pytest.approx(stats.gumbel_r(200, 10).sf(strength) * np.array([1, 0.5]), rel=0.15, abs=0)


@pytest.mark.parametrize(
    "sections",
    [
        {"estimator": {"method": "regression"}},
        {"estimator": {"method": "metropolis", "samples": 400, "only_sampled": ["m"]}},
        {"loading": {"kind": "blocks", "blocks": [stress(70) | {"cycles": 90}, stress(85) | {"cycles": 10}]}},
        {"future": {"overloads": {"kind": "scheduled", "cycles": [1500, 2500], "load": stress(90)}}},
    ],
    ids=["regression", "metropolis", "blocks", "overloads"],
)
def test_an_inspection_that_finds_every_crack_ends_the_risk_for_any_kind_of_model(sections):
    belief = fed(fuselage(**sections), true_readings(900, 300))
    ask = {"cycles": [belief.cycle + round(belief.rul().r95)], "peak": Peak(location_mpa=80, scale_mpa=2)}
    plan = inspections(cycles=(1000,), probability_done=0.99, repair_crack_mm=0.1)
    before, after = risk_per_cycle(belief, **ask), risk_per_cycle(belief, inspections=plan, **ask)
    assert 0.006 < after.points[0].risk / before.points[0].risk < 0.012


def test_questions_that_do_not_fit_the_panel_are_refused_or_warned_of():
    with pytest.raises(InputError, match="peak: breaks a crack by its toughness"):
        risk_per_cycle(start(known(failure={"crack_mm": 40})), peak=PEAK)
    narrow = start(known(geometry={"kind": "center_crack", "width_mm": 200}))
    with pytest.raises(InputError, match=r"inspections\.repair_crack_mm: .* outside the part"):
        risk_per_cycle(narrow, inspections=inspections(repair_crack_mm=300))
    in_ksi = Peak(location_mpa=17.4, scale_mpa=0.87)
    assert "peak_below_load" in codes(risk_per_cycle(start(known()), peak=in_ksi))
