import math

import numpy as np
import pytest

from striation.engine import restore, start
from striation.engine.inference import retarded_history
from tests.engine.models import HOOP_MPA, fed, fuselage, fuselage_law, gaussian, known, stress, uniform

WHEELER = {"kind": "wheeler", "exponent": 1.5, "yield_mpa": 365}


def flown(count, cycles, read_every=1, exponent=1.5):
    """Records of the paper's crack with an overload in every tenth, cycle by cycle; and its last size in mm."""
    generator, size, edge, cycle, records = np.random.default_rng(1), 0.01, 0.0, 0, []
    for number in range(count):
        high, repeats = (110.0, 1) if number % 10 == 2 else (HOOP_MPA * generator.uniform(0.9, 1.1), cycles)
        for _ in range(repeats):
            k = high * math.sqrt(math.pi * size)
            zone = (k / 365) ** 2 / (2 * math.pi)
            edge = max(edge, size + zone)
            size += 1.5e-10 * k**3.8 * (zone / (edge - size)) ** exponent
        cycle += repeats
        reading = {"crack_mm": 1e3 * size + generator.normal(0, 0.1)} if (number + 1) % read_every == 0 else {}
        records.append({"cycle": cycle, "load": stress(high), **reading})
    return records, 1e3 * size


def uncertain(retardation=WHEELER, **law):
    return fuselage(
        growth=fuselage_law(**law), retardation=retardation, sensors=gaussian(0.1), estimator={"samples": 500}
    )


def test_the_history_stays_short_and_retardation_is_not_learnt_as_a_slow_material():
    records, size = flown(300, 10)
    belief = fed(uncertain(scatter=None), records)
    assert len(belief._estimator.weighted.history.legs) < 90
    # This load's own zone reaches past the last overload's.
    unretarded = belief.what_if(stress(100)).rul.median
    truth = fed(known(initial_crack_mm=size, loading=stress(100)), []).rul().median
    assert unretarded == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(("read_every", "exponent"), [(1, 1.5), (25, 1.5), (3, uniform(0.5, 3))])
def test_a_summary_gives_the_life_that_the_single_loads_give(monkeypatch, read_every, exponent):
    model = uncertain(WHEELER | {"exponent": exponent}, scatter=None)
    records, _ = flown(100, 25, read_every, 1.5 if exponent == 1.5 else 2.5)
    short = fed(model, records)
    monkeypatch.setattr(retarded_history, "is_due", lambda *_, **__: False)
    whole = fed(model, records)
    assert len(short._estimator.weighted.history.legs) < 70 < len(whole._estimator.weighted.history.legs)
    assert short.rul().median == pytest.approx(whole.rul().median, rel=0.03)
    assert short.rul().r95 == pytest.approx(whole.rul().r95, rel=0.04)


def test_loads_without_any_reading_are_summarised_in_the_end():
    records, size = flown(600, 4, read_every=1000)
    belief = fed(known(retardation=WHEELER), records)
    assert len(belief._estimator.weighted.history.legs) < 120
    assert belief.prognosis().crack_mm.median == pytest.approx(size, rel=0.01)


def test_a_restored_belief_goes_on_to_the_same_bits_through_summaries():
    model, (records, _) = uncertain(WHEELER | {"exponent": uniform(1, 2)}), flown(64, 25, read_every=2)
    live = restored = start(model)
    for first in range(0, 64, 8):
        live, restored = (fed(each, records[first : first + 8]) for each in (live, restore(model, restored.to_bytes())))
        assert restored.prognosis() == live.prognosis()
    assert restored.to_bytes() == live.to_bytes()
