import json
import re
from contextlib import nullcontext
from pathlib import Path

import pytest
from fastapi.routing import APIRoute, APIWebSocketRoute
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from harness.cases import every_item, get, model, post, refusal, register, unique
from harness.servers import Server, bearer, command, make_keys, receive, send
from striation.service.api.middleware import PROTECTED
from striation.service.api.openapi import role_of
from striation.service.basics.settings import Settings
from striation.service.callers.access import Role
from striation.service.operations.app import create_app
from striation.service.operations.server import CannotStartError, check_start
from striation.service.store.database import Database
from striation.service.store.schema import migrate
from tests.service.api.sound_requests import sound_request, staged

ROUTES = [
    route for route in create_app(Settings(database="unused")).routes if isinstance(route, APIRoute | APIWebSocketRoute)
]
GUARDED = [
    (method, route.path_format)
    for route in ROUTES
    if route.path.startswith(PROTECTED)
    for method in sorted(getattr(route, "methods", ()))
]


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """A server that was open, with a socket from that time, until its first keys were made."""
    url = f"sqlite:///{tmp_path_factory.mktemp('keyed') / 'fleet.db'}"
    with Server(url, env={"STRIATION_LOG_LEVEL": "debug"}) as server, server.socket() as early:
        assert server.client.get("/v1/session").json() == {"name": None, "role": "admin", "assets": None}
        server.early = early
        server.keys = make_keys(url, reader="reader", gateway="gateway", admin="admin", north=("admin", ["north"]))
        server.client.headers.update(bearer(server.keys["admin"]))
        yield server


def test_the_first_key_closes_an_open_server_and_its_sockets(keyed):
    response = keyed.client.get("/v1/fleet", headers={"Authorization": ""})
    assert "Authorization" in refusal(response, 401)
    assert response.headers["www-authenticate"] == "Bearer"
    with pytest.raises(ConnectionClosed, match="1008"):
        receive(keyed.early)


def test_every_route_with_fleet_data_declares_a_role_and_none_is_writable_without_one():
    assert len(GUARDED) > 20
    for route in ROUTES:
        assert (role_of(route.dependant) is not None) == route.path.startswith(PROTECTED), route.path
        if role_of(route.dependant) is None:
            assert route.methods <= {"GET", "HEAD"}, route.path


@pytest.fixture(scope="module")
def scene(keyed):
    """For requests that change nothing. It lies beyond the assets of the key `north`."""
    with staged(keyed.client, "south-secret") as shared:
        shared.with_a_past()
        yield shared


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_each_route_admits_its_role_and_above_and_nobody_else(keyed, scene, method, path):
    def status(request, key):
        return request.send(keyed.client, method, path, headers=bearer(key) or {"Authorization": ""}).status_code

    request = sound_request(scene, method, path)
    assert status(request, None) == status(request, "stri_" + "0" * 64) == 401
    for role in Role:
        if role < request.role:
            assert status(request, keyed.keys[role.name]) == 403
        else:
            with nullcontext(scene) if request.role is Role.reader else staged(keyed.client) as own:
                assert status(sound_request(own, method, path), keyed.keys[role.name]) in (200, 201, 204)


def test_no_route_shows_or_changes_a_panel_beyond_the_keys_assets(keyed, scene):
    def state():
        return [every_item(keyed.client, f"/v1/{each}", limit=1000) for each in ("changes", "fleet", "templates")]

    north, before = bearer(keyed.keys["north"]), state()
    for method, path in GUARDED:
        response = sound_request(scene, method, path).send(keyed.client, method, path, headers=north)
        if "webhooks" in path or (
            method != "GET" and ("{name}" in path or path.endswith(("/v1/panels", "/posterior/save", "/registrations")))
        ):
            refusal(response, 403)
        elif "_id}" in path or "{asset}" in path:
            assert "names no" in refusal(response, 404), (method, path)
        elif path == "/v1/imports":
            assert "names no panel" in refusal(response, 422)
        elif path == "/v1/measurements":
            assert response.json()["items"][0]["problem"]["status"] == 404
        else:
            assert response.status_code == 200, (method, path)
            assert scene.panel_id not in response.text, (method, path)
            assert scene.asset not in response.text, (method, path)
    assert state() == before


@pytest.mark.parametrize("route", ["panels", "alerts", "fleet", "fleet/export", "fleet/assets", "fleet/outlook"])
def test_naming_another_asset_in_a_filter_finds_what_an_unknown_asset_does(keyed, scene, route):
    def found(asset, key):
        query = {"asset": asset} | ({"period_cycles": 100} if "outlook" in route else {})
        return keyed.client.get(f"/v1/{route}", params=query, headers=bearer(keyed.keys[key])).raise_for_status().text

    assert found(scene.asset, "north") == found("nowhere", "admin") != found(scene.asset, "admin")


def test_naming_another_assets_panel_in_a_filter_finds_nothing(keyed, scene):
    north, named = bearer(keyed.keys["north"]), {"panel_id": scene.panel_id}
    for route in ("/v1/fleet", "/v1/alerts"):
        assert keyed.client.get(route, params=named).json()["items"]
        assert keyed.client.get(route, params=named, headers=north).json()["items"] == []
    refusal(keyed.client.get("/v1/changes", params=named, headers=north), 404)
    for query in ({"at": "2999-01-01T00:00:00Z"}, {"reliability": 0.9}):
        refusal(keyed.client.get(f"/v1/panels/{scene.panel_id}/rul", params=query, headers=north), 404)


def test_a_limited_key_keeps_its_own_panels_within_its_assets(keyed):
    north, panel = bearer(keyed.keys["north"]), {"id": unique(), "model": model()}
    assert "north" in refusal(keyed.client.post("/v1/panels", json=panel, headers=north), 403)
    assert keyed.client.post("/v1/panels", json=panel | {"asset": "north"}, headers=north).status_code == 201
    path = f"/v1/panels/{panel['id']}"
    refusal(keyed.client.patch(path, json={"asset": "south"}, headers=north), 403)
    refusal(keyed.client.put("/v1/templates/shared", json={"model": model()}, headers=north), 403)
    keyed.client.patch(path, json={"asset": "south"}).raise_for_status()
    refusal(keyed.client.post(f"{path}/measurements", json={"cycle": 1}, headers=north), 404)


def test_the_socket_keeps_to_roles_and_assets(keyed):
    hidden, own = register(keyed.client, asset="south"), register(keyed.client, asset="north")
    with pytest.raises(InvalidStatus, match="401"), keyed.socket():
        pass
    with keyed.socket(keyed.keys["reader"]) as stream:
        send(stream, type="measurement", panel_id=own, cycle=1)
        assert receive(stream)["problem"]["status"] == 403
    with keyed.socket(keyed.keys["north"]) as stream:
        send(stream, type="subscribe", panel_ids=[hidden])
        assert receive(stream)["problem"]["status"] == 404
        send(stream, type="subscribe")
        heard = [receive(stream)["prognosis"]]
        post(keyed.client, hidden, {"cycle": 77})
        post(keyed.client, own, {"cycle": 77})
        while heard[-1]["cycle"] != 77:
            heard.append(receive(stream)["prognosis"])
        assert hidden not in {prognosis["panel_id"] for prognosis in heard}


def test_a_browser_offers_its_key_as_a_subprotocol_and_a_key_in_the_url_is_useless(keyed):
    url, key = f"ws://127.0.0.1:{keyed.port}/v1/stream", keyed.keys["reader"]
    with connect(url, subprotocols=["striation", f"bearer.{key}"], proxy=None) as stream:
        assert stream.subprotocol == "striation"
    with pytest.raises(InvalidStatus, match="401"), connect(f"{url}?key={key}", proxy=None):
        pass


def test_a_key_is_printed_alone_stored_hashed_listed_and_revoked_at_once(keyed):
    database = ("--database", keyed.database_url)
    made = command("keys", "create", "--name", "rig [b]7", "--role", "gateway", "--asset", "north", *database)
    key = made.stdout.removesuffix("\n")
    assert re.fullmatch(r"stri_\w{64}", key)
    assert command("keys", "create", "--name", "rig [b]7", "--role", "admin", *database).exit_code == 1
    session = keyed.client.get("/v1/session", headers=bearer(key)).json()
    assert session == {"name": "rig [b]7", "role": "gateway", "assets": ["north"]}

    with keyed.socket(key) as stream:
        assert command("keys", "revoke", "rig [b]7", *database).exit_code == 0
        refusal(keyed.client.get("/v1/session", headers=bearer(key)), 401)
        with pytest.raises(ConnectionClosed, match="1008"):
            receive(stream)
    listed = json.loads(command("keys", "list", "--json", *database).stdout)["items"]
    assert [each["name"] for each in listed if each["revoked_at"]] == ["rig [b]7"]
    assert "rig [b]7" in command("keys", "list", *database).stdout
    assert "keys list" in command("keys", "revoke", "nobody", *database).stderr
    file = Path(keyed.database_url.removeprefix("sqlite:///"))
    assert not any(key.encode() in each.read_bytes() for each in file.parent.iterdir())


def test_each_record_and_change_names_its_key_and_the_past_can_be_looked_up(keyed):
    panel_id = register(keyed.client)
    path = f"/v1/panels/{panel_id}"
    sent = keyed.client.post(f"{path}/measurements", json={"cycle": 900}, headers=bearer(keyed.keys["gateway"]))
    said = sent.json()["prognosis"]
    keyed.client.delete(f"{path}/measurements/1", params={"reason": "Wrong panel"})
    keyed.client.patch(path, json={"asset": "east"})
    keyed.client.post(f"{path}/repairs", json={"cycle": 1000})

    on_file = get(keyed.client, panel_id, "measurements", retracted=True, life=1)["items"]
    assert on_file[0]["received_by"] == "gateway"
    changes = every_item(keyed.client, "/v1/changes", panel_id=panel_id, limit=3)
    kinds = ("registered", "retracted", "edited", "repaired")
    assert [(each["kind"], each["author"]) for each in changes] == [(kind, "admin") for kind in kinds]
    assert changes[1]["detail"] == {"number": 1, "cycle": 900, "reason": "Wrong panel"}
    assert get(keyed.client, panel_id, at=said["updated_at"]) == said
    assert get(keyed.client, panel_id, at=changes[2]["at"])["revision"] == 2
    assert "before" in refusal(keyed.client.get(f"{path}/rul?at=2001-01-01T00:00:00Z"), 404)


def test_logs_are_json_lines_that_never_hold_a_key(keyed):
    key = keyed.keys["admin"]
    keyed.client.get(f"/v1/panels/{key}%0Aforged", params={"key": key})
    with keyed.socket(key) as stream:
        send(stream, type="nothing")
        receive(stream)
    lines = [json.loads(line) for line in keyed.log.splitlines()]
    assert {"path": "/v1/panels/[key]\nforged", "status": 422, "key": "admin"}.items() <= next(
        line for line in lines if "forged" in line.get("path", "")
    ).items()
    assert [line for line in lines if line["level"] == "error"] == []
    assert not any(secret[5:] in keyed.log for secret in keyed.keys.values())


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "fleet.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "https://fleet.example"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
    ],
)
def test_an_open_server_refuses_foreign_host_and_origin_headers(server, keyed, headers):
    assert next(iter(headers)) in refusal(server.client.get("/v1/fleet", headers=headers), 403)
    assert keyed.client.get("/v1/fleet", headers=headers).status_code == 200


def test_an_open_server_takes_its_own_pages_socket_but_not_a_foreign_one(server):
    with server.socket(origin=f"http://localhost:{server.port}") as stream:
        assert stream.ping().wait(30)
    with pytest.raises(InvalidStatus, match="403"), server.socket(origin="https://fleet.example"):
        pass


def test_a_start_beyond_loopback_needs_a_key_and_says_how_to_make_one(tmp_path):
    settings = Settings(database=f"sqlite:///{tmp_path / 'fleet.db'}", host="0.0.0.0")
    database = Database(settings.database)
    migrate(database)
    with pytest.raises(CannotStartError, match="striation keys create"):
        check_start(settings, database)
    make_keys(settings.database, first="reader")
    check_start(settings, database)
    database.close()
