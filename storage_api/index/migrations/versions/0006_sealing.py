"""Seals, the events that wait for one, and the result of each audit of each copy."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("events", sa.Column("facts", sa.Text(), nullable=True))
    op.add_column("events", sa.Column("origin", sa.BigInteger(), nullable=True))
    op.create_table(
        "unsealed_events",
        sa.Column("sequence", sa.BigInteger(), nullable=False, autoincrement=False),
        sa.PrimaryKeyConstraint("sequence"),
        sqlite_with_rowid=False,
    )
    _queue_each_event()
    op.create_table(
        "checks",
        sa.Column("path", _Key, nullable=False),
        sa.Column("root", sa.Text(), nullable=False),
        sa.Column("time", _Key, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("refills", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("made", _Key, nullable=False),
        sa.Column("audited", sa.Text(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.Column("pending", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("path", "root", "time"),
        sqlite_with_rowid=False,
    )
    is_pending = sa.text("pending IS NOT NULL")
    op.create_index(
        "checks_pending",
        "checks",
        ["pending", "time"],
        sqlite_where=is_pending,
        postgresql_where=is_pending,
    )
    op.create_table(
        "seals",
        sa.Column("digest", _Key, nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("sealed", _Key, nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("is_last", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "seal_data",
        sa.Column("digest", _Key, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "seal_copies",
        sa.Column("root", sa.Text(), nullable=False),
        sa.Column("digest", _Key, nullable=False),
        sa.Column("checked", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("root", "digest"),
        sqlite_with_rowid=False,
    )


def _queue_each_event() -> None:
    queue = "INSERT INTO unsealed_events (sequence)"
    op.execute(f"{queue} SELECT sequence FROM events")
    trigger = "CREATE TRIGGER events_queued AFTER INSERT ON events FOR EACH ROW"
    trigger += " WHEN (NEW.origin IS NULL)"
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"{trigger} BEGIN {queue} VALUES (NEW.sequence); END")
        return
    op.execute(
        "CREATE FUNCTION queue_event() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN {queue} VALUES (NEW.sequence); RETURN NULL; END $$"
    )
    op.execute(f"{trigger} EXECUTE FUNCTION queue_event()")
