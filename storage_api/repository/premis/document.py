"""The PREMIS document of a group, made as it is read."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice

from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.formats import formats_of
from storage_api.index.log import provenance
from storage_api.index.queries import EntryRow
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
    number = at.version.number
    files = paged(
        repo, lambda db, last: provenance.files_after(db, at.group, number, last), EntryRow
    )
    return describe(repo, at, files, timestamp(datetime.max.replace(tzinfo=UTC)))


def describe(
    repo: Repository, at: GroupVersion, files: Iterable[EntryRow], until: str
) -> Iterator[bytes]:
    """The document for some of a version's files, with what was known at a time."""
    entities = _entities(repo, at, iter(files), until)
    while chunk := "".join(islice(entities, _ENTITIES_A_CHUNK)):
        yield chunk.encode()


def _entities(
    repo: Repository, at: GroupVersion, files: Iterator[EntryRow], until: str
) -> Iterator[str]:
    yield elements.START
    yield elements.of_group(at)
    while some := list(islice(files, _FILES_AT_ONCE)):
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
