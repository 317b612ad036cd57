"""What can be checked of the container files without a container engine."""

import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

from harness.servers import free_port
from striation.service.basics.settings import Settings

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    copied = " ".join(re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert sorted(copied) == sorted(admitted)
    assert all((ROOT / name).exists() for name in copied)
    assert DOCKERFILE.index("USER striation") < DOCKERFILE.index("warm_up()")
    assert re.findall(r"^USER (.+)", DOCKERFILE, re.MULTILINE) == ["striation"]


def test_the_images_health_check_tells_a_ready_server_from_none(server):
    _, *arguments = json.loads(re.search(r"^HEALTHCHECK .* CMD (.+)", DOCKERFILE, re.MULTILINE)[1])

    def status(port):
        env = {"STRIATION_PORT": str(port)}
        return subprocess.run([sys.executable, *arguments], env=env, capture_output=True).returncode

    assert (status(server.port), status(free_port())) == (0, 1)


def test_compose_has_no_default_secret_and_names_only_real_settings_and_files():
    variables = [pair for service in SERVICES.values() for pair in service.get("environment", {}).items()]
    secrets = [value for name, value in variables if "PASSWORD" in name or name.endswith("MQTT_URL")]
    assert len(secrets) == 5
    assert all(re.search(r"\$\{\w+:\?", value) for value in secrets)
    settings = {name.removeprefix("STRIATION_").lower() for name, _ in variables if name.startswith("STRIATION_")}
    assert settings <= Settings.model_fields.keys()
    mounted = [each.split(":")[0] for service in SERVICES.values() for each in service.get("volumes", ())]
    assert all((ROOT / source).exists() for source in mounted if source.startswith("./"))
    assert SERVICES["striation"]["deploy"]["replicas"] == 2
