"""A real Mosquitto and a client for it, on loopback."""

import getpass
import json
import queue
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path
from urllib.parse import quote

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from harness.servers import free_port, wait_until

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
DEPLOYED = Path(__file__).parents[1] / "deploy" / "mosquitto"
PASSWORD = f"{secrets.token_hex(8)}@/"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def service_url(port):
    return f"mqtt://striation:{quote(PASSWORD, safe='')}@127.0.0.1:{port}"


class Mosquitto:
    """A broker with the access list and the configuration that docker-compose.yml deploys, plus `further` lines."""

    def __init__(self, *further, acl=None):
        self._further, self._acl = further, acl or (DEPLOYED / "acl").read_text()

    def __enter__(self):
        self.port = free_port()
        self.url = service_url(self.port)
        self._folder = tempfile.TemporaryDirectory(prefix="striation-mqtt-")
        folder = Path(self._folder.name)
        (folder / "passwords").write_text(f"striation:{PASSWORD}\ngateway:{PASSWORD}\n")
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True, capture_output=True)
        (folder / "acl").write_text(self._acl)
        config = (DEPLOYED / "mosquitto.conf").read_text().replace("/mosquitto/data", str(folder))
        config = config.replace("listener 1883", f"listener {self.port} 127.0.0.1")
        self._config = folder / "mosquitto.conf"
        self._config.write_text(f"{config}user {getpass.getuser()}\nlog_dest none\n" + "\n".join([*self._further, ""]))
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port), what="Mosquitto")

    def stop(self):
        self._process.terminate()
        self._process.wait(30)


class Gateway:
    """An MQTT client that reconnects by itself. `heard` queues the (topic, JSON, retained) of `topics`."""

    def __init__(self, port, *topics):
        self.heard = queue.Queue()
        self._acknowledged = set()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        subscribed = threading.Event()
        client.on_connect = lambda *_: client.subscribe([(topic, 1) for topic in topics or ["unused"]])
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_publish = lambda *given: self._acknowledged.add(given[2])
        client.on_message = lambda *given: self.heard.put(
            (given[2].topic, json.loads(given[2].payload or "null"), given[2].retain)
        )
        client.username_pw_set("gateway", PASSWORD)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client.reinitialise()  # Closes the sockets by which paho wakes its thread.

    def publish(self, name, payload, of="panels"):
        """Publish at QoS 1 and wait for the broker's acknowledgement, as a plain MQTT 3.1.1 gateway does."""
        text = payload if isinstance(payload, str) else json.dumps(payload)
        mid = self._client.publish(f"striation/{of}/{name}/measurements", text, qos=1).mid
        wait_until(lambda: mid in self._acknowledged, 60, "the broker's acknowledgement")
        self._acknowledged.remove(mid)
