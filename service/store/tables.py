"""The tables. A change here needs a migration; a test compares the two.

Times are seconds since the epoch. A `place` is a record's rank in cycle order, as bytes that sort alike
in Python and in both databases. JSON that is served as it stands is kept as bytes.
"""

import sqlalchemy as sa
from sqlalchemy import JSON, BigInteger, Column, Double, Index, Integer, LargeBinary, Table, Text, text

metadata = sa.MetaData()

# SQLite numbers rows by itself only for the exact type INTEGER.
Serial = BigInteger().with_variant(Integer(), "sqlite")
# Compared by code point, so that both databases page in the same order.
Name = Text().with_variant(Text(collation="C"), "postgresql")

# Stands for "not at all" in a sorted column: unlike NULL it sorts last in both databases, and unlike
# infinity it fits into a JSON cursor.
NEVER = 1e300


def _partial(condition: str) -> dict[str, sa.TextClause]:
    return {"sqlite_where": text(condition), "postgresql_where": text(condition)}


# One row a panel, with its current prognosis; `panels.Panel` explains the columns.
panels = Table(
    "panels",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("id", Name, nullable=False),
    Column("template", Name),
    Column("fingerprint", LargeBinary, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("created_by", Text),
    Column("asset", Name),
    Column("tags", JSON, nullable=False),
    Column("status", Name, nullable=False),
    Column("cycles_per_day", Double),
    Column("stale_after_seconds", Double),
    Column("inspection_interval_days", Double),
    Column("flight_hours_per_cycle", Double),
    Column("load_factor", Double),
    Column("basis", Text),
    Column("restarts", LargeBinary),
    Column("version", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("life", Integer, nullable=False),
    Column("highest_cycle", BigInteger, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("cycle", BigInteger, nullable=False),
    Column("r95", Double, nullable=False),
    Column("r99", Double, nullable=False),
    Column("median", Double, nullable=False),
    Column("warnings", Text, nullable=False),
    Column("life_started_at", Double, nullable=False),
    Column("last_record_at", Double),
    Column("last_reading_at", Double),
    Column("estimated_cycles_per_day", Double),
    Column("due_at", Double, nullable=False),
    Column("stale_at", Double, nullable=False),
    Column("prognosis", LargeBinary, nullable=False),
    Column("life_quantiles", LargeBinary, nullable=False),
    Column("earlier_lives", LargeBinary),
    Index("panels_by_template", "template", "status"),
    Index("panels_by_id", "id", unique=True),
    Index("panels_by_r95", "status", "r95", "id"),
    Index("panels_by_r99", "status", "r99", "id"),
    Index("panels_by_due_at", "status", "due_at", "id"),
    Index("panels_by_stale_at", "status", "stale_at", "id"),
    Index("panels_by_asset", "asset", "status", "r95", "id"),
    Index("panels_with_warnings", "status", "r95", "id", **_partial("warnings <> ''")),  # type: ignore[arg-type]
)

panel_tags = Table(
    "panel_tags",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("name", Name, primary_key=True),
    Column("value", Name, nullable=False),
    Index("panel_tags_by_value", "name", "value", "panel_pk"),
    sqlite_with_rowid=False,
)

# Resolved models by their SHA-256, so that a million panels of one template share one row.
models = Table(
    "models",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

lives = Table(
    "lives",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("start_cycle", BigInteger, nullable=False),
    Column("model_digest", LargeBinary, nullable=False),
    Column("note", Text),
    Column("created_at", Double, nullable=False),
    Column("created_by", Text),
    sqlite_with_rowid=False,
)

# Audit: each model that a panel's current life has had. Only ever added to.
model_versions = Table(
    "model_versions",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("panel_pk", BigInteger, nullable=False),
    Column("at", Double, nullable=False),
    Column("author", Text),
    Column("cause", Text, nullable=False),
    Column("life", Integer, nullable=False),
    Column("start_cycle", BigInteger, nullable=False),
    Column("template", Name),
    Column("note", Text),
    Column("model_digest", LargeBinary, nullable=False),
    Index("model_versions_by_panel", "panel_pk", "pk"),
)

# The truth. `number` is the revision that a record brought, and `retracted_in` the one that took it
# back, so a panel's records can be read as of any revision without holding a transaction open.
records = Table(
    "records",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("place", LargeBinary, primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("identity", LargeBinary, nullable=False),
    Column("retracted_in", BigInteger),
    Column("received_at", Double, nullable=False),
    Column("received_by", Text),
    Column("body", LargeBinary, nullable=False),
    Column("counter", Integer),  # How many declared restarts lie before it; NULL for none.
    Column("sent", LargeBinary),  # JSON: what was sent for the fields that a restart or a correction has changed.
    Index("records_by_identity", "panel_pk", "identity"),
)

# Derived: the prognosis as of each record, and the outlier verdicts that the record settled.
history = Table(
    "history",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("place", LargeBinary, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("verdicts", LargeBinary),
    Column("prognosis", LargeBinary, nullable=False),
    Index("history_with_verdicts", "panel_pk", "place", **_partial("verdicts IS NOT NULL")),  # type: ignore[arg-type]
)

# Derived: the belief after the record at `place`, which is the life's `records`-th.
checkpoints = Table(
    "checkpoints",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("place", LargeBinary, primary_key=True),
    Column("records", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("timing", LargeBinary, nullable=False),
    Column("belief", LargeBinary, nullable=False),
)

# Audit: each prognosis that the service ever held for a panel. Only ever added to.
statements = Table(
    "statements",
    metadata,
    Column("panel_pk", BigInteger, primary_key=True),
    Column("at", Double, primary_key=True),
    Column("prognosis", LargeBinary, nullable=False),
)

# Audit: each change other than a new record. Only ever added to.
changes = Table(
    "changes",
    metadata,
    Column("pk", Serial, primary_key=True),
    Column("panel_pk", BigInteger),
    Column("at", Double, nullable=False),
    Column("author", Text),
    Column("kind", Text, nullable=False),
    Column("detail", JSON, nullable=False),
    Index("changes_by_panel", "panel_pk", "pk"),
)

templates = Table(
    "templates",
    metadata,
    Column("name", Name, primary_key=True),
    Column("updated_at", Double, nullable=False),
    Column("updated_by", Text),
    Column("model", LargeBinary, nullable=False),
    # As it was sent. Sections are replaced in this, since some defaults depend on other sections.
    Column("given", LargeBinary),
    Column("marks", Text),  # See `following`.
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("name", Name, primary_key=True),
    Column("digest", LargeBinary, nullable=False),
    Column("role", Text, nullable=False),
    Column("assets", JSON),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Index("api_keys_by_digest", "digest", unique=True),
)

# The MQTT sessions that may hold messages at the broker.
mqtt_sessions = Table("mqtt_sessions", metadata, Column("number", Integer, primary_key=True, autoincrement=False))
