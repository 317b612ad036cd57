from tests.service.fixtures import server  # noqa: F401
