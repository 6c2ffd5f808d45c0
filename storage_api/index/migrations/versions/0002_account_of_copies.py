"""Problems of roots, purge records, and audits that are tracked by request."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("copies", sa.Column("had", sa.Integer(), nullable=False, server_default="0"))
    for name in ("asked", "begun_after", "checked_after"):
        op.add_column(
            "copies", sa.Column(name, sa.BigInteger(), nullable=False, server_default="0")
        )
    # These were times. An audit job that is under way makes its request again.
    op.execute("UPDATE copies SET wanted = NULL WHERE wanted > 0")
    op.create_table(
        "root_problems",
        sa.Column("root", sa.Text(), nullable=False),
        sa.Column("key", _Key, nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("path", _Key, nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("found", sa.Double(), nullable=False),
        sa.Column("made", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("root", "key", "outcome"),
    )
    op.create_index("root_problems_by_key", "root_problems", ["key"])
    op.create_index("root_problems_by_path", "root_problems", ["path"])
    op.create_table(
        "purges",
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("location", _Key, nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("job"),
    )
    op.create_index("purges_by_location", "purges", ["location"])
    op.create_index("objects_by_location", "objects", ["location"])
