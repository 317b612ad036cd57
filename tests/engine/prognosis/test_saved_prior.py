import numpy as np
import pytest

from harness import cases
from striation.engine import InputError, start
from striation.engine.prognosis.saved_prior import posterior_as_prior
from tests.engine.inference.cases import NEW_METHODS, panel
from tests.engine.models import fed, fuselage, gaussian, known, paris, true_readings, true_size


@pytest.mark.parametrize("method", ["particles", "paths", *NEW_METHODS])
def test_the_new_prior_is_the_old_posterior_of_the_law_alone(method):
    belief = fed(panel(method, samples=4000), true_readings(2000, 500))
    model = posterior_as_prior(belief)
    old, new = belief.posterior(), start(fuselage(growth=model.growth)).posterior()
    assert len(model.growth.joint.rows) <= 2000
    assert new.parameters["m"].mean == pytest.approx(old.parameters["m"].mean, abs=0.01)
    assert new.parameters["m"].sd == pytest.approx(old.parameters["m"].sd, rel=0.05)
    assert new.correlation["c"]["m"] == pytest.approx(old.correlation["c"]["m"], abs=0.05)
    assert model.initial_crack_mm == belief.model.initial_crack_mm
    assert fed(model, true_readings(1000, 500)).rul().r95 > 1.2 * fed(belief.model, true_readings(1000, 500)).rul().r95


def test_a_few_rows_keep_their_exact_weights():
    cs = np.array([1.4e-10, 1.5e-10, 1.7e-10])
    law = paris(None, 3.8, joint={"kind": "table", "parameters": ["c"], "rows": cs[:, None].tolist()})
    model = fuselage(growth=law, initial_crack_mm=10, estimator={"method": "paths"})
    likelihood = np.exp(-0.5 * (true_size(1000, c=cs) - 15.0) ** 2)
    table = posterior_as_prior(fed(model, [{"cycle": 1000, "crack_mm": 15.0}])).growth.joint
    assert table.weights == pytest.approx(likelihood / likelihood.sum(), rel=1e-4)


def test_a_posterior_that_says_nothing_of_the_law_is_refused():
    with pytest.raises(InputError, match="no parameter"):
        posterior_as_prior(start(known()))
    jumped = [{"cycle": n, "crack_mm": true_size(n) + 15 * (n > 500)} for n in range(100, 901, 100)]
    with pytest.raises(InputError, match="left this panel's model"):
        posterior_as_prior(fed(fuselage(sensors=gaussian(0.2)), jumped))


def test_the_route_saves_a_template_and_passes_on_a_collapse(server):
    client, name = server.client, cases.unique("saved")
    panel_id = cases.register(client, model=cases.model(estimator={"method": "paths", "samples": 3000}))
    cases.post(client, panel_id, cases.readings(2, last_cycle=2000))
    saved = client.post(f"/v1/panels/{panel_id}/posterior/save", json={"save_as": name})
    assert (saved.status_code, saved.json()["warnings"]) == (201, [])
    theirs, ours = (cases.get(client, each, "posterior") for each in (cases.register(client, template=name), panel_id))
    assert theirs["parameters"]["m"]["mean"] == pytest.approx(ours["parameters"]["m"]["mean"], abs=0.01)

    cases.post(client, panel_id, cases.readings(37, last_cycle=4100))
    again = client.post(f"/v1/panels/{panel_id}/posterior/save", json={"save_as": name})
    assert again.status_code == 200
    assert "weights_collapsed" in [each["code"] for each in again.json()["warnings"]]
    assert client.post("/v1/panels/absent/posterior/save", json={"save_as": name}).status_code == 404
    fixed = cases.register(client, model=cases.model(growth=paris(1e-10, 3.6)))
    refused = client.post(f"/v1/panels/{fixed}/posterior/save", json={"save_as": name})
    assert "no parameter" in cases.refusal(refused, 422)
