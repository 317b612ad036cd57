import pytest


@pytest.fixture
def client(site):
    return site.client
