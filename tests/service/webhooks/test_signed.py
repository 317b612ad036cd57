import ssl
import subprocess

import pytest

from harness.receivers import HttpReceiver
from striation.service.webhooks import signed, targets

pytestmark = pytest.mark.anyio


@pytest.fixture
def certificate(tmp_path):
    """For the name localhost alone."""
    file = tmp_path / "localhost.pem"
    options = ["-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    subprocess.run(
        ["openssl", "req", "-x509", *options, "-keyout", file, "-out", file], check=True, capture_output=True
    )
    yield file
    signed._trust.cache_clear()


async def test_a_receiver_over_tls_must_prove_its_name_although_it_is_called_by_address(certificate, monkeypatch):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate)
    with HttpReceiver(tls=tls) as web:

        async def error_at(host):
            signed._trust.cache_clear()
            return await targets.attempt(f"https://{host}:{web.port}/in", signed.new_secret(), "msg_1", b"{}")

        assert "TLS failed (self-signed" in await error_at("localhost")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert "mismatch" in await error_at("127.0.0.1")
        assert await error_at("localhost") is None
    assert [each.headers["Host"] for each in web.posted] == [f"localhost:{web.port}"]
