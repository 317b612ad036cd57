from tests.service.fixtures import server

__all__ = ["server"]
