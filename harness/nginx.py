"""Debian's nginx on loopback, in front of a test's server."""

import re
import shutil
import socket
import ssl
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx

from harness.servers import bearer, free_port, wait_until

DEPLOY = Path(__file__).parents[1] / "deploy"
BARE = "events {} http { access_log off; server { listen 8000; location %s { proxy_pass http://127.0.0.1:8000/; } } }"


@contextmanager
def nginx(configuration, server):
    """Yields an httpx client of the proxy. Only the configuration's addresses and files are replaced."""
    port, is_tls = free_port(), " ssl;" in configuration
    with tempfile.TemporaryDirectory(prefix="striation-nginx-") as folder:
        Path(folder).chmod(0o755)  # Its workers run as nobody.
        paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy"))
        for pattern, replacement in (
            (r"(striation|127\.0\.0\.1):8000", f"127.0.0.1:{server.port}"),
            (r"listen \d+", f"listen 127.0.0.1:{port}"),
            (r"resolver [^;]+;", ""),
            (r"/etc/ssl/striation", folder),
            (r"http \{", f"http {{ {paths}"),
        ):
            configuration = re.sub(pattern, replacement, configuration)
        Path(folder, "nginx.conf").write_text(configuration)
        trust = _certify(folder) if is_tls else False
        command = [shutil.which("nginx") or "/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf", "-e", "errors"]
        with subprocess.Popen([*command, "-g", "daemon off; pid nginx.pid;"]) as process:
            try:
                wait_until(lambda: _listens(process, port), what="nginx")
                url = f"http{'s' * is_tls}://127.0.0.1:{port}"
                options = {"headers": bearer(server.key), "verify": trust, "timeout": 60, "trust_env": False}
                with httpx.Client(base_url=url, **options) as client:
                    client.trust = trust
                    yield client
            finally:
                process.terminate()


def _certify(folder):
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -subj /CN=test"
    names = "-out certificate.pem -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), *names.split()], cwd=folder, check=True, capture_output=True)
    return ssl.create_default_context(cafile=Path(folder, "certificate.pem"))


def _listens(process, port):
    assert process.poll() is None, "nginx did not start"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
