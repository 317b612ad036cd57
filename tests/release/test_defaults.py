"""What a user wrote for the release is still known for the model that it stored, whatever the defaults are today."""

import pytest

from striation.engine import Model, ready_template
from striation.engine.model.former_defaults import meanings
from tests.release import stored
from tests.service.api import snapshot

CASES = stored.beliefs()
READY = stored.document("ready_templates.json")


def written(body):
    return [each.model_dump(mode="json") for each in meanings(Model.model_validate(body))]


@pytest.mark.parametrize("name", CASES)
def test_a_body_still_means_the_model_that_it_stored(name):
    assert CASES[name]["written"] in written(CASES[name]["body"])


@pytest.mark.parametrize("name", READY)
def test_a_ready_template_still_means_the_model_that_it_stored(name):
    assert READY[name] in written(ready_template(name).model)


def test_a_stated_field_never_takes_a_former_default():
    body = CASES["particles"]["body"]
    stated = body | {"growth": body["growth"] | {"scatter": {"log_sd": 0.1}}}
    assert {(each["growth"]["scatter"]["log_sd"], each["estimator"]["samples"]) for each in written(stated)} == {
        (0.1, 240)
    }


def test_no_other_default_has_changed():
    """A model's changed default belongs in `former_defaults`. A panel's or a record's would change its identity."""
    old, new = (each["components"]["schemas"] for each in (stored.document("openapi.json"), snapshot.current()))
    changed = {
        (name.partition("-")[0], field)
        for name, schema in old.items()
        for field, was in schema.get("properties", {}).items()
        if "default" in was and new.get(name, {}).get("properties", {}).get(field, was).get("default") != was["default"]
    }
    entered = {("Scatter", "log_sd"), ("Scatter", "correlation_growth"), ("ParticlesMethod", "samples")}
    assert {each for each in changed if each[1] not in ("scatter", "estimator")} <= entered
