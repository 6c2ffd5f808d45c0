"""The draft of a job that names each change.

The changes happen at once. An `@id` to patch, delete or rename names something as the group has it
now; an `@id` to add, and a `to`, name it as it will be. A renamed container takes what it holds.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.model import paths, properties
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.import_job import ALGORITHM_BY_LENGTH, ImportJob, Rename, Subject
from storage_api.model.paths import PathLimits
from storage_api.model.version_state import Binary, VersionState, folders_of
from storage_api.repository.imports.draft import Draft
from storage_api.repository.imports.outside import Outside
from storage_api.repository.imports.repository_source import RepositorySource
from storage_api.sources.intake import Description, Source, SourceFile
from storage_api.sources.names import clashes, name_fault

S = TypeVar("S", bound=Subject)


def draft_of_named_changes(
    job: ImportJob,
    group: str,
    base: VersionState,
    outside: Outside,
    own: RepositorySource,
    limits: PathLimits,
) -> Draft:
    """Work out the next state, or raise an error that lists every fault of the job."""
    changes = _NamedChanges(job, group, base, limits)
    draft = Draft(base, {}, [], {})
    changes.carry_folders(draft)
    fetches = changes.carry_binaries(draft)
    changes.check_tree(draft, fetches)
    located = [
        *_locate(fetches, outside, changes.faults),
        *_locate_own(fetches, own, changes.faults),
    ]
    draft.incoming = sorted(
        (_tagged(file, fetches[file.path], draft) for file in located), key=lambda f: f.path
    )
    if changes.faults:
        raise RepositoryError.listing(changes.faults)
    return draft


class _NamedChanges:
    """A job's lists by logical path, and the faults found in them so far."""

    def __init__(self, job: ImportJob, group: str, base: VersionState, limits: PathLimits) -> None:
        self._group, self._base, self._limits = group, base, limits
        self.faults: list[Fault] = []
        binaries: set[str] = set()
        containers: set[str] = set()
        self._deleted = self._existing(job.binaries_to_delete, "binary", "delete", binaries)
        self._patched = self._existing(job.binaries_to_patch, "binary", "patch", binaries)
        self._renamed = self._existing(job.binaries_to_rename, "binary", "rename", binaries)
        self._dropped = self._existing(job.containers_to_delete, "container", "delete", containers)
        self._moved = self._existing(job.containers_to_rename, "container", "rename", containers)
        self._retagged = self._existing(job.containers_to_patch, "container", "patch", containers)
        self._added = list(self._by_path(job.binaries_to_add))
        self._made = list(self._by_path(job.containers_to_add))
        self._check_declared()
        self._targets = self._destinations({**self._renamed, **self._moved})

    def carry_folders(self, draft: Draft) -> None:
        """Put in the draft the folders that stay, move or are added."""
        for path, folder in self._base.folders.items():
            if path not in self._dropped:
                target = self._destination(path)
                self._reserve(target, draft.folders)
                old = Description(folder.name, folder.properties)
                subject = self._moved.get(path) or self._retagged.get(path)
                draft.folders[target] = _described(target, subject, old)
                if target != path or (path in self._moved and draft.folders[target] != old):
                    draft.renames[target] = path
        for path, subject in self._made:
            self._reserve(path, draft.folders, self._dropped)
            draft.folders[path] = _described(path, subject, Description())

    def carry_binaries(self, draft: Draft) -> dict[str, Subject]:
        """Put in the draft the binaries that keep their bytes, and return those that need new."""
        fetches: dict[str, Subject] = {}
        for path, binary in self._base.binaries.items():
            if path in self._deleted:
                continue
            target = self._destination(path) if self._targets else path
            self._reserve(target, draft.kept, fetches)
            subject = self._patched.get(path) or self._renamed.get(path)
            if path in self._patched and subject and subject.origin:
                fetches[target] = subject
            elif subject:
                draft.kept[target] = self._amended(target, binary, subject, path in self._patched)
            else:
                draft.kept[target] = binary
            if target != path or (path in self._renamed and draft.kept[target] != binary):
                draft.renames[target] = path
        for path, subject in self._added:
            self._reserve(path, draft.kept, fetches, self._deleted)
            if subject.origin is None:
                self._fault(path, "a binary to add needs an origin.")
            fetches[path] = subject
        return fetches

    def check_tree(self, draft: Draft, fetches: Mapping[str, Subject]) -> None:
        """Check the state as a whole, and add the folders that its paths imply."""
        files = draft.kept.keys() | fetches.keys()
        implied = folders_of([*files, *draft.folders]) - draft.folders.keys()
        for path in self._dropped:
            if (target := self._destination(path)) in implied:
                inside = min(p for p in (*files, *draft.folders) if p.startswith(target + "/"))
                self._fault(path, f"the container to delete is not empty: it would hold {inside}.")
        draft.folders |= dict.fromkeys(implied, Description())
        self.faults += clashes(files, draft.folders)
        for path in draft.renames:
            if fault := name_fault(path, self._limits):
                self.faults.append(fault)

    def _check_declared(self) -> None:
        """Refuse a digest, size or origin that is wrong, or that would otherwise be ignored."""
        for path, subject in (*self._deleted.items(), *self._renamed.items()):
            if _describes_other_bytes(subject, self._base.binaries[path]):
                self._fault(path, "the group's binary does not have the digest and size given.")
            elif path in self._renamed and subject.origin and not subject.digest:
                self._fault(path, "a rename moves no bytes. To replace them too, delete and add.")
        for path, subject in (*self._made, *self._moved.items(), *self._retagged.items()):
            if subject.digest or subject.role:
                self._fault(
                    path, "a container has no digest or role. List a file among the binaries."
                )

    def _existing(
        self, subjects: Sequence[S] | None, noun: str, verb: str, named: set[str]
    ) -> dict[str, S]:
        present = self._base.binaries if noun == "binary" else self._base.folders
        found = {}
        for path, subject in self._by_path(subjects):
            if path not in present:
                self._fault(path, f"the group has no such {noun} to {verb}.")
            elif path in named:
                self._fault(path, "the job names it twice.")
            else:
                found[path] = subject
            named.add(path)
        return found

    def _by_path(self, subjects: Sequence[S] | None) -> Iterator[tuple[str, S]]:
        for subject in subjects or ():
            if path := self._logical(subject.id):
                yield path, subject

    def _logical(self, reference: str) -> str | None:
        try:
            path = paths.from_reference(reference)
        except RepositoryError as error:
            self.faults.append(Fault(Code.INVALID_NAME, error.message, reference))
            return None
        if not path.startswith(self._group + "/"):
            self._fault(reference, f"it is not inside the group '{self._group}'.")
            return None
        logical = path[len(self._group) + 1 :]
        if fault := name_fault(logical, self._limits):
            self.faults.append(fault)
            return None
        return logical

    def _destinations(self, renames: Mapping[str, Rename]) -> dict[str, str]:
        targets = {}
        for path, rename in renames.items():
            if rename.to is None:
                if rename.name is None:
                    self._fault(path, "a rename needs 'to', or a new 'name'.")
            elif target := self._logical(rename.to):
                if path in self._moved and target.startswith(path + "/"):
                    self._fault(path, "a container cannot move into itself.")
                else:
                    targets[path] = target
        return targets

    def _destination(self, path: str) -> str:
        moved = path
        while moved and moved not in self._targets:
            moved = paths.parent_of(moved)
        return self._targets[moved] + path[len(moved) :] if moved else path

    def _amended(self, path: str, binary: Binary, subject: Subject, patched: bool) -> Binary:
        """A binary with a new name or type. Without an origin, its bytes cannot change."""
        other_bytes = _describes_other_bytes(subject, binary)
        if patched and (other_bytes or not subject.model_fields_set - {"id", "digest", "size"}):
            self._fault(path, "a patch of a binary's bytes needs an origin.")
        content_type = (subject.content_type if patched else None) or binary.content_type
        name, described = _described(path, subject, Description(binary.name, binary.properties))
        return binary._replace(name=name, content_type=content_type, properties=described)

    def _reserve(self, path: str, *taken: Mapping[str, object]) -> None:
        for paths_taken in taken:
            if path in paths_taken:
                self._fault(
                    path, "the path is taken, in the group or by another change of this job."
                )
                return

    def _fault(self, path: str, cause: str) -> None:
        self.faults.append(Fault.at(path, Code.INVALID_CHANGE, cause))


def _describes_other_bytes(subject: Subject, binary: Binary) -> bool:
    # Digirati's clients send a size of 0 where they know none.
    return subject.digest not in (None, binary.digest) or subject.size not in (None, 0, binary.size)


def _described(path: str, subject: Subject | None, old: Description) -> Description:
    name = (subject and subject.name) or old.name
    described = properties.patched(
        old.properties, properties.changes_in(subject) if subject else {}
    )
    return Description(None if name == paths.last_name(path) else name, described)


def _tagged(file: SourceFile, subject: Subject, draft: Draft) -> SourceFile:
    """The job's tags and role go on top of those that the file brings, or else of those it had."""
    if subject.tags is None and subject.role is None:
        return file
    old = draft.base.binaries.get(draft.source_of(file.path))
    base = (old and old.properties) if file.properties is None else file.properties
    return file._replace(properties=properties.patched(base, properties.changes_in(subject)) or "")


def _locate_own(
    fetches: Mapping[str, Subject], own: RepositorySource, faults: list[Fault]
) -> Iterator[SourceFile]:
    for path, subject in fetches.items():
        if not subject.origin or not paths.is_resource_uri(subject.origin):
            continue
        file = own.file(subject.origin, path)
        if isinstance(file, Fault):
            faults.append(file)
            continue
        declared = dict(file.declared or {})
        given = {ALGORITHM_BY_LENGTH[len(subject.digest)]: subject.digest} if subject.digest else {}
        digest_differs = any(declared.get(name, value) != value for name, value in given.items())
        if subject.size not in (None, file.entry.size) or digest_differs:
            cause = f"{subject.origin} does not have the digest and size given."
            faults.append(Fault.at(path, Code.DIGEST_MISMATCH, cause))
        content_type, name = subject.content_type or file.content_type, subject.name or file.name
        yield file._replace(declared=declared | given, content_type=content_type, name=name)


def _locate(
    fetches: Mapping[str, Subject], outside: Outside, faults: list[Fault]
) -> list[SourceFile]:
    opened = [
        (path, s, *outside.access.open_file(s.origin))
        for path, s in fetches.items()
        if s.origin and not paths.is_resource_uri(s.origin)
    ]
    entries: dict[int, Entry | None] = {}

    def stat(index: int) -> None:
        path, _, store, key = opened[index]
        try:
            entries[index] = store.stat(key)
        except UnavailableError:
            raise
        except StoreError as error:
            faults.append(Fault.at(path, Code.SOURCE_UNREADABLE, f"it cannot be read: {error}"))

    for_each(range(len(opened)), stat, threads=threads_for(*(store for _, _, store, _ in opened)))
    files = []
    for index, entry in entries.items():
        path, subject, store, key = opened[index]
        uri = store.uri(key)
        found = (store, entry) if entry else outside.member(uri)
        file = _source_file(path, subject, *found) if found else None
        if isinstance(file, SourceFile):
            files.append(file)
        else:
            faults.append(file or Fault.at(path, Code.SOURCE_NOT_FOUND, f"{uri} does not exist."))
    return files


def _source_file(path: str, subject: Subject, store: Source, entry: Entry) -> SourceFile | Fault:
    if entry.kind != "file":
        cause = f"{store.uri(entry.key)} is {entry.oddity or 'a folder'}, not a file."
        return Fault.at(path, Code.UNSUPPORTED_FILE, cause)
    if subject.size not in (None, entry.size):
        cause = f"its size was given as {subject.size} bytes, but is {entry.size}."
        return Fault.at(path, Code.SIZE_MISMATCH, cause)
    digest = subject.digest
    declared = {ALGORITHM_BY_LENGTH[len(digest)]: digest} if digest else None
    return SourceFile(path, store, entry, declared, subject.content_type, subject.name)
