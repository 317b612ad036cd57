import os
from pathlib import Path

import pytest
from hypothesis import settings

from harness.servers import Postgres, Server, make_keys

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("STRIATION_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("STRIATION_TEST_DATA does not name the folder of third-party measured data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'fleet.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """An open server on SQLite that all tests share, so each must keep to panels and assets of its own."""
    with Server(f"sqlite:///{tmp_path_factory.mktemp('server') / 'fleet.db'}") as running:
        yield running


@pytest.fixture(scope="session")
def postgres_server(postgres):
    """As `server`, on PostgreSQL."""
    with Server(postgres.new_database()) as running:
        yield running


@pytest.fixture(params=["server", "postgres_server"], ids=["sqlite", "postgresql"])
def either_server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def client(either_server):
    """An httpx client of each shared server in turn."""
    return either_server.client


@pytest.fixture
def anyio_backend():
    """Runs the tests marked `anyio` on asyncio alone."""
    return "asyncio"


def serving(url):
    """A server with keys, apart from the open ones, on which alert rules would disturb other tests."""
    keys = make_keys(url, planner="admin", viewer="reader", limited=("admin", ["north"]))
    with Server(url, key=keys["planner"]) as running:
        running.keys = keys
        yield running


@pytest.fixture(scope="session")
def sqlite_site(tmp_path_factory):
    yield from serving(f"sqlite:///{tmp_path_factory.mktemp('planning') / 'fleet.db'}")


@pytest.fixture(scope="session")
def postgresql_site(postgres):
    yield from serving(postgres.new_database())


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def site(request):
    return request.getfixturevalue(f"{request.param}_site")
