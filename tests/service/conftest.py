from tests.service.fixtures import (
    anyio_backend,
    client,
    database_url,
    either_server,
    postgres,
    postgres_server,
    server,
)

__all__ = [
    "anyio_backend",
    "client",
    "database_url",
    "either_server",
    "postgres",
    "postgres_server",
    "server",
]
