"""What counts towards each deposit's size limit, and the ETags of the files uploaded to disk.

A row is a file, a part of an unfinished upload, or an export. It is found by a hash of its name, so
no name is kept here. `deposits.used` is the sum of a deposit's rows.
"""

import hashlib
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, lock
from storage_api.index.tables import deposit_items, deposits


class Item(NamedTuple):
    """`upload` is the multipart upload that a part belongs to, and is otherwise empty."""

    deposit: str
    name: str
    upload: str = ""


class Arrived(NamedTuple):
    """A file's ETag, which is valid while the store gives the file this tag."""

    etag: str
    tag: str


def resize(connection: sa.Connection, item: Item, size: int, *, shrink: bool) -> tuple[int, int]:
    """Count an item at this size or, without `shrink`, at no less than it was.

    Returns how many bytes that added, and how many the deposit now counts.
    """
    lock(connection, f"deposit {item.deposit}")
    old = connection.scalar(sa.select(deposit_items.c.size).where(*_is(item))) or 0
    new = size if shrink else max(old, size)
    values = {"deposit": item.deposit, "upload": item.upload, "key": _key(item.name)}
    connection.execute(
        insert(connection, deposit_items)
        .values(**values, size=new)
        .on_conflict_do_update(index_elements=list(values), set_={"size": new})
    )
    return new - old, _add(connection, item.deposit, new - old)


def release_parts(connection: sa.Connection, deposit_id: str, upload: str) -> None:
    """Stop counting the parts of an upload that has ended."""
    lock(connection, f"deposit {deposit_id}")
    parts = deposit_items.c.deposit == deposit_id, deposit_items.c.upload == upload
    sizes = connection.scalars(deposit_items.delete().where(*parts).returning(deposit_items.c.size))
    _add(connection, deposit_id, -sum(sizes))


def set_arrived(connection: sa.Connection, item: Item, arrived: Arrived) -> None:
    """Keep the ETag of a file that is counted."""
    connection.execute(deposit_items.update().where(*_is(item)).values(arrived._asdict()))


def arrived_among(
    connection: sa.Connection, deposit_id: str, paths: Collection[str]
) -> dict[str, Arrived]:
    """The ETags of those of some files that were uploaded, by path."""
    by_key, columns = {_key(path): path for path in paths}, deposit_items.c
    statement = sa.select(columns.key, columns.etag, columns.tag).where(
        columns.deposit == deposit_id,
        columns.upload == "",
        columns.key.in_(by_key),
        columns.etag.is_not(None),
    )
    return {by_key[key]: Arrived(etag, tag) for key, etag, tag in connection.execute(statement)}


def _add(connection: sa.Connection, deposit_id: str, size: int) -> int:
    statement = deposits.update().where(deposits.c.id == deposit_id)
    used = connection.scalar(
        statement.values(used=deposits.c.used + size).returning(deposits.c.used)
    )
    return int(used or 0)


def _is(item: Item) -> tuple[sa.ColumnElement[bool], ...]:
    columns = deposit_items.c
    return (
        columns.deposit == item.deposit,
        columns.upload == item.upload,
        columns.key == _key(item.name),
    )


def _key(name: str) -> str:
    return hashlib.sha256(name.encode(errors="surrogateescape")).hexdigest()[:32]
