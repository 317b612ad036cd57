"""Server processes on loopback, each with a throwaway database."""

import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.environments import ROOT
from benchmarks.service.wire import HOST
from harness.servers import Server, free_port, wait_until


@contextmanager
def database_file():
    """Under build/, since the system's temporary folder may be in memory, where a sync costs nothing."""
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=ROOT / "build") as folder:
        yield Path(folder) / "fleet.db"


@contextmanager
def striation():
    with database_file() as path, Server(f"sqlite:///{path}") as server:
        yield server


@contextmanager
def other(python, module, *arguments):
    """Run a module that serves on the port given as its first argument; yield the port."""
    port = free_port()
    process = subprocess.Popen([python, "-m", module, str(port), *arguments], cwd=ROOT, stdout=sys.stderr)

    def is_listening():
        if process.poll() is not None:
            raise RuntimeError(f"{module} exited with status {process.returncode}.")
        with socket.socket() as probe:
            return probe.connect_ex((HOST, port)) == 0

    try:
        wait_until(is_listening, 180, module)
        yield port
    finally:
        process.kill()
        process.wait()


@contextmanager
def bare():
    with database_file() as path, other(sys.executable, "benchmarks.service.bare", path) as port:
        yield port


def processor_seconds(server):
    """Of the server's process and its workers."""
    process = psutil.Process(server.process.pid)
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))


@contextmanager
def watching_memory(server):
    """Yield a list that gains the server's resident bytes twenty times a second."""
    process, sizes, done = psutil.Process(server.process.pid), [], threading.Event()

    def watch():
        with suppress(psutil.NoSuchProcess):
            while not done.wait(0.05):
                sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield sizes
    finally:
        done.set()
        watcher.join()
