"""The shortcuts against the general code that they stand for."""

import numpy as np
import pytest

from striation.engine.inference.context import Context
from striation.engine.inference.history import History
from striation.engine.inference.particles.ibis import Cloud
from striation.engine.model.observation import Observation
from tests.engine.models import fuselage, fuselage_law, gaussian, stress, true_readings, uniform

MODELS = {
    "the paper's": {},
    "scatter": {"growth": fuselage_law()},
    "Walker, known start": {
        "growth": fuselage_law(law="walker", gamma=0.6),
        "loading": stress(90, 20),
        "initial_crack_mm": 10,
    },
    "uncertain load and scatter": {
        "growth": fuselage_law(scatter={"log_sd": uniform(0.1, 0.4)}),
        "loading": stress(uniform(70, 85)),
    },
    "total length with a bias": {"sensors": gaussian(2.0, measures="total", bias_mm=-12.0)},
}


def weighed(model, *, shortcuts):
    """Each sample's fit and crack after six readings: taken one by one, and replayed with two of them pooled."""
    context = Context(model, 0)
    assert context.is_closed_form
    context.is_closed_form = shortcuts
    cloud = Cloud.draw(context, context.prior, History(), seed=1)
    for record in true_readings(1200, 200):
        cloud = cloud._replace(history=cloud.history.flown(200.0, None, 1.0))
        seen = Observation.of(record, cloud.history.clock)
        cloud = cloud.reweighted(seen, *cloud.sight(seen))
    first, second, *rest = cloud.history.observations
    past, latest, track = cloud.ensemble.replay_apart(
        cloud.history._replace(observations=(first.pooled(second), *rest))
    )
    beliefs = () if track.wander is None else (*track.wander, *cloud.track.wander)
    return np.array(
        [cloud.weights.log, cloud.track.life, *cloud.track.front[:3], past, latest, *track.front[:3], *beliefs]
    )


@pytest.mark.parametrize("name", MODELS)
def test_a_shortcut_gives_what_the_general_code_gives(name):
    model = fuselage(estimator={"samples": 700}, **MODELS[name])
    np.testing.assert_allclose(weighed(model, shortcuts=True), weighed(model, shortcuts=False), rtol=1e-6, atol=1e-9)
