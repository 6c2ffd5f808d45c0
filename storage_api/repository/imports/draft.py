"""A group's next state, from the moment it is asked for until its new files have been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from types import MappingProxyType
from typing import NamedTuple

from ocfl_layout.digests import OCFL_ALGORITHMS
from ocfl_layout.inventory import timestamp
from ocfl_layout.stores import Entry
from storage_api.model.caching import cached_property
from storage_api.model.errors import Fault, RepositoryError
from storage_api.model.paths import is_within, last_name
from storage_api.model.version_state import (
    BAG_FOLDER,
    Attachment,
    Binary,
    Folder,
    Stamp,
    VersionState,
    folders_of,
)
from storage_api.sources.intake import ChecksumList, Description, Intake, SourceFile
from storage_api.sources.names import clashes, lookalikes

_EPOCH = datetime.fromtimestamp(0, UTC)
NO_DIGESTS: Mapping[str, str] = MappingProxyType({})


class ReadResult(NamedTuple):
    """What reading a file showed."""

    digest: str
    content_type: str
    others: Mapping[str, str] = NO_DIGESTS
    """Other digests, by algorithm. Once its claims are judged, only those that came with it."""


@dataclass
class Draft:
    """What the next version keeps, and what it is to take in."""

    base: VersionState
    """The head, or the empty state of a group that is yet to be made."""
    kept: dict[str, Binary]
    incoming: list[SourceFile]
    folders: dict[str, Description]
    """Every folder."""
    renames: dict[str, str] = field(default_factory=dict)
    """The old path of each renamed binary or folder, by its new path."""
    warnings: list[Fault] = field(default_factory=list)
    attaching: list[SourceFile] | None = None
    """The tag files that replace the head's, or `None` to keep those."""
    excluded: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    """Errors found so far. The files are still checked, so that every bad one is reported."""
    name: str | None = None
    properties: str | None = None
    label: str | None = None
    lists: list[ChecksumList] = field(default_factory=list)
    only_checked: list[SourceFile] = field(default_factory=list)

    @property
    def to_read(self) -> list[SourceFile]:
        """The incoming binaries and attachments."""
        return [*self.incoming, *(self.attaching or ())]

    @cached_property
    def _vacated(self) -> set[str]:
        return set(self.renames.values())

    def source_of(self, path: str) -> str:
        """The path that this one had in the head, or "" if none. `renames` must be complete."""
        return self.renames.get(path, "" if path in self._vacated else path)

    def build(self, results: Mapping[str, ReadResult], stamp: Stamp, job: str) -> VersionState:
        """The new state. Only what has changed takes the new stamp."""
        before = self.base.binaries
        binaries = dict(self.kept)
        for path, binary in self.kept.items():
            if path in self.renames or before[path] != binary:
                binaries[path] = binary._replace(modified=stamp)
        for file in self.incoming:
            old = before.get(self.source_of(file.path))
            binaries[file.path] = _binary(file, results[file.path], old, stamp)
        touched = [path for path, binary in binaries.items() if before.get(path) != binary]
        touched += before.keys() - binaries.keys()
        touched += self.base.folders.keys() - self.folders.keys()
        folders = {}
        for path, (name, described) in self.folders.items():
            was = self.base.folders.get(self.source_of(path))
            if was and (was.name, was.properties) == (name, described) and path not in self.renames:
                folders[path] = was
            else:
                folders[path] = Folder(name, was.created if was else stamp, stamp, described)
                touched.append(path)
        for path in folders_of(touched) & folders.keys():
            folders[path] = folders[path]._replace(modified=stamp)
        attachments = self.base.attachments
        if self.attaching is not None:
            # What came with an adoption stays.
            kept = attachments.keys() - tag_files_in(attachments)
            attachments = {path: attachments[path] for path in kept} | {
                file.path: Attachment(results[file.path].digest, file.entry.size)
                for file in self.attaching
            }
        return VersionState(
            "ArchivalGroup",
            self.name,
            binaries,
            folders,
            job,
            created=self.base.created,
            attachments=attachments,
            properties=self.properties,
            label=self.label,
        )


def matching(base: VersionState, intake: Intake, *, delete_extras: bool, within: str = "") -> Draft:
    """The draft that makes a group, or only the folder `within`, match a source."""

    def may_stay(path: str) -> bool:
        return not (delete_extras and is_within(path, within) and path != within)

    arriving = {file.path for file in intake.files}
    kept, folders, faults = {}, set(intake.folders), list(intake.faults)
    if within or not delete_extras:
        kept = {
            p: binary for p, binary in base.binaries.items() if p not in arriving and may_stay(p)
        }
        folders |= set(filter(may_stay, base.folders))
        faults = faults or list(clashes(arriving | kept.keys(), folders))
    if faults and not any(file.declared or file.claims for file in intake.files):
        raise RepositoryError.listing(faults)
    had = {
        path: Description(folder.name, folder.properties) for path, folder in base.folders.items()
    }
    names = {path: intake.described.get(path) or had.get(path, Description()) for path in folders}
    return Draft(
        base,
        kept,
        intake.files,
        names,
        warnings=intake.warnings,
        attaching=None if within else intake.attachments,
        excluded=intake.excluded,
        faults=faults,
        lists=intake.lists,
        only_checked=intake.only_checked,
    )


def tag_files_in(attachments: Mapping[str, Attachment]) -> list[str]:
    """The paths of the attachments that came with a bag."""
    return [path for path in attachments if path.startswith(BAG_FOLDER)]


def name_warnings(draft: Draft) -> list[Fault]:
    """Warnings about empty files, and about names that look alike."""
    empty = (file.path for file in draft.incoming if not file.entry.size)
    every = [*draft.kept, *sorted(draft.folders), *(file.path for file in draft.incoming)]
    return [
        *(Fault.at(path, "empty_file", "the file is empty.") for path in empty),
        *lookalikes(every),
    ]


def _binary(file: SourceFile, result: ReadResult, old: Binary | None, stamp: Stamp) -> Binary:
    name = file.name or (old.name if old else None)
    if name is not None and name == last_name(file.path):
        name = None
    # The same bytes keep their type unless the depositor states one, so that moving a source from
    # a disk to S3 makes no version.
    same_bytes = old is not None and old.digest == result.digest
    content_type = file.content_type or (old if old and same_bytes else result).content_type
    described = (old and old.properties) if file.properties is None else file.properties or None
    if (
        old
        and same_bytes
        and (old.name, old.content_type, old.properties) == (name, content_type, described)
    ):
        return old
    created = old.created if old else stamp
    dated, others = file.original_modified or time_of(file.entry), _beyond_ocfl(result.others)
    if old and same_bytes:
        dated, others = old.original_modified or dated, old.other_digests or others
    return Binary(
        result.digest, file.entry.size, content_type, name, created, stamp, described, dated, others
    )


def time_of(entry: Entry) -> str | None:
    """A file's own time. Zero is what programs write when they do not know it."""
    try:
        return timestamp(_EPOCH + timedelta(seconds=entry.modified)) if entry.modified else None
    except (OverflowError, ValueError):
        return None


def _beyond_ocfl(digests: Mapping[str, str]) -> str | None:
    names = sorted(digests.keys() - OCFL_ALGORITHMS) if digests else ()
    return " ".join(f"{name}:{digests[name]}" for name in names) if names else None
