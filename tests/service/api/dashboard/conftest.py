"""One server with keys, and one Chromium. Each test keeps to an asset of its own."""

import pytest
from playwright.sync_api import expect

from harness.browser import DESKTOP, chromium
from harness.cases import unique
from harness.servers import Server, make_keys

PATIENCE_MS = 60_000
# The browser logs each refusal and lost connection, which tests cause on purpose.
EXPECTED = ("Failed to load resource", "WebSocket connection to")

expect.set_options(timeout=PATIENCE_MS)


# Playwright keeps an event loop running, which must be gone before another module's async tests.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('dashboard') / 'fleet.db'}"
    keys = make_keys(url, planner="admin", viewer="reader", visitor=("gateway", ["north"]))
    with Server(url, key=keys["planner"], env={"STRIATION_LOG_LEVEL": "debug"}) as running:
        running.keys = keys
        yield running


@pytest.fixture
def client(site):
    return site.client


@pytest.fixture
def asset():
    return unique("asset")


@pytest.fixture
def visit(site, browser):
    """Opens a page, signed in with `key`. A script error, or a request to another host, fails the test."""
    contexts, faults = [], []

    def open_page(path, *, key=site.key, device=DESKTOP, url=site.url):
        contexts.append(browser.new_context(base_url=url, **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type != "error" or said.text.startswith(EXPECTED) or faults.append(said))
        page.on("request", lambda request: url in request.url or faults.append(request.url))
        if key:
            page.add_init_script(f"sessionStorage.setItem('striation-key', '{key}')")
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
