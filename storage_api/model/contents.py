"""What one version of an object holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from storage_api.model.paths import parent_of

ObjectType = Literal["ArchivalGroup", "Container"]


class Stamp(NamedTuple):
    """When something was done, in UTC to the microsecond, and by whom."""

    at: str
    by: str | None


class Binary(NamedTuple):
    """A file in a group."""

    digest: str
    size: int
    content_type: str
    name: str | None
    """Set only where it differs from the last name in the path."""
    created: Stamp
    modified: Stamp


class Folder(NamedTuple):
    """A container in a group."""

    name: str | None
    created: Stamp
    modified: Stamp
    """The last change to it, or to anything under it."""


@dataclass(frozen=True)
class Contents:
    """One version of an object, by logical path, without the reserved folder."""

    type: ObjectType
    name: str | None = None
    binaries: Mapping[str, Binary] = field(default_factory=dict)
    folders: Mapping[str, Folder] = field(default_factory=dict)
    job: str | None = None
    """The job that made the version, by which a job that runs twice knows its own."""


def folders_of(paths: Iterable[str]) -> set[str]:
    """Every folder that leads to one of these paths."""
    folders: set[str] = set()
    for path in paths:
        while (path := parent_of(path)) and path not in folders:
            folders.add(path)
    return folders
