"""The dashboard in Chromium on 10,000 panels, while records keep coming for the panels on screen and for others.

Times are by the wall clock, from the action to the page that shows its result, with Playwright's own delay in them.
"""

import random
import statistics
import threading
import time
from contextlib import contextmanager

import httpx

from benchmarks.fleet_page import populate
from benchmarks.report import Row, require
from benchmarks.service.servers import database_file
from harness.browser import DESKTOP, chromium
from harness.cases import get, post, readings, register
from harness.servers import Server

PANELS, BUSY_PANELS, RECORDS_A_SECOND, ROUNDS = 10_000, 100, 50, 7
MOST_MS, MOST_BLOCKED_MS = 1000, 200

FIRST_ROW = "document.querySelector('tbody a')?.textContent"
WATCH_TASKS = """
window.longTasks = [];
new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((task) => task.duration)))
  .observe({ type: "longtask" });
"""


@contextmanager
def traffic(server, panel_ids):
    """Yield a list that gains the status of each counter record sent meanwhile."""
    statuses, done = [], threading.Event()

    def keep_sending():
        began = time.monotonic()
        with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as client:
            while not done.wait(max(began + len(statuses) / RECORDS_A_SECOND - time.monotonic(), 0)):
                turn, index = divmod(len(statuses), len(panel_ids))
                sent = client.post(f"/v1/panels/{panel_ids[index]}/measurements", json={"cycle": 10_000 + turn})
                statuses.append(sent.status_code)

    sender = threading.Thread(target=keep_sending)
    sender.start()
    try:
        yield statuses
    finally:
        done.set()
        sender.join()


def _round(page, server, shown_id, chance):
    """Each thing that a planner does, with its time in ms."""

    def timed(action, condition):
        began = time.perf_counter()
        action()
        # A function, since the page's policy forbids the evaluation of text.
        page.wait_for_function(f"() => {condition}")
        return 1e3 * (time.perf_counter() - began)

    def turned(name):
        before = page.evaluate(FIRST_ROW)
        return timed(page.get_by_role("button", name=name, exact=True).click, f"{FIRST_ROW} !== '{before}'")

    page.goto("about:blank")
    yield "load the fleet", timed(lambda: page.goto(server.url), FIRST_ROW)
    yield "turn the page", turned("Next")
    yield "sort", turned("Panel")
    wanted, box = f"panel-{chance.randrange(360, 480):06}", page.get_by_label("Id starts with")
    yield "find a panel", timed(lambda: box.fill(wanted), f"{FIRST_ROW} === '{wanted}'")
    charts = "document.querySelectorAll('.legend:has(li)').length >= 3"
    yield "open a panel with its charts", timed(lambda: page.goto(f"{server.url}/#/panels/{shown_id}"), charts)
    cycle = get(server.client, shown_id)["cycle"] + 1
    is_shown = f"document.querySelector('.about').textContent.includes('Cycle {cycle:,} ')"
    yield "show a new record", timed(lambda: post(server.client, shown_id, {"cycle": cycle}), is_shown)
    outlook = "document.querySelector('.bars li') && document.querySelector('tbody a')"
    yield "open the assets and the outlook", timed(page.get_by_role("link", name="Assets").click, outlook)


def dashboard():
    times, blocked, chance = {}, [0.0], random.Random(0)
    with database_file() as path:
        populate(f"sqlite:///{path}", PANELS)
        with Server(f"sqlite:///{path}") as server, chromium() as browser:
            # Their counters run past their lives, which puts half of them on the first page.
            busy = [register(server.client) for _ in range(BUSY_PANELS)]
            shown_id = register(server.client)
            post(server.client, shown_id, readings(100))
            page = browser.new_page(**DESKTOP)
            page.add_init_script(WATCH_TASKS)
            began = time.monotonic()
            with traffic(server, busy) as statuses:
                for _ in range(ROUNDS):
                    for work, taken in _round(page, server, shown_id, chance):
                        times.setdefault(work, []).append(taken)
                    blocked += page.evaluate("longTasks")
            rate = len(statuses) / (time.monotonic() - began)
    require(set(statuses) == {200}, f"records were answered {set(statuses)}")
    for work, taken in times.items():
        detail = f"median of {ROUNDS}; the worst {max(taken):,.0f} ms"
        yield Row(f"{PANELS:,} panels: {work}", statistics.median(taken), "ms", detail, most=MOST_MS)
    detail = f"under {rate:.0f} records a second; 0 means none over 50 ms"
    yield Row(f"{PANELS:,} panels: the page's longest task", max(blocked), "ms", detail, most=MOST_BLOCKED_MS)
