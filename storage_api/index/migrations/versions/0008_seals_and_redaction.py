"""Seals, the events that wait for one, the result of each audit, and redacted events."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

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
    _allow_redaction_of_events()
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


def _allow_redaction_of_events() -> None:
    """The purge of a file may take its name out of an event's path and detail."""
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    same = "IS" if is_sqlite else "IS NOT DISTINCT FROM"
    fixed = ("sequence", "time", "action", "agent", "succeeded", "job", "facts", "origin")
    tests = [f'NEW."{column}" {same} OLD."{column}"' for column in fixed]
    is_redacted = "replace(NEW.detail, '[purged]', '') <> NEW.detail"
    is_shortened = "substr(OLD.path, 1, length(NEW.path) + 1) = NEW.path || '/'"
    tests.append(f"(NEW.path {same} OLD.path OR coalesce({is_shortened}, false))")
    tests.append(f"({is_redacted} OR (NEW.detail = OLD.detail AND NEW.path <> OLD.path))")
    is_refused = f"NOT coalesce({' AND '.join(tests)}, false)"
    if is_sqlite:
        op.execute("DROP TRIGGER events_no_update")
        op.execute(
            f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events WHEN {is_refused} "
            "BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END"
        )
        return
    op.execute("DROP TRIGGER events_append_only ON events")
    op.execute(
        "CREATE TRIGGER events_append_only BEFORE DELETE OR TRUNCATE ON events "
        "EXECUTE FUNCTION refuse_change()"
    )
    op.execute(
        f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events FOR EACH ROW WHEN ({is_refused}) "
        "EXECUTE FUNCTION refuse_change()"
    )
