"""The format of each digest, and the objects that wait to be identified."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "formats",
        sa.Column("digest", _Key, nullable=False),
        sa.Column("extension", _Key, nullable=False),
        sa.Column("puid", _Key, nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("version", sa.Text(), nullable=True),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("mismatch", sa.Boolean(), nullable=False),
        sa.Column("identified", sa.Text(), nullable=False),
        sa.Column("tool", sa.Text(), nullable=False),
        sa.Column("edition", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("digest", "extension"),
        sqlite_with_rowid=False,
    )
    op.create_index("formats_by_puid", "formats", ["puid"])
    # It starts empty: the first process that can identify formats queues every group.
    op.create_table(
        "format_queue",
        sa.Column("object", sa.BigInteger(), nullable=False, autoincrement=False),
        sa.Column("due", sa.Double(), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("object"),
        sqlite_with_rowid=False,
    )
    op.create_index("format_queue_by_time", "format_queue", ["due"])
    op.create_index("digests_by_digest", "digests", ["object", "digest"])
