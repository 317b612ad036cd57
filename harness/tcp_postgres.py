"""A throwaway PostgreSQL on a port of loopback, so that a relay can stand before it."""

import itertools
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from harness.servers import Postgres, free_port


def through(relay, url):
    """The URL of the same database, by way of a relay."""
    return f"postgresql://postgres@127.0.0.1:{relay.port}/{url.rpartition('/')[2]}"


class TcpPostgres(Postgres):
    def __enter__(self):
        super().__enter__()
        self._server.cleanup()  # It has made the cluster, but listens on a Unix socket alone.
        self.port, self._numbers = free_port(), itertools.count()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    def url(self, name="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        name = f"fleet_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def execute(self, statement, *parameters):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def start(self):
        folder, options = self._folder.name, f"-h 127.0.0.1 -p {self.port} -k ''"
        command = [self._server.bin_path / "pg_ctl", "-w", "-D", folder, "-l", f"{folder}/log", "-o", options, "start"]
        subprocess.run(command, check=True, capture_output=True, user=self._server.system_user, cwd="/")

    @contextmanager
    def paused(self):
        """Stop every process of the server, as a stalled disk or a paused virtual machine does."""
        postmaster = psutil.Process(int((Path(self._folder.name) / "postmaster.pid").read_text().split()[0]))
        postmaster.suspend()
        processes = [*postmaster.children(), postmaster]
        try:
            _signal(processes, signal.SIGSTOP)
            yield
        finally:
            _signal(processes, signal.SIGCONT)


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
