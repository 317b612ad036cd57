"""Drops the first release's checkpoints, which are twenty times today's size, and which the service passes over."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    # PostgreSQL gives a truncated table's space back at once. SQLite reuses it, and gives it back at a VACUUM.
    op.execute("TRUNCATE checkpoints" if op.get_bind().dialect.name == "postgresql" else "DELETE FROM checkpoints")
