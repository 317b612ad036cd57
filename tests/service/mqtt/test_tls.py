"""A broker with a private authority, which wants a certificate of each client and denies the service some topics."""

import asyncio
import re
import subprocess

import pytest

from harness.inprocess import register
from harness.network import DEPLOYED, MOSQUITTO, Gateway, Mosquitto, service_url
from harness.servers import command, free_port
from striation.service.basics.settings import Settings
from striation.service.ingest.runtime import Service
from striation.service.mqtt import bridge
from striation.service.store.schema import migrate

pytestmark = [pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed"), pytest.mark.anyio]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    for name, more in {"ca": "", "stranger": "", "broker": signed, "service": signed}.items():
        new = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
        made = f"{new} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(made.split(), cwd=folder, check=True, capture_output=True)
    locked = "openssl pkey -in service.key -aes128 -passout pass:secret -out locked.key"
    subprocess.run(locked.split(), cwd=folder, check=True, capture_output=True)
    return {path.name: str(path) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def broker(files):
    port = free_port()
    lines = f"cafile {files['ca.pem']}", f"certfile {files['broker.pem']}", f"keyfile {files['broker.key']}"
    acl = (DEPLOYED / "acl").read_text().replace("topic write striation/panels/+/errors\n", "")
    with Mosquitto(f"listener {port} 127.0.0.1", *lines, "require_certificate true", acl=acl) as running:
        running.secure_url = service_url(port).replace("mqtt:", "mqtts:")
        yield running


def bridged(folder, url, files, authority="ca.pem", certificate="service.pem", key="service.key"):
    given = {"mqtt_ca_file": authority, "mqtt_cert_file": certificate, "mqtt_key_file": key}
    named = {name: files[file] for name, file in given.items() if file}
    service = Service(Settings(database=f"sqlite:///{folder}/fleet.db", mqtt_url=url, **named))
    migrate(service.database)
    bridge.install(service)
    return service


async def logged(caplog, message):
    async with asyncio.timeout(30):
        while not (found := [each for each in caplog.records if each.message == message]):
            await asyncio.sleep(0.02)
    return found[0]


async def test_records_flow_over_tls_and_past_a_refusal_that_the_broker_will_not_carry(tmp_path, broker, files, caplog):
    caplog.set_level("INFO", "striation")
    service = bridged(tmp_path, broker.secure_url, files)
    async with service.running():
        await register(service)
        await logged(caplog, "Publishing prognoses over MQTT")
        with Gateway(broker.port, "striation/panels/panel/prognosis") as gateway:
            gateway.publish("panel", {"cycle": -1})
            # It spans many TLS records.
            gateway.publish("panel", '{"cycle": 5' + " " * 300_000 + "}")
            while (await asyncio.to_thread(gateway.heard.get, timeout=30))[1]["cycle"] != 5:
                pass
        assert (
            await logged(caplog, "The broker did not take the report of a refusal")
        ).cause == "Not authorized (0x87)"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"authority": "stranger.pem"}, "CERTIFICATE_VERIFY_FAILED"),
        ({"certificate": None, "key": None}, "(?i)certificate.required"),
    ],
)
async def test_a_failed_handshake_is_logged_with_its_cause(tmp_path, broker, files, caplog, change, cause):
    async with bridged(tmp_path, broker.secure_url, files, **change).running():
        async with asyncio.timeout(30):
            while not any(re.search(cause, getattr(each, "cause", "")) for each in caplog.records):
                await asyncio.sleep(0.02)


async def test_a_refused_login_is_logged_with_its_reason_code(tmp_path, broker, files, caplog):
    async with bridged(tmp_path, broker.secure_url.replace("striation:", "nobody:"), files).running():
        assert "Not authorized (0x87)" in (await logged(caplog, "MQTT is interrupted")).cause


@pytest.mark.parametrize(
    ("scheme", "given", "told"),
    [
        ("mqtt", {"CA": "ca.pem"}, "Start it with mqtts://"),
        ("mqtts", {"CA": "missing.pem"}, "STRIATION_MQTT_CA_FILE is 'missing.pem': No such file"),
        ("mqtts", {"CA": "ca.key"}, "Name a PEM file of certificates"),
        ("mqtts", {"KEY": "service.key"}, "without STRIATION_MQTT_CERT_FILE"),
        ("mqtts", {"CERT": "service.pem", "KEY": "broker.key"}, "its own key"),
        ("mqtts", {"CERT": "service.pem", "KEY": "locked.key"}, "no passphrase"),
    ],
)
def test_files_that_tls_cannot_use_stop_the_start(tmp_path, broker, files, monkeypatch, scheme, given, told):
    monkeypatch.setenv("STRIATION_MQTT_URL", f"{scheme}://127.0.0.1:{broker.port}")
    for name, file in given.items():
        monkeypatch.setenv(f"STRIATION_MQTT_{name}_FILE", files.get(file, file))
    monkeypatch.setattr("striation.service.operations.server.run", lambda *_, **__: None)
    result = command("serve", "--database", f"sqlite:///{tmp_path}/fleet.db")
    assert result.exit_code == 1
    assert told in " ".join(result.output.split())
