"""What counts towards the size limit of each deposit."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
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
