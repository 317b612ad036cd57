"""Pages of other origins, in a real Chromium."""

import pytest

from harness.browser import chromium, chromium_path
from harness.cases import post, refusal, register
from harness.receivers import HttpReceiver
from harness.servers import Server, make_keys, striation
from striation.service.basics.origins import origins_in

POLL = """async ([url, key, tag]) => {
  const headers = {Authorization: `Bearer ${key}`, ...(tag && {"If-None-Match": tag})};
  try {
    const answer = await fetch(url, {headers, cache: "no-store"});
    return {status: answer.status, tag: answer.headers.get("ETag"), text: await answer.text()};
  } catch (error) {
    return {status: "blocked"};
  }
}"""
SUBSCRIBE = """([url, id]) => new Promise(resolve => {
  const socket = new WebSocket(url);
  socket.onopen = () => socket.send(JSON.stringify({type: "subscribe", panel_ids: [id]}));
  socket.onmessage = event => resolve(JSON.parse(event.data).type);
  socket.onerror = () => resolve("blocked");
})"""


@pytest.mark.skipif(chromium_path() is None, reason="Chromium is not installed")
def test_a_page_of_a_named_origin_polls_and_a_page_of_another_cannot(tmp_path):
    url = f"sqlite:///{tmp_path}/fleet.db"
    with (
        HttpReceiver() as named,
        HttpReceiver() as other,
        Server(url, env={"STRIATION_CORS_ORIGINS": f"https://wall.example.org, {named.url}/"}) as server,
        chromium() as browser,
    ):
        panel_id = register(server.client)
        rul, stream = f"{server.url}/v1/panels/{panel_id}/rul", f"ws://127.0.0.1:{server.port}/v1/stream"
        wall, stranger = browser.new_page(), browser.new_page()
        wall.goto(named.url)
        stranger.goto(other.url)

        assert wall.evaluate(POLL, [rul, "none yet"])["status"] == 200
        assert [page.evaluate(SUBSCRIBE, [stream, panel_id]) for page in (wall, stranger)] == ["prognosis", "blocked"]
        refusal(server.client.get(rul, headers={"Origin": other.url}), 403)
        refusal(server.client.get(rul, headers={"Origin": named.url, "Host": "wall.example.org"}), 403)

        keys = make_keys(url, wall="reader", rig="gateway")
        first = wall.evaluate(POLL, [rul, keys["wall"]])
        assert wall.evaluate(POLL, [rul, keys["wall"], first["tag"]])["status"] == 304
        server.client.headers["Authorization"] = f"Bearer {keys['rig']}"
        post(server.client, panel_id, {"cycle": 77})
        assert '"cycle":77' in wall.evaluate(POLL, [rul, keys["wall"], first["tag"]])["text"]
        assert "unknown or revoked" in wall.evaluate(POLL, [rul, "wrong"])["text"]
        assert stranger.evaluate(POLL, [rul, keys["wall"]])["status"] == "blocked"


def test_no_origin_is_allowed_by_default(sqlite_site):
    response = sqlite_site.client.get("/v1/session", headers={"Origin": "https://wall.example.org"})
    assert (response.status_code, response.headers.get("access-control-allow-origin")) == (200, None)


def test_origins_are_read_as_a_browser_writes_them():
    given = " HTTPS://Wall.Example.org:443/,http://[::1]:3000,,http://bücher.example:80"
    assert origins_in(given) == {"https://wall.example.org", "http://[::1]:3000", "http://xn--bcher-kva.example"}
    for mistake in (
        "*",
        "null",
        "wall.example.org",
        "https://*.example.org",
        "https://a.org/wall",
        "http://a http://b",
    ):
        with pytest.raises(ValueError, match="no origin"):
            origins_in(mistake)


def test_a_mistaken_origin_stops_the_start(tmp_path):
    done = striation("serve", env={"STRIATION_CORS_ORIGINS": "*"}, cwd=tmp_path)
    assert (done.returncode, "STRIATION_CORS_ORIGINS is '*'" in done.stderr) == (1, True)
