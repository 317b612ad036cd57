import json
import os
import random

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

from striation.service.basics.settings import Settings
from striation.service.operations.app import create_app
from tests.service.api import snapshot
from tests.service.api.sound_requests import QUERIES, sound_request, staged

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
EXAMPLES = int(os.environ.get("STRIATION_TEST_EXAMPLES", 4))
EXTREMES = (0, -1, 5e-324, 1e-12, 10**12, 2**64, 1e308, "\0", "\ud800", None, [], {})
DOCUMENT = json.loads(json.dumps(create_app(Settings(database="unused")).openapi()))
OPERATIONS = [(method.upper(), path) for path, methods in DOCUMENT["paths"].items() for method in methods]


def test_the_api_is_the_committed_one():
    changed = sorted(snapshot.differences(json.loads(snapshot.FILE.read_text()), snapshot.current()))
    assert not changed, "If no client can be broken by this, run `python -m tests.service.api.snapshot`."


@pytest.fixture(scope="module")
def schema():
    return schemathesis.openapi.from_dict(DOCUMENT)


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_request_gets_a_500_or_an_answer_outside_the_document(postgres_server, schema, method, path):
    """On PostgreSQL, which refuses more of what slips through than SQLite does."""
    operation = schema[path][method]

    def check(case):
        return case.call_and_validate(base_url=postgres_server.url, checks=CHECKS)

    with staged(postgres_server.client) as scene:
        sound = sound_request(scene, method, path)

        def with_body(body):
            kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
            sent = {} if sound.body is None else {"body": body, "media_type": kind}
            return operation.Case(path_parameters=sound.path_parameters, query=QUERIES.get(path), **sent)

        # Few generated requests succeed, so this one shows the form of a success, and its kin reach deep.
        assert check(with_body(sound.body)).status_code < 300
        spoilt = list(spoilt_versions(sound.body)) if isinstance(sound.body, dict | list) else []
        for body in random.Random(path).sample(spoilt, min(len(spoilt), 2 * EXAMPLES)):
            check(with_body(body))

        has_input = {"parameters", "requestBody"} & DOCUMENT["paths"][path][method.lower()].keys()
        for mode in GenerationMode if has_input else [GenerationMode.POSITIVE]:

            @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
            @given(operation.as_strategy(generation_mode=mode))
            def holds(case):
                if "webhooks" in path and "://" in str(case.body):
                    return  # A made-up address would be looked up and called.
                check(case)
                # Generated names all end in a 404, so each case is also sent to things that exist.
                if case.path_parameters:
                    case.path_parameters = dict(sound.path_parameters)
                    check(case)

            holds()


def spoilt_versions(value):
    """The JSON value with one of its parts, each in turn, replaced by each of the extremes."""
    yield from EXTREMES
    if isinstance(value, dict):
        for name, part in value.items():
            yield from ({**value, name: each} for each in spoilt_versions(part))
    elif isinstance(value, list):
        yield from ([each, *value[1:]] for each in spoilt_versions(value[0]))
