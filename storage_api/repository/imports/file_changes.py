"""The imports that remove, or bring back, some of a group's files and leave the rest alone."""

from collections.abc import Iterable
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import EntryRow
from storage_api.index.reading.changes import item_of
from storage_api.model import paths, properties
from storage_api.model.changes import Changes, compare
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, find_holder


class FileChanges(NamedTuple):
    """What would change, and the fields of the import that would do it."""

    changes: Changes
    job: dict[str, object]


def removal(repo: Repository, caller: Caller, path: str, inside: Iterable[str]) -> FileChanges:
    """Remove the file or the folder at a path or, at a group's path, those that `inside` names."""
    caller.require(Scope.READ, path)
    rows: dict[str, EntryRow] = {}
    with repo.database.reading() as connection:
        head, inner = find_holder(connection, caller, path)
        for wanted in filter(None, [inner] if inner else inside):
            found = queries.entries_within(connection, head.group, head.version.number, wanted)
            if not found:
                raise not_found(f"{head.group.path}/{wanted}")
            rows |= {row.path: row for row in found}
    if not rows:
        raise RepositoryError(Code.INVALID_REQUEST, "Choose the files to remove first.")
    job = _update(head) | {
        "binariesToDelete": [_subject(head, row) for row in rows.values() if not row.is_folder],
        "containersToDelete": [_subject(head, row) for row in rows.values() if row.is_folder],
    }
    return FileChanges(compare({at: item_of(row) for at, row in rows.items()}, {}, {}), job)


def restoration(repo: Repository, caller: Caller, path: str, version: str) -> FileChanges:
    """Bring back a file, or what a folder held, as it was in a version. Nothing is removed."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        head, inner = find_holder(connection, caller, path)
        past = at_version(connection, head.group, version).version
        then = queries.entries_within(connection, head.group, past.number, inner)
        current = queries.entries_within(connection, head.group, head.version.number, inner)
        above = [
            queries.entry_at(connection, head.group, head.version.number, folder)
            for folder in paths.ancestors(inner)
        ]
    if not then:
        raise not_found(path)
    now = {row.path: row for row in current}
    in_the_way = [row for row in above if row and not row.is_folder]
    in_the_way += [now[r.path] for r in then if now.get(r.path, r).is_folder != r.is_folder]
    if in_the_way:
        kind = "a folder" if in_the_way[0].is_folder else "a file"
        message = f"{in_the_way[0].path} is now {kind}, and is in the way. Remove it first."
        raise RepositoryError(Code.CONFLICT, message)
    # A folder that is still there keeps its present description.
    wanted = [row for row in then if not (row.is_folder and row.path in now)]
    wanted = [r for r in wanted if r.path not in now or item_of(now[r.path]) != item_of(r)]

    def binary(row: EntryRow) -> dict[str, object]:
        origin = paths.STORED_LINKS.resource(f"{head.group.path}/{row.path}", past.ocfl_version)
        return _subject(head, row) | {"origin": origin}

    def folder(row: EntryRow) -> dict[str, object]:
        return _subject(head, row) | {"name": row.name, **properties.load(row.properties)}

    files = [row for row in wanted if not row.is_folder]
    job = _update(head) | {
        "message": f"Restore {inner} from {past.ocfl_version}",
        "binariesToAdd": [binary(row) for row in files if row.path not in now],
        "binariesToPatch": [binary(row) for row in files if row.path in now],
        "containersToAdd": [folder(row) for row in wanted if row.is_folder],
    }
    before = {row.path: item_of(now[row.path]) for row in wanted if row.path in now}
    return FileChanges(compare(before, {row.path: item_of(row) for row in wanted}, {}), job)


def _update(head: GroupVersion) -> dict[str, object]:
    version = head.version.ocfl_version
    return {"archivalGroup": head.group.path, "isUpdate": True, "sourceVersion": version}


def _subject(head: GroupVersion, row: EntryRow) -> dict[str, object]:
    return {"@id": f"{head.group.path}/{row.path}"}
