"""Webhooks and their deliveries, and three more things that describe a panel."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
PENDING = sa.text("delivered_at IS NULL")


def upgrade() -> None:
    for name in ("inspection_interval_days", "flight_hours_per_cycle", "load_factor"):
        op.add_column("panels", sa.Column(name, sa.Double()))
    op.create_table(
        "webhooks",
        sa.Column("name", NAME, primary_key=True),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text()),
        sa.Column("asset", NAME),
        sa.Column("updated_at", sa.Double(), nullable=False),
        sa.Column("updated_by", sa.Text()),
        sa.Column("busy_until", sa.Double(), nullable=False),
        sa.Column("last_delivered_at", sa.Double()),
        sa.Column("last_error", sa.Text()),
        sa.Column("last_error_at", sa.Double()),
    )
    op.create_table(
        "deliveries",
        sa.Column("pk", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("webhook", NAME, nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("alert_pk", sa.BigInteger(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_attempt_at", sa.Double(), nullable=False),
        sa.Column("last_error", sa.Text()),
        sa.Column("delivered_at", sa.Double()),
    )
    op.create_index("deliveries_by_webhook", "deliveries", ["webhook", "pk"])
    for name, columns in (("due", ["webhook", "next_attempt_at", "pk"]), ("of_alert", ["webhook", "alert_pk", "pk"])):
        op.create_index(f"deliveries_{name}", "deliveries", columns, sqlite_where=PENDING, postgresql_where=PENDING)
