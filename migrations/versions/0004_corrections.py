"""Corrections: earlier models, counter restarts, what a panel took from its template, lessons and rollouts."""

import hashlib
from functools import lru_cache

import orjson
import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
PENDING = sa.text("status = 'pending'")
PAGE = 2_000


def upgrade() -> None:
    op.add_column("panels", sa.Column("basis", sa.Text()))
    op.add_column("panels", sa.Column("restarts", sa.LargeBinary()))
    op.add_column("panels", sa.Column("earlier_lives", sa.LargeBinary()))
    op.create_index("panels_by_template", "panels", ["template", "status"])
    op.add_column("records", sa.Column("counter", sa.Integer()))
    op.add_column("records", sa.Column("sent", sa.LargeBinary()))
    op.add_column("templates", sa.Column("marks", sa.Text()))
    op.create_table(
        "model_versions",
        sa.Column("pk", SERIAL, primary_key=True),
        sa.Column("panel_pk", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("author", sa.Text()),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("life", sa.Integer(), nullable=False),
        sa.Column("start_cycle", sa.BigInteger(), nullable=False),
        sa.Column("template", NAME),
        sa.Column("note", sa.Text()),
        sa.Column("model_digest", sa.LargeBinary(), nullable=False),
    )
    op.create_index("model_versions_by_panel", "model_versions", ["panel_pk", "pk"])
    op.create_table(
        "lessons",
        sa.Column("growth_digest", sa.LargeBinary(), primary_key=True),
        sa.Column("source", sa.LargeBinary(), nullable=False),
        sa.Column("panel_ids", sa.JSON(), nullable=False),
    )
    op.create_table(
        "rollouts",
        sa.Column("pk", SERIAL, primary_key=True),
        sa.Column("template", NAME, nullable=False),
        sa.Column("model", sa.LargeBinary(), nullable=False),
        sa.Column("sections", sa.LargeBinary(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("created_by", sa.Text()),
    )
    op.create_table(
        "rollout_panels",
        sa.Column("rollout_pk", sa.BigInteger(), primary_key=True),
        sa.Column("panel_id", NAME, primary_key=True),
        sa.Column("status", NAME, nullable=False),
        sa.Column("detail", sa.Text()),
        sa.Column("r95_before", sa.Double()),
        sa.Column("r95_after", sa.Double()),
    )
    op.create_index(
        "rollout_panels_pending",
        "rollout_panels",
        ["panel_id", "rollout_pk"],
        sqlite_where=PENDING,
        postgresql_where=PENDING,
    )
    op.execute(
        """
        INSERT INTO model_versions (panel_pk, at, author, cause, life, start_cycle, template, note, model_digest)
        SELECT l.panel_pk,
               coalesce((SELECT min(s.at) FROM statements s WHERE s.panel_pk = l.panel_pk AND s.at >= l.created_at),
                        l.created_at),
               l.created_by, CASE WHEN l.number = 1 THEN 'registered' ELSE 'repaired' END,
               l.number, l.start_cycle, p.template, l.note, l.model_digest
        FROM lives l JOIN panels p ON p.pk = l.panel_pk ORDER BY l.panel_pk, l.number
        """
    )
    _fill_bases(op.get_bind())


def _marks(model: bytes) -> list[str]:
    return [
        f",{name}:{hashlib.sha256(orjson.dumps(section, option=orjson.OPT_SORT_KEYS)).hexdigest()[:8]}"
        for name, section in sorted(orjson.loads(model).items())
    ]


def _fill_bases(connection: sa.Connection) -> None:
    """A section in which a panel differs from a template that is older than the panel was its own from the start."""
    saved = {}
    for name, updated_at, model in connection.execute(sa.text("SELECT name, updated_at, model FROM templates")).all():
        saved[name] = updated_at, _marks(model)
        statement = sa.text("UPDATE templates SET marks = :marks WHERE name = :name")
        connection.execute(statement, {"marks": "".join(saved[name][1]), "name": name})

    @lru_cache(maxsize=1024)
    def marks_of(digest: bytes) -> list[str]:
        query = sa.text("SELECT body FROM models WHERE digest = :digest")
        return _marks(connection.execute(query, {"digest": digest}).scalar_one())

    page = sa.text(
        "SELECT p.pk, p.template, p.created_at, l.model_digest FROM panels p "
        "JOIN lives l ON l.panel_pk = p.pk AND l.number = 1 "
        f"WHERE p.template IS NOT NULL AND p.pk > :after ORDER BY p.pk LIMIT {PAGE}"
    )
    after = 0
    while rows := connection.execute(page, {"after": after}).all():
        bases = []
        for after, template, created_at, digest in rows:
            marks = marks_of(digest)
            if template in saved and saved[template][0] <= created_at:
                marks = [mark for mark in marks if mark in saved[template][1]]
            bases.append({"pk": after, "basis": "%".join(["", *marks, ""])})
        connection.execute(sa.text("UPDATE panels SET basis = :basis WHERE pk = :pk"), bases)
