"""A real Chromium, the one on the PATH, for the dashboard's tests and benchmark."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# Without these Chromium calls its maker's servers at every start.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP = {"viewport": {"width": 1360, "height": 900}, "timezone_id": "UTC"}
TABLET = {"viewport": {"width": 768, "height": 1024}, "timezone_id": "UTC", "has_touch": True, "is_mobile": True}
PHONE = {**TABLET, "viewport": {"width": 375, "height": 667}}


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    path = chromium_path()
    assert path, "no chromium is on the PATH; install it, as with `apt-get install chromium`"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()
