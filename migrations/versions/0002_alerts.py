"""Alert rules and alerts, and an index of the panels' warnings."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
WARNED = sa.text("warnings <> ''")
OPEN = sa.text("cleared_at IS NULL")


def upgrade() -> None:
    op.create_table(
        "alert_rules",
        sa.Column("name", NAME, primary_key=True),
        sa.Column("updated_at", sa.Double(), nullable=False),
        sa.Column("updated_by", sa.Text()),
        sa.Column("body", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "alerts",
        sa.Column("pk", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("life", sa.Integer(), nullable=False),
        sa.Column("rule", NAME, nullable=False),
        sa.Column("rule_updated_at", sa.Double(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("raised_at", sa.Double(), nullable=False),
        sa.Column("clears_at", sa.Double()),
        sa.Column("cleared_at", sa.Double()),
        sa.Column("acknowledged_at", sa.Double()),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("note", sa.Text()),
    )
    op.create_index("alerts_by_panel", "alerts", ["panel_pk", "pk"])
    op.create_index("alerts_open", "alerts", ["pk"], sqlite_where=OPEN, postgresql_where=OPEN)
    op.create_index(
        "alerts_open_once",
        "alerts",
        ["panel_pk", "rule"],
        unique=True,
        sqlite_where=OPEN,
        postgresql_where=OPEN,
    )
    op.create_index(
        "panels_by_warnings", "panels", ["status", "warnings"], sqlite_where=WARNED, postgresql_where=WARNED
    )
