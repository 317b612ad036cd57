import numpy as np
import pytest

from striation.engine import Record, restore
from tests.engine.models import (
    codes,
    fed,
    fuselage,
    fuselage_law,
    gaussian,
    stress,
    true_life,
    true_readings,
    true_size,
)

each_law = pytest.mark.parametrize("law", [fuselage_law(), fuselage_law(scatter=None)], ids=["scatter", "smooth"])


def monitored(law, sd=0.3, **more):
    return fuselage(growth=law, sensors=gaussian(sd, **more))


def jumped(count, by=6.0):
    """Readings after the crack has jumped at cycle 1000."""
    cycles = range(1100, 1001 + 100 * count, 100)
    return [Record(cycle=n, crack_mm=true_size(n - 1000, initial_mm=true_size(1000) + by)) for n in cycles]


@each_law
@pytest.mark.parametrize(("wild", "code"), [(40.0, "unexplained_high_reading"), (2.0, "unexplained_low_reading")])
def test_one_wild_reading_is_flagged_and_does_not_move_the_bound(law, wild, code):
    before = fed(monitored(law), true_readings(1000))
    belief = before.update(Record(cycle=1050, crack_mm=wild))
    assert belief.verdicts == ((10, True),)
    assert codes(belief) == {code}
    assert belief.rul().r95 == pytest.approx(before.rul().r95 - 50)
    assert codes(fed(belief, true_readings(1100)[-1:])) == set()


def test_a_low_reading_that_may_be_wild_gives_the_bounds_of_the_exact_mixture():
    rate, sound, low = 0.05, true_readings(2200, 200), Record(cycle=2400, crack_mm=true_size(2400) - 6)
    c, m, initial = np.random.default_rng(0).uniform((5e-11, 3.3, 8), (5e-10, 4.3, 12), (2_000_000, 3)).T
    c, m, initial = (each[true_life(initial, c, m) > 2300] for each in (c, m, initial))
    with np.errstate(invalid="ignore"):
        *misses, last = (np.nan_to_num(true_size(r.cycle, c, m, initial), nan=1e3) - r.crack_mm for r in (*sound, low))
    before, left = np.exp(-0.5 * np.square(misses).sum(axis=0)), true_life(initial, c, m) - 2400
    believed, anywhere = np.exp(-0.5 * last**2) / np.sqrt(2 * np.pi), 1 / (4 * true_size(2400) + 20)
    trusting, mixed = (
        np.quantile(left, (0.01, 0.05, 0.5), weights=before * each, method="inverted_cdf")
        for each in (believed, (1 - rate) * believed + rate * anywhere)
    )
    model = fuselage(sensors=gaussian(1.0, outlier_rate=rate), estimator={"samples": 20_000})
    belief = fed(model, [*sound, low])
    rul = belief.rul()
    assert belief.verdicts == ((11, False),)
    assert mixed[0] < trusting[0] - 40
    assert [rul.r99, rul.r95, rul.median] == pytest.approx(mixed, abs=10)


@pytest.mark.parametrize("law", [fuselage_law(dwell=None, law_error=None), fuselage_law(scatter=None)])
@pytest.mark.parametrize("load", [None, stress(79)], ids=["declared", "reported"])
def test_a_doubtful_low_reading_cannot_lengthen_the_99_percent_bound_much(law, load):
    before = fed(monitored(law, 1.0, outlier_rate=0.05), true_readings(2200, 200))
    unread, low = Record(cycle=2300, load=load), Record(cycle=2300, crack_mm=true_size(2300) - 5, load=load)
    trusting, belief = fed(monitored(law, 1.0, outlier_rate=0), [*true_readings(2200, 200), low]), before.update(low)
    assert belief.verdicts == ((11, False),)
    assert before.update(unread).rul().r99 < belief.rul().r99 < 0.95 * trusting.rul().r99
    later = true_readings(2400)[-1]
    assert restore(belief.model, belief.to_bytes()).update(later).prognosis() == belief.update(later).prognosis()


@each_law
def test_a_jump_is_warned_of_and_followed_after_three_readings(law):
    before, readings = fed(monitored(law), true_readings(1000)), jumped(3)
    for count in (1, 2):
        assert "unexplained_high_reading" in codes(fed(before, readings[:count]))
    belief = fed(before, readings)
    assert belief.verdicts == ((10, False), (11, False), (12, False))
    assert codes(belief) == {"belief_restarted"}
    assert belief.prognosis().crack_mm.median == pytest.approx(readings[-1].crack_mm, abs=0.3)
    left = true_life(readings[-1].crack_mm)
    assert belief.rul().median == pytest.approx(left, rel=0.1)
    assert 0.5 * left < belief.rul().r95 < left


@each_law
@pytest.mark.parametrize("outlier_rate", [0.01, 0])
def test_a_crack_far_faster_than_the_prior_allows_is_followed_and_bounded(law, outlier_rate):
    truth = {"c": 1.2e-8, "m": 3.8}
    slow = law | {"c": {"kind": "uniform", "low": 5e-11, "high": 2e-10}, "m": 3.8}
    belief = fed(monitored(slow, outlier_rate=outlier_rate), true_readings(24, 2, **truth))
    left = true_life(**truth) - 24
    assert belief.rul().r99 < left
    assert belief.rul().median == pytest.approx(left, rel=0.25)
    assert "belief_restarted" in codes(belief)


@each_law
def test_a_wild_first_reading_that_the_prior_allows_is_outvoted(law):
    belief = fed(monitored(law), [{"cycle": 300, "crack_mm": 30}, *true_readings(2000)[3:]])
    assert belief.rul().median == pytest.approx(true_life() - 2000, rel=0.15)


@each_law
def test_wild_readings_that_disagree_are_not_followed(law):
    wild = [{"cycle": 1000 + 10 * k, "crack_mm": size} for k, size in enumerate([40, 22, 35], 1)]
    assert codes(fed(monitored(law), [*true_readings(1000), *wild])) == {"unexplained_high_reading"}


@each_law
def test_a_dead_sensor_does_not_shrink_the_crack(law):
    before = fed(monitored(law), true_readings(1500))
    belief = fed(before, [{"cycle": n, "crack_mm": 0.0} for n in range(1510, 1600, 10)])
    assert belief.rul().r95 == pytest.approx(before.rul().r95 - 90)
    assert codes(belief) == {"unexplained_low_reading"}


def test_a_calm_monitor_does_not_silence_a_high_inspection():
    sensors = gaussian(3.0) | {"inspection": {"kind": "gaussian", "sd_mm": 0.05}}
    high = {"cycle": 2010, "sensor": "inspection", "crack_mm": 44.0}
    belief = fed(fuselage(sensors=sensors), [*true_readings(2000), high, {"cycle": 2020, "crack_mm": true_size(2020)}])
    assert "unexplained_high_reading" in codes(belief)


def test_a_sharp_reading_under_a_wide_prior_is_no_outlier():
    assert fed(monitored(fuselage_law(scatter=None), 1e-5), true_readings(1000, 1000)).verdicts == ((0, False),)


def test_readings_at_the_edge_of_the_prior_are_warned_of():
    law = fuselage_law(scatter=None) | {"m": 3.8, "c": {"kind": "uniform", "low": 5e-11, "high": 1.45e-10}}
    assert "prior_edge" in codes(fed(fuselage(growth=law, initial_crack_mm=10), true_readings(1500)))


def test_understated_noise_is_warned_of():
    noise = np.random.default_rng(0).normal(0, 2.5, 60)
    records = [{"cycle": 20 * k, "crack_mm": true_size(20 * k) + error} for k, error in enumerate(noise, 1)]
    assert "poor_fit" in codes(fed(fuselage(), records))
