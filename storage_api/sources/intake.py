"""The list of files that every kind of source is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ocfl_layout.stores import Entry, Store
from storage_api.model.errors import Fault


class SourceFile(NamedTuple):
    """A file to import, and what its depositor says of it."""

    path: str
    """Its logical path in the group."""
    store: Store
    entry: Entry
    declared: Mapping[str, str] | None = None
    """Digests by algorithm."""
    content_type: str | None = None
    name: str | None = None
    properties: str | None = None
    """Its new properties, the empty text for none, or `None` to keep those it has."""
    resource: str | None = None
    """Its URI, if it is a binary of this repository, whose declared digest can be believed."""


class Description(NamedTuple):
    """A folder's or a group's display name, if not its path's last, and its properties."""

    name: str | None = None
    properties: str | None = None


@dataclass
class Intake:
    """What a source holds, in path order, and what is wrong with it."""

    files: list[SourceFile] = field(default_factory=list)
    folders: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    attachments: list[SourceFile] = field(default_factory=list)
    """Files to keep in the reserved folder: a bag's tag files."""
    excluded: list[str] = field(default_factory=list)
    description: Description | None = None
    """Only a source in the repository describes itself, and its folders."""
    described: dict[str, Description] = field(default_factory=dict)
