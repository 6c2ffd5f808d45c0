"""Each file's own time, and the digests and ids that a search can find."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("entries", sa.Column("original_modified", sa.Text(), nullable=True))
    op.add_column("entries", sa.Column("other_digests", sa.Text(), nullable=True))
    op.create_index("objects_by_ocfl_id", "objects", ["ocfl_id"], postgresql_using="hash")
    op.create_table(
        "digests",
        sa.Column("object", sa.BigInteger(), nullable=False),
        sa.Column("value", _Key, nullable=False),
        sa.Column("digest", _Key, nullable=False),
        sa.PrimaryKeyConstraint("object", "value", "digest"),
        sqlite_with_rowid=False,
    )
    op.create_index("digests_by_value", "digests", ["value"])
