"""The size limit of a deposit. Bytes count from when a URL is given for them, on disk and on S3."""

import sqlalchemy as sa

from storage_api.index.work import deposit_space
from storage_api.index.work.deposit_space import Item
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import Settings


def count(
    connection: sa.Connection, settings: Settings, item: Item, size: int, *, shrink: bool = False
) -> int:
    """Count an item's bytes, or refuse them. Returns how many of them are new.

    `shrink` is for a size that is known to be final.
    """
    added, used = deposit_space.resize(connection, item, size, shrink=shrink)
    limit = settings.max_deposit_bytes
    if added > 0 and limit and used > limit:
        raise RepositoryError(
            Code.LIMIT_EXCEEDED,
            f"With {added:,} more bytes the deposit would hold {used:,}, which is over the limit "
            f"of {limit:,} (max_deposit_bytes). Use another deposit for the rest.",
        )
    return added
