"""Builds the Dockerfile's image, and runs the README's calls against it. It needs root, buildah and debootstrap.

    python -m tests.project.image

It needs no registry of images: Debian 12 with its own Python 3.11 is bootstrapped, and stands in for the image in FROM.
All that it makes lies under build/image. The containers run in a network namespace that has only loopback.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import psutil

from harness.network import Gateway, Mosquitto
from harness.servers import COLD_START_SECONDS, bearer, wait_until
from harness.tcp_postgres import TcpPostgres

ROOT = Path(__file__).parents[2]
WORK = ROOT / "build" / "image"
BUILDAH = ["buildah", "--storage-driver", "vfs", "--root", WORK / "storage", "--runroot", WORK / "run"]
AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt"
OTHER_USER = 23456


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def make_base():
    (name,) = set(re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE))
    if output(*BUILDAH, "images", "--quiet", "--filter", f"reference={name}"):
        return
    container = output(*BUILDAH, "from", "scratch")
    root = output(*BUILDAH, "mount", container)
    output(
        "debootstrap", "--variant=minbase", "--include=python3-venv,python-is-python3,ca-certificates", "bookworm", root
    )
    shutil.rmtree(f"{root}/var/cache/apt/archives")
    shutil.copy(AUTHORITIES, root + AUTHORITIES)  # So that pip trusts what it trusts on this machine.
    output(*BUILDAH, "config", "--env", f"PIP_CERT={AUTHORITIES}", "--env", "PATH=/usr/sbin:/usr/bin", container)
    output(*BUILDAH, "commit", "--quiet", "--rm", container, f"docker.io/library/{name}")


def build():
    options = ["--isolation", "chroot", "--pull-never", "--format", "docker", "--tag", "striation"]
    subprocess.run([*BUILDAH, "bud", *options, ROOT], check=True)
    output(*BUILDAH, "rmi", "--prune")


class Container:
    """The image with a new volume at /data, as `docker run` would start it."""

    def __init__(self, stack, name, *, user=None, read_only=False, env=None):
        self._name, self._before = name, []
        self.config = json.loads(output(*BUILDAH, "inspect", "--type", "image", "striation"))["Docker"]["config"]
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=WORK)))
        root, self.log = output(*BUILDAH, "mount", self._name), folder / "log"
        # buildah makes the image's VOLUME here. Given another for /data, version 1.28 mounts either one by chance.
        identity = json.loads(output(*BUILDAH, "inspect", self._name))["ContainerID"]
        self.data = WORK / "storage" / "vfs-containers" / identity / "userdata" / "buildah-volumes"
        shutil.rmtree(self.data, ignore_errors=True)
        self._options = ["--isolation", "chroot"]
        self._options += [f"--env={name}={value}" for name, value in (env or {}).items()]
        self._options += [] if user is None else ["--user", str(user)]
        if read_only:
            # buildah must be able to write its mount points in /etc and /run, which belong to root.
            mounts = [f"{root}/{path}:/{path}" for path in ("opt", "run/lock", "tmp", "usr", "var")]
            self._options += [f"--volume={mount}:ro" for mount in mounts]
            # The container is given the /dev of the namespace that starts it.
            self._before = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o ro none /dev/shm && exec "$@"', "-"]

    def command(self, *arguments):
        return [*self._before, *BUILDAH, "run", *self._options, self._name, "--", *arguments]

    def require_only_data_writable(self):
        search = "find / -path /proc -prune -o -path /sys -prune -o -type d -writable -print -prune 2>/dev/null; true"
        assert (writable := output(*self.command("sh", "-c", search))) == "/data", writable

    def is_healthy(self):
        _, *check = self.config["Healthcheck"]["Test"]
        return subprocess.run(self.command(*check), capture_output=True).returncode == 0

    @contextmanager
    def serving(self):
        with self.log.open("w") as log:
            command = self.command(*self.config["Entrypoint"], *self.config["Cmd"])
            process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            wait_until(lambda: process.poll() is not None or is_ready(), COLD_START_SECONDS, "/readyz")
            assert self.is_healthy(), self.log.read_text()
            yield
            next(each for each in process.children(recursive=True) if each.name() == "striation").terminate()
            assert process.wait(60) == 0, self.log.read_text()
            assert not self.is_healthy()
            assert not re.search('"level":"error"|Traceback|cannot be saved', self.log.read_text()), (
                self.log.read_text()
            )
        finally:
            if process.poll() is None:
                for each in (*process.children(recursive=True), process):
                    each.kill()
                process.wait()


def is_ready():
    try:
        return httpx.get("http://127.0.0.1:8000/readyz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


def main_job(container):
    """Make a key, run the README's calls, and find the same RUL after a restart. Return the key."""
    made = output(*container.command("striation", "keys", "create", "--name", "admin", "--role", "admin"))
    key = re.search(r"stri_\w+", made)[0]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    calls = next(block for block in re.findall(r"```sh\n(.*?)```", readme, re.DOTALL) if "curl" in block)
    calls = calls.replace("curl", f"curl --silent --fail --noproxy '*' --header 'Authorization: Bearer {key}'")
    with container.serving():
        answers = output("bash", "-ec", calls)
        assert httpx.get("http://127.0.0.1:8000/", trust_env=False).is_success
    shown, answered = (float(re.findall(r'"r95": ?([\d.]+)', text)[-1]) for text in (readme, answers))
    assert abs(answered / shown - 1) < 0.05, (shown, answered)
    with container.serving():
        again = httpx.get("http://127.0.0.1:8000/v1/panels/crown-1/rul", headers=bearer(key), trust_env=False)
        assert again.json()["rul"]["r95"] == answered
    assert container.data.is_dir()
    assert not list(container.data.rglob("*.nbc")), "kernels were compiled again"
    output(*container.command("striation", "backup", "copy.db"))
    output(*container.command("striation", "verify"))
    return key


def run(name):
    with ExitStack() as stack:
        container = Container(stack, name, user=OTHER_USER, read_only=True)
        assert output(*container.command("id", "-u")) == str(OTHER_USER)
        container.require_only_data_writable()
        main_job(container)
    print(f"passed: as user {OTHER_USER}, with nothing writable but /data")
    with ExitStack() as stack:
        postgres, broker = stack.enter_context(TcpPostgres()), stack.enter_context(Mosquitto())
        env = {"STRIATION_DATABASE": postgres.new_database(), "STRIATION_MQTT_URL": broker.url, "STRIATION_WORKERS": 2}
        container = Container(stack, name, read_only=True, env=env)
        container.require_only_data_writable()
        main_job(container)
        with container.serving(), Gateway(broker.port, "striation/panels/crown-1/prognosis") as gateway:
            gateway.publish("crown-1", {"cycle": 1200, "crack_mm": 15.8})
            while gateway.heard.get(timeout=60)[1]["cycle"] != 1200:
                pass
    print("passed: with nothing writable but /data, and two workers on PostgreSQL and Mosquitto")
    with ExitStack() as stack:  # Last, since it alone could change the container.
        main_job(Container(stack, name))
    print("passed: as it is")


def main():
    if sys.argv[1:2] == ["--run"]:  # The second half, within the namespace.
        output("ip", "link", "set", "lo", "up")
        return run(sys.argv[2])
    if missing := [program for program in ("buildah", "debootstrap") if not shutil.which(program)]:
        return f"Install Debian's {' and '.join(missing)} first."
    WORK.mkdir(parents=True, exist_ok=True)
    make_base()
    build()
    name = output(*BUILDAH, "from", "--pull-never", "striation")
    try:
        return subprocess.call(["unshare", "--net", sys.executable, "-m", __spec__.name, "--run", name])
    finally:
        output(*BUILDAH, "rm", name)


if __name__ == "__main__":
    raise SystemExit(main())
