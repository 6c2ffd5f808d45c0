"""What one version of an object holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Literal, NamedTuple

from ocfl_layout import Inventory
from ocfl_layout.inventory import Version, timestamp
from storage_api.model.errors import printable
from storage_api.model.paths import RESERVED_FOLDER, parent_of
from storage_api.model.properties import following

ObjectType = Literal["ArchivalGroup", "Container"]

BAG_FOLDER = f"{RESERVED_FOLDER}/bag/"
"""The folder for the tag files of the bag that a version came from."""
FEDORA_FOLDER = f"{RESERVED_FOLDER}/fedora/"
"""The folder for Fedora's RDF and headers, which its own versions have beside the binaries."""
ADOPTED_FOLDER = f"{RESERVED_FOLDER}/adopted/"
"""The folder for what an adopted object had that could not stay in its place, such as its logs."""
PURGES_FOLDER = f"{RESERVED_FOLDER}/purges/"
"""The folder for the record of a file's purge, in the one version that the purge added."""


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
    properties: str | None = None
    """Here and below, the text that `model.properties` reads."""
    original_modified: str | None = None
    """The source file's own time, when these bytes were first imported to this path."""
    other_digests: str | None = None
    """Those that came with it and that OCFL's fixity block cannot hold: `sha384:9f3a… sha224:…`."""


class Folder(NamedTuple):
    """A container in a group."""

    name: str | None
    created: Stamp
    modified: Stamp
    """The last change to it, or to anything under it."""
    properties: str | None = None


class Attachment(NamedTuple):
    """A file in the reserved folder. It is kept and audited, but never indexed or listed."""

    digest: str
    size: int


@dataclass(frozen=True)
class VersionState:
    """One version of an object, by logical path. Only attachments are in the reserved folder."""

    type: ObjectType
    name: str | None = None
    binaries: Mapping[str, Binary] = field(default_factory=dict)
    folders: Mapping[str, Folder] = field(default_factory=dict)
    job: str | None = None
    """The job that made the version, so that a job that runs twice can recognise its version."""
    deleted: bool = False
    """Whether the version is a tombstone."""
    created: Stamp | None = None
    """When the object was made, where another system records that apart from its versions."""
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    properties: str | None = None
    label: str | None = None
    """A name for this version alone. The next does not inherit it."""

    def same_as(self, head: "VersionState") -> bool:
        """Whether this would add nothing as the version after `head`."""
        return (
            self.label in (None, head.label)
            and replace(self, job=head.job, label=head.label) == head
        )

    def bare(self) -> "VersionState":
        """The object's own description, without anything that it holds."""
        return replace(
            self,
            binaries={},
            folders={},
            attachments={},
            job=None,
            label=None,
            properties=following(self.properties, (), {}),
        )


def folders_of(paths: Iterable[str]) -> set[str]:
    """Every folder that leads to one of these paths."""
    folders: set[str] = set()
    for path in paths:
        while (path := parent_of(path)) and path not in folders:
            folders.add(path)
    return folders


def stamps_of(inventory: Inventory) -> list[Stamp]:
    """When each version was made, and by whom.

    Where another system gave a version no later a time than the one before, it is moved to a
    microsecond after that, so that each time names one version.
    """
    stamps, latest = [], None
    for version in inventory.versions:
        latest = max(version.time, latest + timedelta(microseconds=1)) if latest else version.time
        stamps.append(
            Stamp(timestamp(latest), printable(version.user.name or "") if version.user else None)
        )
    return stamps


def times_of(history: Sequence[Version]) -> tuple[str, ...]:
    """The time of each version, as the index has it."""
    return tuple(stamp.at for stamp in stamps_of(Inventory("", tuple(history))))
