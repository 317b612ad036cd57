"""Behind Debian's nginx, as it comes and as it is deployed."""

import json
import re
from urllib.parse import urljoin

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from harness.cases import model, refusal, register, unique
from harness.nginx import BARE, DEPLOY, nginx
from harness.servers import bearer, receive, send
from striation.cli import remote

DEPLOYED, UNDER_TLS = ((DEPLOY / name).read_text() for name in ("nginx.conf", "nginx-tls.conf"))
FOR_SOCKETS = (BARE % "/").replace(
    "proxy_pass", "proxy_http_version 1.1; proxy_set_header Connection upgrade; proxy_pass"
)


@pytest.fixture(scope="module")
def published(sqlite_site):
    with nginx(UNDER_TLS, sqlite_site) as client:
        client.base_url = client.base_url.join("/striation/")
        yield client


@pytest.mark.parametrize("configuration", [BARE % "/", FOR_SOCKETS, DEPLOYED], ids=["bare", "sockets", "deployed"])
def test_a_server_without_keys_refuses_what_nginx_forwards(server, configuration):
    with nginx(configuration, server) as client:
        for response in (client.get("/v1/panels"), client.post("/v1/panels", json={"id": unique(), "model": model()})):
            assert "striation keys create" in refusal(response, 403)
        refusal(client.get("/v1/panels", headers={"Host": "localhost"}), 403)
        assert client.get("/readyz").status_code == 200


@pytest.mark.parametrize("header", ["Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via"])
def test_a_server_without_keys_refuses_any_header_of_a_proxy(server, sqlite_site, header):
    forwarded = {header: "127.0.0.1"}
    assert header.lower() in refusal(server.client.get("/v1/panels", headers=forwarded), 403)
    with pytest.raises(InvalidStatus, match="403"):
        connect(f"ws://127.0.0.1:{server.port}/v1/stream", additional_headers=forwarded, proxy=None).close()
    assert sqlite_site.client.get("/v1/panels", headers=forwarded).status_code == 200


def test_locations_and_the_openapi_document_keep_the_scheme_and_the_sub_path(published):
    base, panel_id = str(published.base_url), unique()
    created = published.post("v1/panels", json={"id": panel_id, "model": model()})
    assert urljoin(str(created.url), created.headers["location"]) == f"{base}v1/panels/{panel_id}"
    redirected = published.get(f"v1/panels/{panel_id}/forecast/?points=3", follow_redirects=True)
    assert (redirected.status_code, redirected.url) == (200, f"{base}v1/panels/{panel_id}/forecast?points=3")
    (named,) = published.get("openapi.json").json()["servers"]
    assert urljoin(f"{base}openapi.json", named["url"]) + "/" == base


def test_pages_and_the_socket_work_under_tls_and_a_sub_path(published, sqlite_site):
    for page in (published.get(""), published.get("docs")):
        links = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
        assert links
        assert {published.get(urljoin(str(page.url), link)).status_code for link in links} == {200}
    url, panel_id = str(published.base_url).replace("https", "wss") + "v1/stream", register(published)
    with connect(url, ssl=published.trust, additional_headers=bearer(sqlite_site.key), proxy=None) as stream:
        send(stream, type="measurement", panel_id=panel_id, cycle=1)
        assert receive(stream)["accepted"] == 1


def test_a_redirect_holds_under_a_sub_path_that_the_proxy_does_not_tell_of(sqlite_site):
    with nginx(BARE % "/fleet/", sqlite_site) as client:
        for path in ("/fleet/v1/panels", "/fleet/healthz"):
            assert client.get(f"{path}/", follow_redirects=True).url.path == path
        (named,) = client.get("/fleet/openapi.json").json()["servers"]
        assert urljoin("https://host/fleet/openapi.json", named["url"]) == "https://host/fleet/"


@pytest.mark.parametrize("prefix", ["//elsewhere.test", "https://elsewhere.test", "/a/../b", "/\\x", "fleet", "/a b"])
def test_a_prefix_that_is_no_plain_path_is_refused(sqlite_site, prefix):
    response = sqlite_site.client.get("/v1/panels/", headers={"X-Forwarded-Prefix": prefix})
    assert "X-Forwarded-Prefix" in refusal(response, 400)


@pytest.mark.parametrize(("configuration", "base"), [(DEPLOYED, ""), (UNDER_TLS, "/striation")], ids=["plain", "tls"])
def test_the_deployed_proxy_takes_the_longest_query_and_outwaits_the_commands(sqlite_site, configuration, base):
    tags = {f"{number}{'亀' * 99}": unique("裂" * 180) for number in range(10)}
    panel_id = register(sqlite_site.client, tags=tags)
    with nginx(configuration, sqlite_site) as client:
        query = {"tag": [f"{name}:{value}" for name, value in tags.items()]}
        found = client.get(f"{base}/v1/panels/", params=query, follow_redirects=True)
    assert [each["id"] for each in json.loads(found.text)["items"]] == [panel_id]
    assert int(re.search(r"proxy_read_timeout (\d+)s", configuration)[1]) >= remote._ANSWER_SECONDS
