"""From the very first start, with no kernel compiled, to the README's RUL: today against the first release."""

import json
import os
import subprocess
import sys
import tempfile
import time

import httpx

from benchmarks import environments
from benchmarks.report import Row, duration, require
from harness.servers import free_port, wait_until

_READINGS = [{"cycle": 500, "crack_mm": 12.1}, {"cycle": 1000, "crack_mm": 14.6}]


def _seconds(python):
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as folder,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=600) as client,
    ):
        env = os.environ | {"NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder}
        command = [python, "-c", "from striation.cli import main; main()", "serve", "--port", str(port)]
        began = time.monotonic()
        process = subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)

        def is_ready():
            require(process.poll() is None, "the server exited")
            try:
                return client.get("/readyz").status_code == 200
            except httpx.TransportError:
                return False

        try:
            wait_until(is_ready, 600, "/readyz")
            client.post("/v1/panels", json={"id": "crown-1", "template": "karandikar-fuselage"}).raise_for_status()
            client.post("/v1/panels/crown-1/measurements", json=_READINGS).raise_for_status()
            answer = client.get("/v1/panels/crown-1/rul").json()
            require(1500 < answer["rul"]["median"] < 2500, f"the RUL was {json.dumps(answer)}")
            return time.monotonic() - began
        finally:
            process.kill()
            process.wait()


def first_start():
    theirs, ours = _seconds(environments.python_of("release")), _seconds(sys.executable)
    detail = f"{duration(ours)} against {duration(theirs)}"
    yield Row(
        "From the first start to the README's RUL, over the first release's", ours / theirs, detail=detail, most=0.5
    )
