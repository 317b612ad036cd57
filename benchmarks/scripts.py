"""Benchmarks that print a table of their own, and say by their exit status whether their limits hold."""

import subprocess
import sys

from benchmarks.environments import ROOT
from benchmarks.report import Row


def _run(name, work):
    status = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT, timeout=900).returncode
    yield Row(work, status, "(exit status)", "its own figures are printed above", most=0)


def fleet_page():
    return _run("fleet_page", "A page at 100,000 panels within twice its time at 1,000")


def dashboard_scale():
    return _run("dashboard_scale", "The dashboard on a large fleet")
