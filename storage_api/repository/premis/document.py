"""The PREMIS document of a group, made as it is read."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.formats import formats_of
from storage_api.index.queries import EntryRow
from storage_api.index.reading.files import in_group
from storage_api.model.batching import batched
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, find_group
from storage_api.repository.premis import elements
from storage_api.repository.premis.history import history_of, paged

XML = "application/xml"
_FILES_AT_ONCE = 500
_ENTITIES_A_CHUNK = 200


def premis_of(
    repo: Repository, caller: Caller, path: str, version: str | None = None
) -> Iterator[bytes]:
    """The files of one version, and all the group's events. The request is checked at once."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, version)

    def files_after(connection: sa.Connection, last: EntryRow | None) -> list[EntryRow]:
        after = last.path if last else ""
        return in_group(connection, at.group, at.version.number, "", after, _FILES_AT_ONCE)

    return describe(
        repo, at, paged(repo, files_after, EntryRow), timestamp(datetime.max.replace(tzinfo=UTC))
    )


def describe(
    repo: Repository, at: GroupVersion, files: Iterable[EntryRow], until: str
) -> Iterator[bytes]:
    """The document for some of a version's files, with what was known at a time."""
    for entities in batched(_entities(repo, at, files, until), _ENTITIES_A_CHUNK):
        yield "".join(entities).encode()


def _entities(
    repo: Repository, at: GroupVersion, files: Iterable[EntryRow], until: str
) -> Iterator[str]:
    yield elements.START
    yield elements.of_group(at)
    for some in batched(files, _FILES_AT_ONCE):
        with repo.database.reading() as connection:
            formats = formats_of(connection, {file.digest for file in some})
        for file in some:
            found = formats.of(file.digest, file.path)
            yield elements.of_file(at, file, found if found and found.identified <= until else None)
    agents = set()
    for event in history_of(repo, at, until):
        agents.add(event.agent)
        yield elements.of_event(at.group.path, event)
    yield from map(elements.of_agent, sorted(filter(None, agents)))
    with repo.database.reading() as connection:
        latest = queries.object_at(connection, at.group.path)
    # If it was purged meanwhile, some files are left out, and the document must not seem whole.
    if latest is None or latest.created != at.group.created:
        raise not_found(at.group.path)
    yield elements.END
