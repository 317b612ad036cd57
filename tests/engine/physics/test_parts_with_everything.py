"""Part-through cracks under every method, law, load and sensor, and with learning."""

from itertools import cycle

import numpy as np
import pytest
from scipy.stats import binom

from striation.engine import InputError, Record, check_record, learn, restore, simulate, start
from tests.engine.models import codes, fed, gaussian, stress, uniform
from tests.engine.physics.reference_cases import LAWS, SI
from tests.engine.physics.test_laws_on_geometries import loosened
from tests.engine.physics.test_part_through import AT_HOLE, PARIS, PARTS, SURFACE, model_of, plainly

METHODS = ["particles", "paths", "grid", "metropolis", "regression"]
UNSURE = SI | PARIS | {"c": {"kind": "lognormal", "median": 4e-11, "log_sd": 0.5}}
LOADS = {
    "stress": stress(120, 12),
    "uncertain": stress(uniform(110, 130), 12),
    "pressure": {"kind": "pressure", "pressure_mpa": 0.1, "radius_mm": 2200, "thickness_mm": 2},
    "blocks": {"kind": "blocks", "blocks": [stress(140) | {"cycles": 5}, stress(110, 20) | {"cycles": 45}]},
    "random": {"kind": "random", "cycle": stress(uniform(90, 130))},
    "spectrum": {
        "kind": "spectrum",
        "max": [1, 0.8],
        "min": [0, 0.1],
        "cycles": [1, 9],
        "scale_mpa": uniform(130, 150),
    },
}
SENSORS = [
    {"kind": "gaussian", "sd_mm": 0.05, "bias_mm": uniform(-0.05, 0.05), "detection": {"a50_mm": 0.5, "a90_mm": 0.8}},
    {"kind": "gaussian", "sd_mm": 0.05, "b1_mm": 0.05, "b2_mm": 0.05},
    {"kind": "uniform", "half_width_mm": 0.15},
    {"kind": "triangular", "half_width_mm": 0.2},
    {"kind": "one_sided", "sd_mm": 0.1, "reads": "low"},
    {"kind": "stepped", "within_mm": [0.1, 0.2], "likelihood": [3, 1]},
    {"kind": "tabulated", "error_mm": [-0.2, 0, 0.1], "likelihood": [0, 1, 0]},
]


def readings(geometry, shares, measures, initial=1.5):
    """Exact readings of both tips integrated plainly, and the cycles that are then left."""
    life = plainly(geometry, initial=initial).cycles
    cracks = {int(share * life): plainly(geometry, initial=initial, cycles=int(share * life)) for share in shares}
    sizes = {n: crack.depth if measures == "depth" else crack.length for n, crack in cracks.items()}
    return [Record(cycle=n, crack_mm=size) for n, size in sizes.items()], life - max(sizes)


@pytest.mark.parametrize("measures", ["a", "depth"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_life_and_both_sizes_from_either_one(method, measures):
    truth = SURFACE | {"aspect_ratio": 0.3}
    records, left = readings(truth, np.arange(1, 9) / 10, measures, initial=3)
    sections = {
        "growth": UNSURE,
        "sensors": gaussian(0.03, measures=measures),
        "estimator": {"method": method, "samples": 1000},
    }
    belief = fed(
        model_of(SURFACE | {"aspect_ratio": uniform(0.25, 0.35)}, initial=uniform(2.9, 3.1), **sections), records
    )
    now, crack = belief.prognosis(), plainly(truth, initial=3, cycles=belief.cycle)
    assert (now.crack_mm.median, now.depth_mm.median) == pytest.approx(crack[:2], rel=0.02)
    assert now.rul.median == pytest.approx(left, rel=0.15)
    assert now.rul.r99 < left
    assert restore(belief.model, belief.to_bytes()).prognosis() == now


@pytest.mark.parametrize("method", METHODS)
def test_a_depth_that_shows_break_through_never_lengthens_the_life(method):
    records, left = readings(AT_HOLE, np.arange(2, 20) / 20, "depth")
    assert [each.crack_mm for each in records[-4:]] == [6] * 4
    sections = {
        "growth": UNSURE,
        "sensors": gaussian(0.05, measures="depth"),
        "estimator": {"method": method, "samples": 1000},
    }
    belief = fed(model_of(AT_HOLE, **sections), records)
    assert belief.rul().r95 < left
    assert belief.prognosis().crack_mm.median > 1.3 * plainly(AT_HOLE, failure={"depth_mm": 6}).length
    assert codes(belief) <= {"critical", "weights_collapsed"}


@pytest.mark.parametrize("method", METHODS)
def test_a_sudden_break_through_is_followed_or_warned_of(method):
    records = [*readings(AT_HOLE, (0.1, 0.2, 0.3), "depth")[0]]
    records += [Record(cycle=records[-1].cycle + n, crack_mm=6) for n in (100, 200, 300, 400)]
    sections = {
        "growth": UNSURE,
        "sensors": gaussian(0.05, measures="depth"),
        "estimator": {"method": method, "samples": 1000},
    }
    belief = fed(model_of(AT_HOLE, **sections), records)
    followed = belief.prognosis().depth_mm.median > 5.9
    assert followed or "unexplained_high_reading" in codes(belief)
    assert followed or method in ("paths", "metropolis")


def test_a_belief_that_starts_again_keeps_the_shape_that_the_crack_has_grown_to():
    geometry = SURFACE | {"aspect_ratio": 0.2}
    records = readings(geometry, (0.1, 0.2, 0.3), "a")[0]
    late = plainly(geometry, failure={"crack_mm": 7})
    records += [Record(cycle=records[-1].cycle + n, crack_mm=7) for n in (10, 20, 30)]
    belief = fed(model_of(geometry, initial=uniform(1.4, 1.6), growth=UNSURE, estimator={"samples": 500}), records)
    assert "belief_restarted" in codes(belief)
    assert belief.prognosis().depth_mm.median == pytest.approx(late.depth, rel=0.03)


def test_a_length_and_a_depth_together_teach_the_aspect_ratio():
    truth, sensors = (
        SURFACE | {"aspect_ratio": 0.7},
        gaussian(0.03) | {"probe": gaussian(0.03, measures="depth")["default"]},
    )
    depths = [each.model_copy(update={"sensor": "probe"}) for each in readings(truth, (0.05, 0.15), "depth")[0]]
    records = sorted(readings(truth, (0.1, 0.2), "a")[0] + depths, key=lambda each: each.order)
    model = model_of(
        SURFACE | {"aspect_ratio": uniform(0.2, 1.5)}, growth=UNSURE, sensors=sensors, estimator={"samples": 1000}
    )
    found = fed(model, records).posterior().parameters["geometry.aspect_ratio"]
    assert (found.median, found.sd) == (pytest.approx(0.7, abs=0.05), pytest.approx(0.04, abs=0.04))


def test_a_depth_far_beyond_the_thickness_is_refused_as_a_slip_of_unit():
    model = model_of(AT_HOLE, sensors=gaussian(0.1, measures="depth"))
    check_record(model, Record(cycle=1, crack_mm=6.3))
    with pytest.raises(InputError, match="thickness"):
        check_record(model, Record(cycle=1, crack_mm=15))


def test_every_law_load_and_sensor_gives_bounds_that_hold_on_simulated_cracks():
    early, errors = [], []
    others = cycle(PARTS.values()), cycle(SENSORS), cycle(["a", "depth", "total", "a", "depth"])
    pairs = ((law, load) for law in LAWS.values() for load in LOADS.values())
    for seed, ((law, load), part, sensor, measures) in enumerate(zip(pairs, *others, strict=False)):
        sections = {
            "growth": SI | loosened(law),
            "loading": load,
            "sensors": {"default": sensor | {"measures": measures}},
        }
        geometry = loosened(list(PARTS.values())[(seed + seed // 7) % 7] if seed % 2 else part)
        model = model_of(geometry, initial=uniform(1.3, 1.7), estimator={"samples": 200}, **sections)
        truth = simulate(model, seed)
        belief = fed(model, [truth.record(int(share * truth.life)) for share in (0.2, 0.4, 0.6)])
        now = belief.prognosis()
        assert 0 <= now.rul.r99 <= now.rul.r95 <= now.rul.median, (law, load)
        early.append(truth.life - belief.cycle < now.rul.r95)
        errors.append(
            [now.crack_mm.median / truth.crack_mm(now.cycle), now.depth_mm.median / truth.depth_mm(now.cycle)]
        )
    assert sum(early) <= binom.ppf(0.999, len(early), 0.05)
    assert np.quantile(np.abs(np.log(errors)), 0.9) < 0.08


@pytest.mark.parametrize(
    "retardation", [{"kind": "wheeler", "exponent": 1}, {"kind": "willenborg", "shutoff_ratio": 3}]
)
def test_reported_loads_and_overloads_to_come_act_on_a_part_through_crack(retardation):
    def life(records=(), **sections):
        model = model_of(AT_HOLE, LAWS["walker"], retardation=retardation | {"yield_mpa": 400}, **sections)
        return fed(model, records).rul().median

    spike = stress(170, 12)
    assert life([{"cycle": 1, "load": {"kind": "samples", "stress_mpa": [12, 170, 12]}}]) > life() + 100
    assert (
        life(future={"overloads": {"kind": "scheduled", "cycles": [500, 9000], "load": spike}}, failure={"crack_mm": 8})
        > life(failure={"crack_mm": 8}) + 200
    )


@pytest.mark.parametrize("measures", ["a", "depth"])
def test_a_fleet_of_corner_cracks_teaches_its_rate(measures):
    geometry, sensors = AT_HOLE | {"aspect_ratio": uniform(0.8, 1.2)}, gaussian(0.05, measures=measures)
    truths = [simulate(model_of(geometry, sensors=sensors), seed) for seed in range(6)]
    histories = [[truth.record(int(share * truth.life)) for share in np.arange(1, 20) / 20] for truth in truths]
    model = model_of(geometry, growth=UNSURE, sensors=sensors, estimator={"samples": 500})
    life = np.median([truth.life for truth in truths])
    assert start(model).rul().median > 1.25 * life
    assert start(learn(model, histories)).rul().median == pytest.approx(life, rel=0.1)
