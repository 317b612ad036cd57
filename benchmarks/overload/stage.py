"""A capped server, and an ordinary user of it who notes every answer."""

import itertools
import statistics
import tempfile
import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager

import httpx
import psutil

from harness.cases import model, register, true_crack_mm
from harness.servers import Server

CAP_BYTES = 4 * 10**9
PATIENCE_SECONDS = 30
_READINGS_OF_A_PANEL, _STEP_CYCLES = 100, 30


@contextmanager
def capped_server(python=None):
    """A server on SQLite whose address space is capped, as by `ulimit -v`. `python` is that of another release."""
    with tempfile.TemporaryDirectory(prefix="striation-overload-") as folder:
        server = Server(f"sqlite:///{folder}/fleet.db")
        if python is not None:
            server._command[0] = python
        try:
            server.usage = psutil.Process(server.launch().process.pid)
            server.usage.rlimit(psutil.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
            yield server.wait_ready()
        finally:
            server.close()


def resident_mb(server):
    try:
        return server.usage.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0.0


def call(server, method, path, *, seconds=600, client=None, **request):
    """The status of an answer, or else why none came. The caller leaves after `seconds`."""
    request.setdefault("headers", {"Content-Type": "application/json"})
    try:
        return (client or server.client).request(method, path, timeout=seconds, **request).status_code
    except httpx.TimeoutException:
        return "left"
    except httpx.TransportError:
        return "cut"


class Bystander:
    """Posts a reading to a panel with default settings, polls it, asks its posterior and probes, over and over."""

    def __init__(self, server, pause_seconds=0.1):
        self._server, self._pause_seconds = server, pause_seconds
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.seconds, self.statuses, self.peak_mb = defaultdict(list), Counter(), 0.0

    def __enter__(self):
        self._panel_id = register(self._server.client, model=model(4096))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def median_ms(self, what):
        return 1e3 * statistics.median(self.seconds[what])

    @property
    def worst_ms(self):
        return 1e3 * max(map(max, self.seconds.values()))

    def _run(self):
        with httpx.Client(base_url=self._server.url, trust_env=False) as client:
            panel_id = self._panel_id
            for step in itertools.cycle(range(1, _READINGS_OF_A_PANEL + 1)):
                path, cycle = f"/v1/panels/{panel_id}", step * _STEP_CYCLES
                record = {"cycle": cycle, "crack_mm": round(true_crack_mm(cycle), 2)}
                self._time(client, "post", "POST", f"{path}/measurements", json=record)
                self._time(client, "poll", "GET", f"{path}/rul")
                self._time(client, "posterior", "GET", f"{path}/posterior")
                self._time(client, "probe", "GET", "/metrics" if step % 10 == 0 else "/healthz")
                if step == _READINGS_OF_A_PANEL:
                    panel_id = f"{self._panel_id}-{self.statuses.total()}"
                    self._time(client, "register", "POST", "/v1/panels", json={"id": panel_id, "model": model(4096)})
                self.peak_mb = max(self.peak_mb, resident_mb(self._server))
                if self._stop.wait(self._pause_seconds):
                    return

    def _time(self, client, what, method, path, **request):
        began = time.perf_counter()
        self.statuses[call(self._server, method, path, seconds=PATIENCE_SECONDS, client=client, **request)] += 1
        self.seconds[what].append(time.perf_counter() - began)
