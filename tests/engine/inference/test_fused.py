"""The kernels that take many readings at once, against the general code that they stand for."""

import numpy as np
import pytest

from striation.engine import Record, simulate, start
from striation.engine.inference.context import Context, context_of
from striation.engine.inference.history import History
from striation.engine.inference.sample_set import SampleSet
from striation.engine.model.observation import Observation
from striation.engine.physics.loads import Stress
from striation.engine.physics.rescaling import worth_by, worth_of
from striation.engine.physics.spectrum import spectrum_of
from tests.engine.models import fuselage, fuselage_law, gaussian

BUMP = {"crack_mm": [10, 13, 15, 22, 45], "log_factor": [0.0, 0.3, -0.1, 0.2, 0.0]}
CASES = {
    "smooth": {},
    "infinite plate": {"growth": fuselage_law()},
    "no dwell": {"growth": fuselage_law(dwell=None)},
    "narrow plate": {"growth": fuselage_law(), "geometry": {"kind": "center_crack", "width_mm": 90}},
    "edge crack": {"growth": fuselage_law(), "geometry": {"kind": "edge_crack", "width_mm": 80}},
    "hole": {"growth": fuselage_law(), "geometry": {"kind": "hole_crack", "radius_mm": 8, "cracks": 2}},
    "mean curve": {"growth": fuselage_law(mean_curve=BUMP)},
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("loaded", [False, True], ids=["declared", "reported"])
def test_a_history_fits_alike_and_leaves_the_same_cracks(name, loaded):
    model = fuselage(**CASES[name], sensors=gaussian(0.4), estimator={"samples": 700})
    context, panel, history = context_of(model), simulate(model, 1), History()
    for index in range(1, 9):
        load = Stress(max_mpa=77.0 + index % 3, min_mpa=0.0).spectrum(3.8) if loaded else None
        cycles = int(0.1 * panel.life)
        history = history.flown(cycles, load, context.severity(load) if loaded else 1.0)
        history = history.observed(Observation.of(panel.record(index * cycles), history.clock))
    first, second, *later = history.observations
    history = history._replace(observations=(first.pooled(second), *later))

    fused = start(model)._estimator.weighted.sample_set
    slow = Context(model, 0)
    slow.__dict__["pace_table"] = None
    assert context.pace_table is not None
    found = []
    for samples in (fused, SampleSet(slow, fused.prior, fused.coordinates)):
        past, latest, state = samples.replay(history)
        found.append((past + latest, state.cracks.size, samples.with_life(state).life))
    (fit, size, life), (general_fit, general_size, general_life) = found
    likely = general_fit > general_fit.max() - 12
    assert likely.sum() >= 3
    # At a corner of the mean curve the two take its slope over different stretches, which shows in a few samples.
    share = 0.75 if name == "mean curve" else 1.0
    assert np.quantile(np.abs(fit - general_fit)[likely], share) < 0.08
    assert size[likely] == pytest.approx(general_size[likely], rel=1e-3)
    assert life[likely] == pytest.approx(general_life[likely], rel=6e-3)


def test_a_loads_worth_from_eight_exponents_is_that_of_every_level():
    context, generator = context_of(fuselage()), np.random.default_rng(0)
    levels = [(high, 0.2 * high) for high in generator.uniform(5, 160, 30)]
    load, samples = (
        spectrum_of(levels, generator.uniform(0.1, 50, 30)),
        start(context.model)._estimator.weighted.sample_set,
    )
    exponents = samples.values["growth", "m"]
    exact = load.share @ ((load.high - load.low) / context.typical.load.peak) ** exponents
    assert worth_by(context.rescaling.terms(load), exponents, samples.count) == pytest.approx(exact, rel=1e-6)
    assert worth_of(samples.growth.model.growth, context.typical.load, load) == pytest.approx(exact, rel=1e-9)


def test_a_load_counts_although_the_declared_one_is_nothing():
    idle = fuselage(loading={"kind": "stress", "max_mpa": 0, "min_mpa": 0})
    record = Record.model_validate({"cycle": 900, "load": {"kind": "stress", "max_mpa": 78.63, "min_mpa": 0}})
    sizes = [start(model).update(record).prognosis().crack_mm.median for model in (idle, fuselage())]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.005)
