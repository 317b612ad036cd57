"""Keys, markup, and a lost connection."""

from playwright.sync_api import expect

from harness.cases import model, post, refusal, register, unique
from harness.relay import Relay
from harness.servers import command
from tests.service.api.dashboard.steps import card, expect_fleet, fill, follow, press, printed, rows

MARKUP = "<img src=x onerror=alert(1)><b>\"'&amp;"


def test_a_key_is_asked_for_kept_out_of_urls_and_logs_and_dropped_when_revoked(visit, site, client):
    mine, key = register(client, asset="north"), site.keys["visitor"]
    register(client, asset="south")
    page, urls = visit("/", key=None), []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url))
    fill(page, {"API key": "wrong"})
    press(page, "Sign in")
    expect(page.locator("form")).to_contain_text("unknown or revoked")
    fill(page, {"API key": key})
    press(page, "Sign in")
    expect_fleet(page, [mine])
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator(".title button")).to_have_text(["Export CSV", "Upload a file"])
    expect(page.locator("#simulated")).to_be_hidden()

    assert command("keys", "revoke", "visitor", "--database", site.database_url).exit_code == 0
    expect(page.locator("main")).to_contain_text("The key no longer holds")
    assert mine not in page.content()
    assert page.evaluate("sessionStorage.length + localStorage.length + document.cookie.length") == 0
    assert any(url.startswith("ws:") for url in urls)
    assert '"key":"visitor"' in site.log
    assert key not in "".join([*urls, page.url, site.log])


def test_markup_stays_text_everywhere(visit, client):
    sensors = {MARKUP: {"kind": "gaussian", "sd_mm": 1, "bias_mm": {"kind": "normal", "mean": 0, "sd": 0.1}}}
    panel_id, rule = register(client, asset=MARKUP, tags={"note": MARKUP}, model=model(sensors=sensors)), unique()
    client.put(f"/v1/alert-rules/{rule}", json={"kind": "rul", "below_cycles": 1e6, "asset": MARKUP})
    post(client, panel_id, {"cycle": 100, "crack_mm": 10.2, "sensor": MARKUP})
    (alert,) = client.get("/v1/alerts", params={"panel_id": panel_id}).json()["items"]
    client.post(f"/v1/alerts/{alert['id']}/acknowledge", json={"note": MARKUP})
    page = visit(f"/#/?id_prefix={panel_id}")

    def expect_text(*places):
        for place in places:
            expect(place).to_contain_text(MARKUP)
        expect(page.locator("main img, main b, dialog img, dialog b")).to_have_count(0)

    expect_text(page.locator("td .tag"), rows(page, "Fleet").locator("td").nth(2))
    page.get_by_role("link", name=MARKUP).click()
    expect(page.get_by_label("Asset", exact=True)).to_have_value(MARKUP)
    page.get_by_role("link", name=panel_id).click()
    expect_text(page.locator(".about a"), page.locator(".about .tag"), rows(page, "Records"), rows(page, "Alerts"))
    expect_text(page.locator("table[aria-label=Posterior]"), page.get_by_label("With sensor"))

    press(page, "Upload a file")
    page.locator("dialog summary").click()
    fill(page, {"sensor": MARKUP})
    for text, place in (
        (f"cycle,crack_mm\n1,{MARKUP}", ".problem"),
        (f"cycle,crack_mm,{MARKUP}\n200,10.5,x", ".report"),
    ):
        file = {"name": "rig.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label("File", exact=True).set_input_files(file)
        press(page, "Check")
        expect(page.locator(f"dialog {place}")).to_contain_text("<img src=x onerror=alert(1)><b>")
    expect_text()

    client.put(f"/v1/panels/{panel_id}/model", json={"model": {"initial_crack_mm": 10}, "note": MARKUP})
    page.goto(f"/#/panels/{panel_id}/edit")
    expect(page.get_by_label("Sensor 1: name")).to_have_value(MARKUP)
    page.goto("/#/assets")
    follow(rows(page, "Assets").filter(has_text=panel_id), "Report")
    expect_text(page.locator("h1").first, card(page, "Model"), rows(page, "Models").first, rows(page, "Records"))
    assert all(MARKUP in each[-150:] for each in printed(page, "A4", "markup"))
    page.goto("/#/assets")
    expect_text(rows(page, "Assets").filter(has_text=panel_id))
    page.goto("/#/alerts")
    expect_text(rows(page, "Alerts").filter(has_text=panel_id), rows(page, "Rules").filter(has_text=rule))
    page.goto(f"/#/panels/{MARKUP}")
    expect_text(page.get_by_role("heading", level=1), page.locator("main > [role=alert]"))


def test_it_says_when_it_is_offline_and_comes_back_by_itself(visit, site, client, asset):
    panel_id = register(client, asset=asset)
    with Relay(site.port) as relay:
        page = visit(f"/#/?asset={asset}", url=f"http://127.0.0.1:{relay.port}")
        expect(page.locator("#connection")).to_have_text("Live")
        expect(page.locator("td .badge")).to_have_text("OK")

        frames = []
        page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))
        # Requests fail with no word from the browser that it is offline, as when the server has died.
        page.route("**/v1/**", lambda route: route.abort())
        relay.cut()
        expect(page.locator("#offline")).to_contain_text("may be out of date")
        expect(page.locator("td .badge")).to_have_text("Unknown")
        post(client, panel_id, {"cycle": 90_000})

        page.unroute("**/v1/**")
        relay.cut()
        expect(page.locator("td .badge")).to_have_text("Critical")
        expect(page.locator("#offline")).to_be_hidden()
        expect(page.locator("#connection")).to_have_text("Live")
        for _ in range(300):
            if frames and '"cycle":90000' in frames[-1]:
                break
            page.wait_for_timeout(100)
        assert '"cycle":90000' in frames[-1], "the new socket follows the panels on screen"


def test_the_api_reference_needs_no_other_host_and_no_key(visit):
    expect(visit("/docs", key=None).get_by_text("/v1/fleet/export")).to_be_visible()


def test_only_the_dashboards_files_are_served_and_they_are_cached(client):
    script = client.get("/static/main.js")
    assert (script.headers["content-encoding"], script.headers["x-content-type-options"]) == ("gzip", "nosniff")
    assert client.get("/static/main.js", headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    assert "trusted-types 'none'" in client.get("/").headers["content-security-policy"]
    refusal(client.get("/static/%2e%2e/__init__.py"), 404)
