"""The list of files that every kind of source is read into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ocfl_layout.stores import Entry, Store
from storage_api.model.errors import Fault
from storage_api.model.version_state import BAG_FOLDER
from storage_api.sources.archives.archive import Archive

Source = Store | Archive


class Claim(NamedTuple):
    """What a checksum list says of a file. Unlike a declared digest, it is judged after reading."""

    origin: str
    """The list's path."""
    algorithm: str
    digest: str
    is_binding: bool
    """Whether a mismatch is an error, and not a warning."""
    is_guessed: bool = False
    """Whether only the digest's length told the algorithm."""


class ChecksumList(NamedTuple):
    """A manifest, an inventory, a list or a sidecar that was used."""

    path: str
    files: int
    """How many files it has a digest for."""


class SourceFile(NamedTuple):
    """A file to import, and what its depositor says of it."""

    path: str
    """Its logical path in the group."""
    store: Source
    entry: Entry
    declared: Mapping[str, str] | None = None
    """Digests by algorithm."""
    content_type: str | None = None
    name: str | None = None
    properties: str | None = None
    """Its new properties, the empty text for none, or `None` to keep those it has."""
    resource: str | None = None
    """Its URI, if it is a binary of this repository, whose declared digest can be believed."""
    original_modified: str | None = None
    """That of such a binary, or one that the job gives. Any other file has its entry's time."""
    claims: Sequence[Claim] = ()
    find_damage: Callable[[], str | None] | None = None
    """For such a binary that could not be read: records and describes any damage to it."""

    @property
    def known_as(self) -> str:
        """The path by which the depositor knows it."""
        return self.path.removeprefix(BAG_FOLDER)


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
    lists: list[ChecksumList] = field(default_factory=list)
    only_checked: list[SourceFile] = field(default_factory=list)
    """Files to read but not to keep: an archive whose own digest is in a list."""
    description: Description | None = None
    """Only a source in the repository describes itself, and its folders."""
    described: dict[str, Description] = field(default_factory=dict)
