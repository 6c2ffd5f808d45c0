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


@dataclass
class Deposit:
    """What a source holds, in path order, and what is wrong with it."""

    files: list[SourceFile] = field(default_factory=list)
    folders: set[str] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    attachments: list[SourceFile] = field(default_factory=list)
    """Files to keep in the reserved folder: a bag's tag files."""
    excluded: list[str] = field(default_factory=list)
