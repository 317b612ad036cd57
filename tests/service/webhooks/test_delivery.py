import threading
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from harness.cases import every_item, post, refusal, register, unique
from harness.receivers import HttpReceiver, MailReceiver
from harness.servers import Server, bearer, wait_until
from striation.service.api.routes.webhooks import Delivery, SavedWebhook
from striation.service.webhooks.courier import wait_after

MARKUP = "<b>x</b> <!channel> @all [here](http://127.0.0.1/) \u2028Bcc: other@example.org"


def overdue_panel(client, asset):
    panel_id = register(client, asset=asset, cycles_per_day=100)
    post(client, panel_id, {"cycle": 100, "observed_at": (datetime.now(UTC) - timedelta(200)).isoformat()})
    return panel_id


class Desk:
    """An asset with a rule on due dates, and the webhooks that a test sets for it."""

    def __init__(self, client, asset=None):
        self.client, self.name, self.hooks = client, unique("desk"), []
        self.asset = asset or self.name
        rule = {"kind": "due", "within_days": 0, "asset": self.asset}
        client.put(f"/v1/alert-rules/{self.name}", json=rule).raise_for_status()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for path in [f"/v1/alert-rules/{self.name}", *self.hooks][::-1]:
            self.client.delete(path)

    def hook(self, url):
        """Its path, and its secret."""
        self.hooks.append(f"/v1/webhooks/{unique('hook')}")
        response = self.client.put(self.hooks[-1], json={"url": url, "asset": self.asset})
        assert response.status_code == 201, response.text
        return self.hooks[-1], SavedWebhook.model_validate(response.json()).secret

    def state(self, hook):
        return self.client.get(hook).json()


@pytest.fixture
def desk(site):
    with Desk(site.client) as own:
        yield own


def test_an_overdue_panel_reaches_a_webhook_and_a_mailbox_that_were_down_while_the_service_was_killed(database_url):
    web, mail = HttpReceiver(), MailReceiver()
    with Server(database_url, env={"STRIATION_LOG_LEVEL": "debug"}) as server:
        desk = Desk(server.client, MARKUP)
        hook, secret = desk.hook(f"{web.url.replace('//', '//name:pass-word@')}/path-token")
        mailbox, _ = desk.hook(f"{mail.url}&name=mail-token")
        panel_id = overdue_panel(server.client, MARKUP)
        wait_until(lambda: desk.state(hook)["last_error"] and desk.state(mailbox)["last_error"], 90)
        assert [desk.state(each)["pending"] for each in (hook, mailbox)] == [1, 1]
        assert "refused" in desk.state(hook)["last_error"]
        assert "refused" in desk.state(mailbox)["last_error"]
        lists = [server.client.get(each).text for each in ("/v1/webhooks", "/v1/changes", f"{hook}/deliveries")]
        server.kill()
        server.launch()
        with web, mail:
            server.wait_ready()
            wait_until(lambda: desk.state(hook)["pending"] == desk.state(mailbox)["pending"] == 0, 120)
        (alert,) = every_item(server.client, "/v1/alerts")
        assert desk.state(hook)["last_error"] is None
        for hidden in (secret, "pass-word", "path-token", "mail-token"):
            assert hidden not in "".join([*lists, server.log, server.client.get("/metrics").text])

    (posted,), (letter,) = web.posted, mail.mails
    message = Webhook(secret).verify(posted.body, posted.headers)
    assert (message["type"], message["data"], alert["panel_id"]) == ("alert.raised", alert, panel_id)
    assert (posted.path, posted.headers["Authorization"]) == ("/path-token", "Basic bmFtZTpwYXNzLXdvcmQ=")
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(posted.body.replace(b"Overdue", b"Not due"), posted.headers)
    assert panel_id in letter["Subject"]
    assert (letter["Bcc"], letter.get_content_type()) == (None, "text/plain")
    assert "Overdue by" in letter.get_content()
    assert MARKUP.replace("\u2028", " ") in letter.get_content()


def test_an_alerts_events_come_in_order_and_one_that_is_refused_holds_up_no_other_alert(desk):
    refused = set()
    with HttpReceiver(lambda _, body: 500 if any(each.encode() in body for each in refused) else 200) as web:
        hook, _ = desk.hook(web.url)
        refused.add(stuck := unique())
        post(desk.client, register(desk.client, id=stuck, asset=desk.asset), {"cycle": 30_000})
        (alert,) = every_item(desk.client, "/v1/alerts", asset=desk.asset)
        desk.client.post(f"/v1/alerts/{alert['id']}/acknowledge").raise_for_status()
        desk.client.post(f"/v1/panels/{stuck}/repairs", json={"cycle": 30_000}).raise_for_status()
        other = overdue_panel(desk.client, desk.asset)
        with Desk(desk.client) as elsewhere:
            overdue_panel(desk.client, elsewhere.asset)
        wait_until(lambda: web.taken)
        refused.clear()
        wait_until(lambda: desk.state(hook)["pending"] == 0)
    assert [(each.json["data"]["panel_id"], each.json["type"]) for each in web.taken] == [
        (other, "alert.raised"),
        *((stuck, f"alert.{event}") for event in ("raised", "acknowledged", "cleared")),
    ]
    first = Delivery.model_validate(every_item(desk.client, f"{hook}/deliveries", limit=3)[-1])
    assert [each.headers["webhook-id"] for each in web.posted].count(first.id) == first.attempts > 1
    assert first.last_error == "The receiver answered 500."


def test_receivers_that_never_answer_hold_up_neither_records_nor_another_webhook(desk):
    waiting, over = [], threading.Event()

    def hang(path, _):
        waiting.append(path)
        return over.wait(120) and 200

    with HttpReceiver(hang) as dead, HttpReceiver() as web:
        try:
            hooks = [desk.hook(f"{dead.url}/{number}")[0] for number in range(12)]
            overdue_panel(desk.client, desk.asset)
            wait_until(lambda: len(set(waiting)) == 12)
            desk.hook(web.url)
            panel_id = overdue_panel(desk.client, desk.asset)
            wait_until(lambda: web.posted)
            assert web.posted[0].json["data"]["panel_id"] == panel_id
            assert desk.state(hooks[0])["pending"] == 2
        finally:
            over.set()


def test_replicas_send_each_message_once(postgresql_site):
    site = postgresql_site
    with Server(site.database_url, key=site.key) as replica, Desk(site.client) as desk, HttpReceiver() as web:
        hook, _ = desk.hook(web.url)
        ids = [overdue_panel(each.client, desk.asset) for each in [site, replica] * 10]
        wait_until(lambda: desk.state(hook)["pending"] == 0)
        assert sorted(each.json["data"]["panel_id"] for each in web.posted) == sorted(ids)


@pytest.mark.parametrize("form", ["http://127.0.0.1:{}/in", "json://127.0.0.1:{}/in?redirect=yes&optional=yes"])
def test_a_test_says_how_it_went_and_follows_no_redirect(sqlite_site, form):
    web = HttpReceiver()
    with Desk(sqlite_site.client) as desk:
        hook, _ = desk.hook(form.format(web.port))
        for status, delivered in ((None, False), (307, False), (200, True)):
            web.answer = lambda *_, status=status: status
            with web if status else nullcontext():
                trial = desk.client.post(f"{hook}/test").json()
            assert (trial["delivered"], trial["error"]) == (delivered, desk.state(hook)["last_error"])
            assert status != 307 or "307" in trial["error"]
    assert [each.path for each in web.posted] == ["/in", "/in"]


def test_a_panels_text_is_no_markup_in_chat_or_in_html_mail(sqlite_site):
    with Desk(sqlite_site.client, MARKUP) as desk, HttpReceiver(lambda *_: 200) as chat, MailReceiver() as mail:
        desk.hook(f"mmost://127.0.0.1:{chat.port}/token")
        desk.hook(f"{mail.url}&format=html")
        overdue_panel(desk.client, MARKUP)
        wait_until(lambda: chat.posted and mail.mails, 90)
    text = chat.posted[0].json["text"]
    assert "channel" in text
    assert [live for live in ("<!channel>", "@all", "](") if live in text] == []
    html = mail.mails[0].get_body(["html"]).get_content()
    assert ("&lt;b&gt;x" in html, "<b>x" in html) == (True, False)


def test_the_secret_stays_until_a_new_one_is_asked_for_and_the_backlog_follows_a_new_url(desk):
    down = HttpReceiver()
    with HttpReceiver() as web:
        hook, secret = desk.hook(f"{down.url}/token")
        overdue_panel(desk.client, desk.asset)

        def save(url, **more):
            return desk.client.put(hook, json={"url": url, "asset": desk.asset, **more})

        assert "whole URL" in refusal(save(desk.state(hook)["url"]), 422)
        assert save(f"{down.url}/token").json()["secret"] == save(f"{down.url}/other").json()["secret"] == secret
        renewed = save(web.url, new_secret=True).json()["secret"]
        wait_until(lambda: web.posted)
    assert renewed != secret
    assert Webhook(renewed).verify(web.posted[0].body, web.posted[0].headers)["type"] == "alert.raised"


def test_a_mistaken_url_or_a_limited_key_saves_nothing(sqlite_site):
    client = sqlite_site.client
    for url in ("", "127.0.0.1/hook", "http://", "http://127.0.0.1:99999", "http://127.0.0.1:9 x", "nosuch://word"):
        assert refusal(client.put("/v1/webhooks/mistake", json={"url": url}), 422).startswith("url ")
    with HttpReceiver() as web:
        limited = bearer(sqlite_site.keys["limited"])
        refusal(client.put("/v1/webhooks/mistake", json={"url": web.url, "asset": "north"}, headers=limited), 403)
    refusal(client.get("/v1/webhooks/mistake"), 404)


def test_the_wait_doubles_up_to_five_minutes():
    for failures, most in ((1, 1), (2, 2), (5, 16), (10, 300), (10**6, 300)):
        assert 0.8 * most <= wait_after(failures) <= most
