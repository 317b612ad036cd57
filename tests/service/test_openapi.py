import json
import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from striation.service.app import create_app
from striation.service.settings import Settings
from tests.service import snapshot
from tests.service.cases import model, post, readings, register, unique

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
EXAMPLES = int(os.environ.get("STRIATION_TEST_EXAMPLES", 4))
DOCUMENT = json.loads(json.dumps(create_app(Settings(database="unused")).openapi()))
OPERATIONS = [(method.upper(), path) for path, methods in DOCUMENT["paths"].items() for method in methods]


def test_the_api_is_the_committed_one():
    changed = sorted(snapshot.differences(json.loads(snapshot.FILE.read_text()), snapshot.current()))
    assert not changed, "If no client can be broken by this, run `python -m tests.service.snapshot`."


@pytest.fixture(scope="module")
def schema():
    return schemathesis.openapi.from_dict(DOCUMENT)


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_request_gets_a_500_or_an_answer_outside_the_document(postgres_server, schema, method, path):
    """On PostgreSQL, which refuses more of what slips through than SQLite does."""
    client = postgres_server.client
    real = {"panel_id": register(client), "name": unique("template"), "number": 1}
    client.put(f"/v1/templates/{real['name']}", json={"model": model()}).raise_for_status()
    post(client, real["panel_id"], readings(3))
    operation = schema[path][method]

    has_input = {"parameters", "requestBody"} & DOCUMENT["paths"][path][method.lower()].keys()
    for mode in GenerationMode if has_input else [GenerationMode.POSITIVE]:

        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy(generation_mode=mode))
        def holds(case):
            case.call_and_validate(base_url=postgres_server.url, checks=CHECKS)
            # Generated names all end in a 404, so each case is also sent to things that exist.
            if case.path_parameters:
                case.path_parameters = {name: real.get(name, each) for name, each in case.path_parameters.items()}
                case.call_and_validate(base_url=postgres_server.url, checks=CHECKS)

        holds()
