"""Deposits on disk, and the answers to recent forms."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _add_deposit_sizes()
    _add_form_answers()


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
