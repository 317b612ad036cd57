"""A virtual environment for each peer, made on first use under build/, which git ignores."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_PROGPY = ("progpy==1.9.0", "filterpy==2.0.0", "numpy==2.4.6", "scipy==1.17.1", "pandas==3.1.2")
PINS = {
    "particles": ("particles==0.4", "numpy==1.26.4", "scipy==1.17.1", "numba==0.68.1"),
    "progpy": _PROGPY,
    "prog_server": ("prog_server==1.9.0", "flask==3.1.3", "werkzeug==3.1.9", *_PROGPY),
    "release": (f"git+{ROOT.as_uri()}@216d774", "--constraint", str(ROOT / "constraints.txt")),
}
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def python_of(peer):
    folder, wanted = ROOT / "build" / "peers" / peer, "\n".join(PINS[peer])
    python, installed = folder / "bin" / "python", folder / "installed.txt"
    if not (python.exists() and installed.exists() and installed.read_text() == wanted):
        print(f"Installing {peer} into {folder}", file=sys.stderr, flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *PINS[peer]], check=True)
        installed.write_text(wanted)
    return python


def ask(peer, script, **question):
    """Run a script of `benchmarks.peers`, which reads one JSON document and prints another."""
    done = subprocess.run(
        [python_of(peer), "-m", f"benchmarks.peers.{script}"],
        input=json.dumps(question),
        stdout=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        env=os.environ | ONE_THREAD,
        check=True,
        timeout=900,
    )
    return json.loads(done.stdout)
