import math

import numpy as np
import pytest
from pydantic import ValidationError

from striation.engine import Record, restore, start
from tests.engine.models import codes, fed, gaussian, known, paris, stress, uniform

WALKER = paris(3.116e-11, 3.273, law="walker", gamma=0.618, scatter=None)
WHEELER = {"kind": "wheeler", "exponent": 1.5, "yield_mpa": 365}


def willenborg(shutoff_ratio=3.0, threshold=0.0):
    return {
        "kind": "willenborg",
        "shutoff_ratio": shutoff_ratio,
        "threshold_mpa_sqrt_m": threshold,
        "yield_mpa": 365,
    }


def plate(**sections):
    plain = {
        "geometry": {"kind": "center_crack", "width_mm": 152.4},
        "loading": stress(100, 10),
        "growth": WALKER,
        "initial_crack_mm": 10,
        "failure": {"crack_mm": 30},
    }
    return known(**plain | sections)


def cycle_by_cycle(retardation, overload_at, size=0.010, until=math.inf):
    """Lives (or sizes in mm, at `until`) of cracks flown side by side. `overload_at(cycle)` marks each one's."""
    size = np.full(np.shape(overload_at(0)) or (1,), size)
    edge, life, cycle = np.zeros(size.size), np.zeros(size.size), 0
    while (alive := size < 0.030).any() and cycle < until:
        cycle += 1
        unit_k = np.sqrt(np.pi * size / np.cos(np.pi * size / 0.1524))
        high, low = np.where(overload_at(cycle), 150.0, 100.0) * unit_k, 10 * unit_k
        zone = (high / 365) ** 2 / (2 * np.pi)
        edge = np.maximum(edge, size + zone)
        factor = (zone / (edge - size)) ** 1.5 if retardation is WHEELER else 1.0
        if retardation is not None and retardation is not WHEELER:
            lowered = (365 * np.sqrt(2 * np.pi * (edge - size)) - high) / 2
            high, low = high - lowered, np.maximum(low - lowered, 0)
        size = size + alive * factor * 3.116e-11 * (high * (1 - low / high) ** 0.618) ** 3.273
        life += alive
    return life if until == math.inf else size * 1e3


@pytest.mark.parametrize(
    ("retardation", "overload", "expected"),
    [(willenborg(), 150, 142_456), (willenborg(2.3, 2.0), 180, 688_541), (WHEELER, 150, 247_187)],
)
def test_periodic_overloads_give_the_lives_of_cycle_by_cycle_programs(retardation, overload, expected):
    blocks = [stress(overload, 10) | {"cycles": 1}, stress(100, 10) | {"cycles": 999}]
    model = plate(loading={"kind": "blocks", "blocks": blocks}, initial_crack_mm=3, retardation=retardation)
    assert start(model).rul().median == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("retardation", [WHEELER, willenborg()])
def test_a_reported_overload_delays_the_crack_as_it_does_cycle_by_cycle(retardation):
    records = [{"cycle": 999}, {"cycle": 1000, "load": stress(150, 10)}, {"cycle": 2500}]
    prognosis = fed(plate(retardation=retardation), records).prognosis()
    assert prognosis.rul.median + 2500 == pytest.approx(cycle_by_cycle(retardation, lambda n: n == 1000)[0], rel=3e-3)
    assert prognosis.crack_mm.median == pytest.approx(
        cycle_by_cycle(retardation, lambda n: n == 1000, until=2500)[0], rel=1e-3
    )


def test_an_overload_within_a_records_blocks_counts_like_one_reported_alone():
    blocks = [
        stress(100, 10) | {"cycles": 999},
        stress(150, 10) | {"cycles": 1},
        stress(100, 10) | {"cycles": 500},
    ]
    model = plate(retardation=WHEELER)
    apart = fed(model, [{"cycle": 999}, {"cycle": 1000, "load": stress(150, 10)}, {"cycle": 1500}])
    together = fed(model, [{"cycle": 1500, "load": {"kind": "blocks", "blocks": blocks}}])
    assert together.rul().median == pytest.approx(apart.rul().median, rel=1e-3)


def test_no_credit_is_taken_for_overloads_that_were_not_declared():
    assert start(plate(retardation=WHEELER)).rul().median == pytest.approx(start(plate()).rul().median, rel=1e-9)


@pytest.mark.parametrize("now", [0, 6000])
def test_scheduled_overloads_count_whether_past_or_to_come(now):
    at = (3000, 9000, 15_000)
    overloads = {"kind": "scheduled", "cycles": at, "load": stress(150, 10)}
    belief = fed(plate(retardation=WHEELER, future={"overloads": overloads}), [{"cycle": now}])
    assert belief.rul().median + now == pytest.approx(cycle_by_cycle(WHEELER, lambda n: n in at)[0], rel=5e-3)
    assert belief.forecast(2, 12_000 - now).points[-1].crack_mm.median == pytest.approx(
        cycle_by_cycle(WHEELER, lambda n: n in at, until=12_000)[0], rel=3e-3
    )


@pytest.mark.parametrize("per_cycle", [2e-4, 1e-2])
def test_random_overloads_give_the_spread_of_lives_that_simulation_gives(per_cycle):
    generator = np.random.default_rng(0)
    lives = cycle_by_cycle(WHEELER, lambda n: generator.random(300) < per_cycle, size=0.022)
    overloads = {"kind": "random", "per_cycle": per_cycle, "load": stress(150, 10)}
    model = plate(
        retardation=WHEELER, future={"overloads": overloads}, initial_crack_mm=22, estimator={"samples": 1000}
    )
    rul = start(model).rul()
    assert rul.median == pytest.approx(np.median(lives), rel=0.1)
    assert np.mean(lives < rul.r95 - 5) <= 0.08
    assert rul.r95 > 0.85 * np.quantile(lives, 0.05)


def test_an_overload_to_come_breaks_a_crack_that_the_usual_load_would_not():
    overloads = {"kind": "scheduled", "cycles": [500], "load": stress(200, 10)}
    model = plate(failure={"toughness_mpa_sqrt_m": 33}, future={"overloads": overloads})
    assert start(model).rul().median == pytest.approx(499, abs=1)


def test_random_overloads_that_nobody_reports_earn_no_credit():
    overloads = {"kind": "random", "per_cycle": 1e-3, "load": stress(150, 10)}
    belief = fed(plate(retardation=WHEELER, future={"overloads": overloads}), [{"cycle": 5000}])
    assert "overloads_unreported" in codes(belief)
    assert belief.rul().median <= fed(plate(), [{"cycle": 5000}]).rul().median


def test_the_rate_is_learnt_through_an_overload_with_scatter_and_a_checkpoint():
    law = {k: v for k, v in WALKER.items() if k != "scatter"} | {"c": uniform(1e-11, 9e-11)}
    model = plate(
        growth=law,
        retardation=WHEELER | {"exponent": uniform(1, 2)},
        sensors=gaussian(0.05),
        estimator={"samples": 500},
    )
    belief = start(model)
    for cycle in (2000, 3999, 4000, 6000, 8000, 10_000):
        size = cycle_by_cycle(WHEELER, lambda n: n == 4000, until=cycle)[0]
        record = Record.model_validate(
            {"cycle": cycle, "crack_mm": size, "load": stress(150, 10) if cycle == 4000 else None}
        )
        belief = restore(model, belief.to_bytes()).update(record)
    left = cycle_by_cycle(WHEELER, lambda n: n == 4000)[0] - 10_000
    assert belief.rul().r95 < left
    assert belief.rul().median == pytest.approx(left, rel=0.08)
    assert "belief_restarted" not in codes(belief)


def test_willenborg_is_refused_with_a_law_that_ignores_the_ratio():
    with pytest.raises(ValidationError, match="walker"):
        known(retardation=willenborg())


@pytest.mark.parametrize("retardation", [None, WHEELER])
@pytest.mark.parametrize("threshold", [7.4, 8.5, 12.0])
def test_random_overloads_alone_grow_a_crack_whose_base_load_is_below_the_threshold(retardation, threshold):
    """The base load's range starts at 7.2 MPa√m, and passes the threshold at once, later, or never."""
    law = {"law": "two_stage_paris", "rate_unit": "m", "k_unit": "mpa_sqrt_m", "threshold": threshold, "scatter": None}
    law |= {"c_a": 1e-10, "m_a": 3, "c_b": 1e-10, "m_b": 3}
    overloads = {"kind": "random", "per_cycle": 1e-3, "load": stress(100)}
    model = plate(
        growth=law,
        loading=stress(40),
        failure={"crack_mm": 20},
        retardation=retardation,
        future={"overloads": overloads},
    )
    size = np.linspace(0.010, 0.020, 20_001)
    unit_k = np.sqrt(np.pi * size / np.cos(np.pi * size / 0.1524))
    # Among so many overloads, the base load's zone stays 0.16 of the way to the edge.
    base = (40 * unit_k) ** 3 * (40 * unit_k > threshold) * (1.0 if retardation is None else 0.16**1.5)
    life = np.mean(0.010 / (1e-10 * (base + 1e-3 * (100 * unit_k) ** 3)))
    rul = start(model).rul()
    assert rul.median == pytest.approx(life, rel=0.06)
    assert 0.7 * life < rul.r95 < life


@pytest.mark.parametrize("exponent", [0.5, 1.5, 4.0])
@pytest.mark.parametrize("until", [1020, 1300, 3000])
def test_a_slight_overload_delays_the_crack_as_it_does_cycle_by_cycle(exponent, until):
    size, edge, then = 0.010, 0.0, 0.0
    for cycle in range(1, until + 1):
        k = (109 if cycle == 1000 else 100) * math.sqrt(math.pi * size / math.cos(math.pi * size / 0.1524))
        zone = (k / 365) ** 2 / (2 * math.pi)
        edge = max(edge, size + zone)
        size += 1e-10 * k**3 * (zone / (edge - size)) ** exponent
        then = size if cycle <= 1000 else then
    model = plate(
        growth=paris(1e-10, 3, scatter=None), loading=stress(100), retardation=WHEELER | {"exponent": exponent}
    )
    before = fed(model, [{"cycle": 999}, {"cycle": 1000, "load": stress(109)}])
    sizes = [each.prognosis().crack_mm.median for each in (before, fed(before, [{"cycle": until}]))]
    assert sizes[1] - sizes[0] == pytest.approx(1e3 * (size - then), rel=0.01)
