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

Fields = dict[str, str | None]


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
            return DescriptionChanges(field_changes({}, _fields(at.version)), {})
        of_entries = {}
        for was_at, is_at in entries:
            old = queries.entry_at(connection, at.group, earlier.number, was_at)
            new = queries.entry_at(connection, at.group, at.version.number, is_at)
            if old and new:
                of_entries[is_at] = field_changes(_fields(old), _fields(new))
    return DescriptionChanges(field_changes(_fields(earlier), _fields(at.version)), of_entries)


def description(name: str | None, text: str | None, content_type: str | None = None) -> Fields:
    """What is said of a resource, given the text of its properties, apart from its limits."""
    given = properties.load(text)
    fields = {
        "Title": name,
        "Identifier": given.get("externalId"),
        "Media type": content_type or None,
        "Role": given.get("role"),
    }
    fields |= {f"Tag “{key}”": value for key, value in given.get("tags", {}).items()}
    for group_name, group in given.get("fileGroups", {}).items():
        members = ", ".join(sorted(group["paths"], key=natural_key))
        fields[f"File group “{group_name}”"] = members or "no files"
        for key, value in group["tags"].items():
            fields[f"Tag “{key}” of the file group “{group_name}”"] = value
    return fields


def field_changes(old: Fields, new: Fields) -> list[FieldChange]:
    """The fields that differ."""
    pairs = (FieldChange(field, old.get(field), new.get(field)) for field in {**new, **old})
    return [pair for pair in pairs if pair.old != pair.new]


def _fields(row: VersionRow | EntryRow) -> Fields:
    given = properties.load(row.properties)
    content_type = row.content_type if isinstance(row, EntryRow) else None
    return description(row.name, row.properties, content_type) | {
        "Lock": "locked" if given.get("locked") else None,
        "Quota": _bytes(given.get("quota")),
        "Largest file allowed": _bytes(given.get("maxFileSize")),
    }


def _bytes(count: int | None) -> str | None:
    return None if count is None else f"{count:,} bytes"
