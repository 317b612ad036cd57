import pytest

from harness.cases import by_the_engine, every_item, get, model, post, readings, refusal, register
from striation.engine import Model, ready_template
from striation.engine.catalogue import list_catalogue
from striation.engine.prognosis.unit_slips import unit_slips


def preview(server, body, **params):
    response = server.client.post("/v1/preview", json=body, params=params)
    assert response.status_code == 200, response.text
    return response.json()


def test_a_preview_says_what_a_panel_would_and_stores_nothing(server):
    records, panel_id = readings(6), register(server.client, start_cycle=5)
    post(server.client, panel_id, records)
    panels = every_item(server.client, "/v1/panels", limit=1000)
    told = preview(server, {"model": model(), "records": [*records[::-1], records[0]], "start_cycle": 5})
    assert told == {"prognosis": by_the_engine(records, None, 5), "forecast": get(server.client, panel_id, "forecast")}
    assert every_item(server.client, "/v1/panels", limit=1000) == panels


def test_a_bad_record_is_named_by_its_place_in_the_list(server):
    for bad, field in (({"cycle": -1}, "cycle"), ({"cycle": 1, "crack_mm": 9, "sensor": "x"}, "sensor")):
        response = server.client.post("/v1/preview", json={"model": model(), "records": [{"cycle": 5}, bad]})
        assert refusal(response, 422).startswith(f"records[1].{field}")


def test_the_shares_of_the_inputs_are_those_of_paris_law_in_closed_form(server):
    """ln(life) = −ln c − 3 ln S + a constant. So c has 0.6²/(0.6² + 0.3²) of its variance, and a sensor none."""
    law = {"c": {"kind": "lognormal", "median": 1e-10, "log_sd": 0.6}, "m": 3}
    growth = {**model()["growth"], **law, "joint": None, "scatter": None, "mean_curve": None}
    stress = {"kind": "stress", "max_mpa": {"kind": "lognormal", "median": 80, "log_sd": 0.1}, "min_mpa": 0}
    sensors = {"default": {"kind": "gaussian", "sd_mm": 1, "bias_mm": {"kind": "uniform", "low": -1, "high": 1}}}
    definition = model(
        4096, growth=growth, loading=stress, initial_crack_mm=5, failure={"crack_mm": 40}, sensors=sensors
    )
    found = preview(server, {"model": definition}, explain=True)["influences"]
    assert [each["input"] for each in found] == ["growth.c", "loading.max_mpa", "sensors.default.bias_mm"]
    assert [each["share"] for each in found] == pytest.approx([0.8, 0.2, 0.0], abs=0.04)
    assert [each["effect"] for each in found[:2]] == ["shortens", "shortens"]


@pytest.mark.parametrize(
    ("sections", "hint"),
    [
        ({"growth": {**model()["growth"], "rate_unit": "mm", "c": 1e-11}}, "rate_unit mm"),
        ({"growth": {**model()["growth"], "k_unit": "mpa_sqrt_mm"}}, "k_unit mpa_sqrt_mm"),
        ({"loading": {"kind": "stress", "max_mpa": 11_600, "min_mpa": 0}}, "not psi"),
        ({"loading": {"kind": "stress", "max_mpa": 0.08, "min_mpa": 0}}, "lives about"),
        ({"failure": {"toughness_mpa_sqrt_m": 950}}, "MPa√mm"),
    ],
)
def test_a_slip_of_units_draws_a_remark(server, sections, hint):
    remarks = preview(server, {"model": model(**sections)})["remarks"]
    assert any(each["code"] == "check_units" and hint in each["message"] for each in remarks), remarks


def test_no_ready_template_draws_a_remark():
    models = {each.name: Model.model_validate(ready_template(each.name).model) for each in list_catalogue().templates}
    assert not {name: slips for name, each in models.items() if (slips := unit_slips(each))}
