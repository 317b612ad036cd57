"""Every body has an example that works, and no refusal shows Python's insides or a regular expression."""

import random
import re

import pytest

from harness.cases import post, refusal, register
from harness.servers import Server
from striation.engine.basics.wording import mend_of
from striation.service.api import examples
from tests.service.api.sound_requests import sound_request, staged
from tests.service.api.test_openapi import DOCUMENT, spoilt_versions

WITH_BODY = {
    operation["operationId"]: (method.upper(), path, operation)
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
    if "requestBody" in operation
}
INSIDES = re.compile(
    r"\b(None|True|False|tuple|Tuple|dictionary|instance of|discriminator|tzinfo|pydantic|codec|validation|pattern)\b"
    r"|\w\(\)|[A-Z]\w+\(\w+=|datetime\.|\[\^|\\w|\*\$|<class|function-|np\.|Input should|Value error"
)


def test_each_bodys_example_works(tmp_path):
    assert WITH_BODY.keys() == examples.BODIES.keys()
    with Server(f"sqlite:///{tmp_path / 'fleet.db'}") as server:
        for name in examples.BODIES:
            method, path, operation = WITH_BODY[name]
            given = {each["name"]: each["example"] for each in operation.get("parameters", ()) if "example" in each}
            query = {name: value for name, value in given.items() if f"{{{name}}}" not in path}
            (content,) = operation["requestBody"]["content"].values()
            body = {"content" if isinstance(content["example"], str) else "json": content["example"]}
            if name == "save_webhook":  # Saving one may look its host up, so it names the server under test.
                body = {"json": {**content["example"], "url": f"{server.url}/healthz"}}
            response = server.client.request(method, path.format(**given), params=query, **body)
            assert response.status_code < 300, (name, response.text)
            assert not response.json().get("refused"), (name, response.text)


def test_no_refusal_of_a_spoilt_body_shows_insides(server):
    details = set()
    with staged(server.client) as scene:
        for method, path, _ in WITH_BODY.values():
            sound = sound_request(scene, method, path)
            spoilt = list(spoilt_versions(sound.body)) if isinstance(sound.body, dict | list) else []
            # The others are often taken, which costs time and says nothing here.
            spoilt = [body for body in spoilt if re.search(r"None|\[\]|\{\}|\\x00|-1\b", repr(body))]
            for body in random.Random(path).sample(spoilt, min(len(spoilt), 15)):
                response = sound._replace(body=body).send(server.client, method, path)
                details.add(response.json()["detail"] if response.status_code >= 400 else "")
    assert len(details) > 150
    assert [detail for detail in details if INSIDES.search(detail)] == []


def test_every_pattern_has_words():
    def patterns(part):
        if isinstance(part, dict) and isinstance(part.get("pattern"), str):
            yield part["pattern"]
        for each in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
            yield from patterns(each)

    def words(pattern):
        return mend_of({"type": "string_pattern_mismatch", "ctx": {"pattern": pattern}})

    found = set(patterns(DOCUMENT))
    assert len(found) > 3
    assert [pattern for pattern in found if words(pattern) == words("unknown")] == []


@pytest.mark.parametrize(
    ("other", "told"),
    [
        ({"observed_at": "2026-03-02T12:00:00+01:00"}, "is '2026-03-02T11:00:00Z', not '2026-03-01T12:00:00Z'"),
        ({"load": {"kind": "stress", "max_mpa": 90, "min_mpa": 0}}, "'max_mpa': 90.0"),
        ({"sd_mm": 1}, "sd_mm is 1.0, not null"),
    ],
)
def test_a_conflict_shows_the_values_as_they_are_sent(server, other, told):
    panel_id, record = register(server.client), {"cycle": 5, "crack_mm": 10, "observed_at": "2026-03-01T12:00:00Z"}
    post(server.client, panel_id, record)
    detail = refusal(server.client.post(f"/v1/panels/{panel_id}/measurements", json=record | other), 409)
    assert told in detail
    assert not INSIDES.search(detail)


@pytest.mark.parametrize("path", ["/v1/panels", "/v1/measurements"])
def test_a_body_in_another_encoding_is_refused_in_plain_words(server, path):
    sent = server.client.post(
        path, content='{"id": "Flügel"}'.encode("cp1252"), headers={"Content-Type": "application/json"}
    )
    assert not INSIDES.search(refusal(sent, 422))
