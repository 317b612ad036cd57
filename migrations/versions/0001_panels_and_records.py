"""Panels, their records and what is derived from them, templates, keys and the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("name", NAME, nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("assets", sa.JSON()),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("revoked_at", sa.Double()),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_index("api_keys_by_digest", "api_keys", ["digest"], unique=True)
    op.create_table(
        "changes",
        sa.Column("pk", SERIAL, nullable=False),
        sa.Column("panel_pk", sa.BigInteger()),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("author", sa.Text()),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("pk"),
    )
    op.create_index("changes_by_panel", "changes", ["panel_pk", "pk"])
    op.create_table(
        "checkpoints",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.LargeBinary(), nullable=False),
        sa.Column("records", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("timing", sa.LargeBinary(), nullable=False),
        sa.Column("belief", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("panel_pk", "place"),
    )
    op.create_table(
        "history",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.LargeBinary(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("verdicts", sa.LargeBinary()),
        sa.Column("prognosis", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("panel_pk", "place"),
    )
    op.create_index(
        "history_with_verdicts",
        "history",
        ["panel_pk", "place"],
        sqlite_where=sa.text("verdicts IS NOT NULL"),
        postgresql_where=sa.text("verdicts IS NOT NULL"),
    )
    op.create_table(
        "lives",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("start_cycle", sa.BigInteger(), nullable=False),
        sa.Column("model_digest", sa.LargeBinary(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("created_by", sa.Text()),
        sa.PrimaryKeyConstraint("panel_pk", "number"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "models",
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "mqtt_sessions",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_table(
        "panel_tags",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("name", NAME, nullable=False),
        sa.Column("value", NAME, nullable=False),
        sa.PrimaryKeyConstraint("panel_pk", "name"),
        sqlite_with_rowid=False,
    )
    op.create_index("panel_tags_by_value", "panel_tags", ["name", "value", "panel_pk"])
    op.create_table(
        "panels",
        sa.Column("pk", SERIAL, nullable=False),
        sa.Column("id", NAME, nullable=False),
        sa.Column("template", NAME),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("created_by", sa.Text()),
        sa.Column("asset", NAME),
        sa.Column("tags", sa.JSON(), nullable=False),
        sa.Column("status", NAME, nullable=False),
        sa.Column("cycles_per_day", sa.Double()),
        sa.Column("stale_after_seconds", sa.Double()),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("life", sa.Integer(), nullable=False),
        sa.Column("highest_cycle", sa.BigInteger(), nullable=False),
        sa.Column("updated_at", sa.Double(), nullable=False),
        sa.Column("cycle", sa.BigInteger(), nullable=False),
        sa.Column("r95", sa.Double(), nullable=False),
        sa.Column("r99", sa.Double(), nullable=False),
        sa.Column("median", sa.Double(), nullable=False),
        sa.Column("warnings", sa.Text(), nullable=False),
        sa.Column("life_started_at", sa.Double(), nullable=False),
        sa.Column("last_record_at", sa.Double()),
        sa.Column("last_reading_at", sa.Double()),
        sa.Column("estimated_cycles_per_day", sa.Double()),
        sa.Column("due_at", sa.Double(), nullable=False),
        sa.Column("stale_at", sa.Double(), nullable=False),
        sa.Column("prognosis", sa.LargeBinary(), nullable=False),
        sa.Column("life_quantiles", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("pk"),
    )
    op.create_index("panels_by_asset", "panels", ["asset", "status", "r95", "id"])
    op.create_index("panels_by_due_at", "panels", ["status", "due_at", "id"])
    op.create_index("panels_by_id", "panels", ["id"], unique=True)
    op.create_index("panels_by_r95", "panels", ["status", "r95", "id"])
    op.create_index("panels_by_r99", "panels", ["status", "r99", "id"])
    op.create_index("panels_by_stale_at", "panels", ["status", "stale_at", "id"])
    op.create_index(
        "panels_with_warnings",
        "panels",
        ["status", "r95", "id"],
        sqlite_where=sa.text("warnings <> ''"),
        postgresql_where=sa.text("warnings <> ''"),
    )
    op.create_table(
        "records",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.LargeBinary(), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("identity", sa.LargeBinary(), nullable=False),
        sa.Column("retracted_in", sa.BigInteger()),
        sa.Column("received_at", sa.Double(), nullable=False),
        sa.Column("received_by", sa.Text()),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("panel_pk", "place", "number"),
    )
    op.create_index("records_by_identity", "records", ["panel_pk", "identity"])
    op.create_table(
        "statements",
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("prognosis", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("panel_pk", "at"),
    )
    op.create_table(
        "templates",
        sa.Column("name", NAME, nullable=False),
        sa.Column("updated_at", sa.Double(), nullable=False),
        sa.Column("updated_by", sa.Text()),
        sa.Column("model", sa.LargeBinary(), nullable=False),
        sa.Column("given", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("name"),
    )
