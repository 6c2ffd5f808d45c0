"""The database's copy of the list of roots, and which roots the index does not account for."""

import functools
from collections.abc import Collection

import orjson
import sqlalchemy as sa

from storage_api.index.database import Database, insert, lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.storage import purges
from storage_api.index.tables import copies, objects, problems, root_problems
from storage_api.model.roots import MAIN, ROOT_SPECS, Role, RootList, RootSpec

INDEXED_REPOSITORY = "indexed root"
"""Names the id of the repository that has been indexed in full."""
_LIST = "root list"
_FORMAT_1_LIST = "roots"
_ID_PREFIX = "id prefix"
_UNINDEXED = "unindexed roots"


def read_list(connection: sa.Connection) -> RootList | None:
    """The list, unless the database is new or is yet to be upgraded."""
    text = read_value(connection, _LIST)
    return _parse_list(text) if text else None


@functools.lru_cache(maxsize=1)
def _parse_list(text: str) -> RootList:
    """Every write asks for the list several times, and it seldom changes."""
    return RootList.model_validate_json(text)


def read_format_1_list(connection: sa.Connection, repository: str) -> list[RootSpec] | None:
    """The roots beside the main one, as a format 1 database of this repository has them."""
    text = read_value(connection, _FORMAT_1_LIST)
    is_ours = read_value(connection, INDEXED_REPOSITORY) in (None, repository)
    return ROOT_SPECS.validate_json(text) if text and is_ours else None


def read_id_prefix(connection: sa.Connection) -> str | None:
    """The repository's id prefix, which is needed to make its main root again."""
    return read_value(connection, _ID_PREFIX)


def is_built(connection: sa.Connection) -> bool:
    """Whether a reindex has ever finished."""
    return read_value(connection, INDEXED_REPOSITORY) is not None


def is_of_another(connection: sa.Connection, repository: str) -> bool:
    """Whether the database belongs to some other repository."""
    return read_value(connection, INDEXED_REPOSITORY) not in (None, repository)


def save_list(
    database: Database, listed: RootList, format_1: RootList | None, id_prefix: str
) -> None:
    """Keep a list, unless a newer one is kept. What is known of each copy follows its root's id."""
    with database.reading() as connection:
        if read_list(connection) == listed:
            return
    with database.writing() as connection:
        lock(connection, "totals")
        if is_of_another(connection, listed.repository):
            return
        saved = read_list(connection)
        if saved and saved.repository == listed.repository:
            is_same_line = (saved.main.id, saved.original) == (listed.main.id, listed.original)
            if is_same_line and saved.generation > listed.generation:
                return
        elif is_built(connection):
            saved = _as_the_database_had(connection, format_1, listed)
        else:
            saved = None
        if saved:
            _follow(connection, saved, listed)
            # A database that has no record of a purge comes from a backup.
            news = {*listed.latest_purges} - {*saved.latest_purges}
            if any(purges.record_of(connection, job) is None for job in news):
                mark_unindexed(connection, add=[s.name for s in listed.roots if s.role.is_ours])
        write_value(connection, _LIST, listed.model_dump_json(by_alias=True, exclude_defaults=True))
        write_value(connection, _ID_PREFIX, id_prefix)
        write_value(connection, _FORMAT_1_LIST, None)


def forget_repository(connection: sa.Connection) -> None:
    """Make the database belong to no repository."""
    for name in (INDEXED_REPOSITORY, _LIST, _FORMAT_1_LIST, _UNINDEXED):
        write_value(connection, name, None)


def unindexed(connection: sa.Connection) -> list[str]:
    """The names of the roots that may hold something which the index does not know of."""
    names: list[str] = orjson.loads(read_value(connection, _UNINDEXED) or "[]")
    return names


def mark_unindexed(
    connection: sa.Connection, *, add: Collection[str] = (), remove: Collection[str] = ()
) -> None:
    """Change which roots are unindexed."""
    lock(connection, _UNINDEXED)
    names = sorted({*unindexed(connection), *add} - {*remove})
    write_value(connection, _UNINDEXED, orjson.dumps(names).decode() if names else None)


def _as_the_database_had(
    connection: sa.Connection, format_1: RootList | None, listed: RootList
) -> RootList:
    """The roots under which a format 1 database has its rows."""
    specs = read_format_1_list(connection, listed.repository) or []
    names, source = {MAIN, *(spec.name for spec in specs)}, format_1 or listed
    return source.model_copy(update={"roots": [s for s in source.roots if s.name in names]})


def _follow(connection: sa.Connection, old: RootList, new: RootList) -> None:
    before = {spec.id: spec for spec in old.roots}
    changed = [s for s in new.roots if s.id not in before or before[s.id].name != s.name]
    names = [spec.name for spec in new.roots]
    # That versions are lost stays true, whichever root is the main one.
    is_loss = root_problems.c.made.is_not(None) & (root_problems.c.root == MAIN)
    losses = [row._asdict() for row in connection.execute(root_problems.select().where(is_loss))]
    connection.execute(root_problems.delete().where(is_loss))
    for table in (copies, problems, root_problems):
        # No root's name begins with a slash, so two roots can exchange names by way of these.
        for spec in changed:
            if source := before.get(spec.id) or (
                spec is new.main and before.get(new.copied_from or "")
            ):
                _copy_rows(connection, table, source.name, "/" + spec.name)
        for spec in changed:
            connection.execute(table.delete().where(table.c.root == spec.name))
            connection.execute(
                table.update().where(table.c.root == "/" + spec.name).values(root=spec.name)
            )
        connection.execute(table.delete().where(table.c.root.not_in(names)))
    if losses:
        connection.execute(insert(connection, root_problems).on_conflict_do_nothing(), losses)
    if new.main in changed and (promoted := before.get(new.main.id)):
        connection.execute(
            objects.update().where(objects.c.root == promoted.name).values(root=MAIN)
        )
    elif new.main in changed:
        # It has the damage of the root that it was copied from, and nobody has read it.
        unread = {"checked": None, "checked_version": 0}
        connection.execute(copies.update().where(copies.c.root == MAIN).values(unread))
    writable = [spec.name for spec in new.roots if spec.role is Role.WRITABLE]
    for spec in changed:
        if spec.role is Role.REPLICA:
            _expect_everything(connection, spec.name, writable)
    gone = [name for name in unindexed(connection) if name not in names]
    unknown = [spec.name for spec in changed]
    # A database from a backup can have objects in a root that has since been emptied and removed.
    homeless = sa.select(objects.c.id).where(
        objects.c.root.in_([s.name for s in old.roots if s.role is Role.WRITABLE]),
        objects.c.root.not_in(names),
    )
    if connection.scalar(homeless.limit(1)) is not None:
        unknown.append(MAIN)
    mark_unindexed(connection, add=unknown, remove=gone)


def _copy_rows(connection: sa.Connection, table: sa.Table, source: str, target: str) -> None:
    values = [sa.literal(target) if column.key == "root" else column for column in table.c]
    rows = sa.select(*values).where(table.c.root == source)
    connection.execute(table.insert().from_select(table.c.keys(), rows))


def _expect_everything(connection: sa.Connection, replica: str, homes: Collection[str]) -> None:
    """Add a copy, as yet empty, in a new replica for every object of these roots."""
    fresh = objects.c.path, *map(sa.literal, (replica, 0, True, now(connection), 0))
    rows = sa.select(*fresh).where(objects.c.root.in_(homes))
    names = ["path", "root", "version", "behind", "since", "retry"]
    connection.execute(insert(connection, copies).from_select(names, rows).on_conflict_do_nothing())
