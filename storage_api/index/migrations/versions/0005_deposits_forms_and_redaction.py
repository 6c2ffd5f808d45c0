"""Deposits on disk, the answers to recent forms, and the redaction of events."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _add_deposit_sizes()
    _add_form_answers()
    _allow_redaction_of_events()


def _add_deposit_sizes() -> None:
    op.add_column("deposits", sa.Column("used", sa.BigInteger, nullable=False, server_default="0"))
    op.create_table(
        "deposit_items",
        sa.Column("deposit", sa.Text, primary_key=True),
        sa.Column("upload", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("etag", sa.Text),
        sa.Column("tag", sa.Text),
    )


def _add_form_answers() -> None:
    op.create_table(
        "form_answers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("answer", sa.LargeBinary(), nullable=True),
        sa.Column("expires", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )


def _allow_redaction_of_events() -> None:
    """The purge of a file may take its name out of an event's path and detail."""
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    same = "IS" if is_sqlite else "IS NOT DISTINCT FROM"
    fixed = ("sequence", "time", "action", "agent", "succeeded", "job")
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
