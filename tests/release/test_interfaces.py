"""Whatever the release offered is still offered. Each check is also shown a break that it must find."""

import copy

import pytest

from tests.release import contract, stored, surface
from tests.service.api import snapshot

RELEASED = stored.document("openapi.json")
RUL, PANELS = "/v1/panels/{panel_id}/rul", "/v1/panels"
GONE = object()


def altered(document, path, value):
    document = node = copy.deepcopy(document)
    for step in path[:-1]:
        node = node[step]
    if value is GONE:
        del node[path[-1]]
    else:
        node[path[-1]] = value(node[path[-1]]) if callable(value) else value
    return document


def schema(name, *path):
    (found,) = {name, f"{name}-Input"} & RELEASED["components"]["schemas"].keys()
    return "components", "schemas", found, *path


def test_the_api_serves_every_client_of_the_release():
    assert contract.breaks(RELEASED, snapshot.current()) == []


@pytest.mark.parametrize(
    ("path", "value", "report"),
    [
        (("paths", RUL), GONE, "rul is gone"),
        (("paths", RUL, "get", "x-role"), "admin", "needs a higher role"),
        (("paths", PANELS, "get", "parameters", 0), GONE, "parameter asset is gone"),
        (("paths", PANELS, "get", "parameters", 0, "required"), True, "parameter asset is required"),
        (("paths", PANELS, "post", "responses", "200"), GONE, "answer 200 is gone"),
        (schema("NewPanel", "properties", "tags"), GONE, "body.tags is gone"),
        (schema("NewPanel", "required"), ["id", "asset"], "body.asset is required"),
        (schema("NewPanel", "properties", "id", "maxLength"), 64, "body.id has a lower maxLength"),
        (schema("NewPanel", "properties", "asset", "anyOf", 1), GONE, "body.asset lacks null"),
        (schema("PanelEdit", "properties", "status", "enum"), ["active"], "takes fewer values"),
        (schema("ModelSections", "properties", "geometry", "anyOf", 0), GONE, "model.geometry lacks {'kind'"),
        (schema("Wheeler", "properties", "zone"), GONE, "model.retardation.zone is gone"),
        (schema("Rul", "properties", "r95"), GONE, "answer 200.rul.r95 is gone"),
        (schema("Rul", "properties", "r95"), {"type": "string"}, "rul.r95 may be string"),
        (schema("Rul", "required"), ["r95"], "rul.r99 may be missing"),
    ],
)
def test_a_break_of_the_api_is_found(path, value, report):
    assert any(report in each for each in contract.breaks(RELEASED, altered(RELEASED, path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("paths", "/v1/new"), {"get": {"responses": {}}}),
        (schema("NewPanel", "properties", "colour"), {"type": "string"}),
        (schema("NewPanel", "properties", "id", "maxLength"), 256),
        (schema("Rul", "properties", "r90"), {"type": "number"}),
    ],
)
def test_an_addition_to_the_api_is_no_break(path, value):
    assert contract.breaks(RELEASED, altered(RELEASED, path, value)) == []


def test_every_command_keeps_its_flags():
    assert list(surface.lost_commands(stored.document("commands.json"), surface.commands())) == []


@pytest.mark.parametrize(
    ("path", "value", "report"),
    [
        (("striation keys revoke",), GONE, "striation keys revoke is gone"),
        (("striation verify", "options", "--mend"), GONE, "striation verify lacks --mend"),
        (("striation verify", "options", "--mend", "required"), True, "striation verify requires --mend"),
        (("striation move", "options", "--to", "variables"), [], "striation move takes less for --to"),
        (("striation verify", "arguments", 0, "many"), False, "striation verify takes less for 0"),
    ],
)
def test_a_break_of_a_command_is_found(path, value, report):
    released = stored.document("commands.json")
    assert list(surface.lost_commands(released, altered(released, path, value))) == [report]


def test_the_library_keeps_its_names_and_signatures():
    assert list(surface.lost_names(stored.document("library.json"), surface.library())) == []


@pytest.mark.parametrize(
    ("path", "value", "report"),
    [
        (("striation.files.read_table",), GONE, "read_table is gone"),
        (("striation.engine.Belief.what_if",), GONE, "what_if is gone"),
        (("striation.engine.start", "parameters", 1, "name"), "first_cycle", "start lacks start_cycle"),
        (("striation.engine.start", "parameters", 1, "default"), None, "another default for start_cycle"),
        (("striation.engine.start", "parameters", 1, "kind"), "KEYWORD_ONLY", "start_cycle in another way"),
        (("striation.engine.restore", "parameters"), lambda each: each[::-1], "model in another place"),
        (("striation.engine.InputError", "bases"), ["Exception"], "InputError is no StriationError"),
    ],
)
def test_a_break_of_the_library_is_found(path, value, report):
    released = stored.document("library.json")
    assert any(report in each for each in surface.lost_names(released, altered(released, path, value)))
