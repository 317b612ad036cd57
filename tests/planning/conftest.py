"""Servers with keys, apart from the service's shared ones, on which alert rules would disturb other tests."""

import pytest

from tests.service.fixtures import postgres
from tests.service.harness import Server, make_keys

__all__ = ["postgres"]


def serving(url):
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


@pytest.fixture
def client(site):
    return site.client
