"""The package as users get it, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from harness.servers import Server

ROOT = Path(__file__).parents[2]
PACKAGES = [marker.parent for marker in ROOT.glob("*/py.typed")]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # setuptools packs whatever an earlier build left in the source, so it gets a clean copy.
    source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, source)
    return next(folder.glob("striation-*.whl"))


def test_the_wheel_holds_every_file_of_the_packages_under_striation_and_no_other_name(wheel):
    files = {path for package in PACKAGES for path in package.rglob("*") if path.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {
        f"striation/{path.relative_to(ROOT).as_posix()}" for path in files if "__pycache__" not in path.parts
    }


def test_the_readmes_calls_end_in_a_rul_on_an_installed_wheel(wheel, tmp_path):
    pip("install", "--no-deps", "--target", tmp_path / "site", wheel)
    env = {"PYTHONPATH": str(tmp_path / "site")}
    where = [sys.executable, "-c", "import striation.engine as found; print(found.__file__)"]
    assert str(tmp_path) in subprocess.check_output(where, env=os.environ | env, cwd=tmp_path, text=True)
    calls = next(block for block in re.findall(r"```sh\n(.*?)```", README, re.DOTALL) if "curl" in block)
    with Server(f"sqlite:///{tmp_path}/fleet.db", env=env) as server:
        script = calls.replace("localhost:8000", f"127.0.0.1:{server.port}").replace(
            "curl", "curl --fail --noproxy '*'"
        )
        answers = subprocess.check_output(["bash", "-ec", script], text=True)
    shown, answered = (float(re.findall(r'"r95": ?([\d.]+)', text)[-1]) for text in (README, answers))
    assert answered == pytest.approx(shown, rel=0.05)
