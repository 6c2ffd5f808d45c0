"""How the names, tags and identifiers of two versions differ."""

from collections.abc import Iterable
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.index.queries import EntryRow, VersionRow
from storage_api.model import properties
from storage_api.model.natural_order import natural_key
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_group, find_version


class FieldChange(NamedTuple):
    """One thing that is said of a resource. `None` means that it was not said."""

    field: str
    old: str | None
    new: str | None


class DescriptionChanges(NamedTuple):
    """Those of a group itself, and of some of its files and folders by their later paths."""

    of_group: list[FieldChange]
    of_entries: dict[str, list[FieldChange]]


def compare_descriptions(
    repo: Repository,
    caller: Caller,
    path: str,
    start: str | None,
    end: str,
    entries: Iterable[tuple[str, str]],
) -> DescriptionChanges:
    """Compare two versions. `entries` are pairs of logical paths, in `start` and in `end`."""
    caller.require(Scope.READ, path)
    with repo.database.reading() as connection:
        at = find_group(connection, path, end)
        earlier = find_version(at.versions, start) if start else None
        if earlier is None:
            return DescriptionChanges(_changes({}, _fields(at.version)), {})
        of_entries = {}
        for was_at, is_at in entries:
            old = queries.entry_at(connection, at.group, earlier.number, was_at)
            new = queries.entry_at(connection, at.group, at.version.number, is_at)
            if old and new:
                of_entries[is_at] = _changes(_fields(old), _fields(new))
    return DescriptionChanges(_changes(_fields(earlier), _fields(at.version)), of_entries)


def _fields(row: VersionRow | EntryRow) -> dict[str, str | None]:
    given = properties.load(row.properties)
    fields = {
        "Title": row.name,
        "Identifier": given.get("externalId"),
        "Media type": row.content_type if isinstance(row, EntryRow) else None,
        "Role": given.get("role"),
        "Lock": "locked" if given.get("locked") else None,
        "Quota": _bytes(given.get("quota")),
        "Largest file allowed": _bytes(given.get("maxFileSize")),
    }
    fields |= {f"Tag “{key}”": value for key, value in given.get("tags", {}).items()}
    for name, group in given.get("fileGroups", {}).items():
        fields[f"File group “{name}”"] = ", ".join(sorted(group["paths"], key=natural_key))
        for key, value in group["tags"].items():
            fields[f"Tag “{key}” of the file group “{name}”"] = value
    return fields


def _bytes(count: int | None) -> str | None:
    return None if count is None else f"{count:,} bytes"


def _changes(old: dict[str, str | None], new: dict[str, str | None]) -> list[FieldChange]:
    pairs = (FieldChange(field, old.get(field), new.get(field)) for field in {**new, **old})
    return [pair for pair in pairs if pair.old != pair.new]
