from tests.service.fixtures import client, database_url, either_server, postgres, postgres_server, server

__all__ = ["client", "database_url", "either_server", "postgres", "postgres_server", "server"]
