"""Fixtures over `harness`. Another test folder imports those that it needs into its own conftest."""

import pytest

from tests.service.harness import Postgres, Server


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
