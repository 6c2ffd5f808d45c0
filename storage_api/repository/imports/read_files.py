"""Reading a draft's incoming files: one pass that hashes, checks and stores each."""

from datetime import datetime

from ocfl_layout import NewVersion
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import (
    ChangedError,
    DigestMismatchError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.stores.internal import CHUNK_SIZE, for_each_file
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.version_state import BAG_FOLDER, Binary
from storage_api.repository.core.task import Task
from storage_api.repository.imports.draft import Draft, ReadResult
from storage_api.repository.objects.write_rules import Limits
from storage_api.sources.content_types import content_type_of
from storage_api.sources.intake import SourceFile


def read_files(
    draft: Draft,
    version: NewVersion | None,
    task: Task,
    *,
    remote: bool,
    limits: Limits | None = None,
) -> dict[str, ReadResult]:
    """Add the incoming files to a version, or with none only read them.

    After one bad file the rest are still read, but not stored, so that every bad one is reported.
    """
    results: dict[str, ReadResult] = {}
    faults, files = list(draft.faults), draft.to_read

    def take(file: SourceFile) -> None:
        try:
            if version is None or faults:
                results[file.path] = _read(file, None, task)
            else:
                results[file.path] = _store(file, draft.base.binaries.get(file.path), version, task)
        except DigestMismatchError as error:
            cause = f"its {error.algorithm} was given as {error.expected}, but is {error.found}."
            faults.append(Fault.at(_known_as(file), Code.DIGEST_MISMATCH, cause))
        except StoreError as error:
            if isinstance(error, UnavailableError) or error.uri != file.store.uri(file.entry.key):
                raise
            faults.append(_source_fault(file, error))
        task.progress.advance(1, 0)
        if limits and limits.quotas and version:
            limits.refuse_over_quota(version.size)

    remote = remote or any(not file.store.renames for file in files)
    for_each_file(files, take, size=lambda file: file.entry.size, remote=remote)
    if faults:
        raise RepositoryError.listing(faults)
    return results


def _store(file: SourceFile, old: Binary | None, version: NewVersion, task: Task) -> ReadResult:
    # A digest from this repository can be trusted, because audits keep checking those bytes.
    declared = file.declared or {}
    if file.resource and declared.keys() == {"sha256"} and version.has(declared["sha256"]):
        task.progress.advance(0, file.entry.size)
        return ReadResult(declared["sha256"], content_type_of(file.path))
    if declared.keys() <= {"sha256"} and (result := _copy_on_the_server(file, version, task)):
        return result
    if old and _looks_unchanged(file, old):
        result = _read(file, None, task)
        if version.has(result.digest):
            version.record_fixity(result.digest, file.declared or {})
            return result
        task.progress.advance(0, -file.entry.size)
    return _read(file, version, task)


def _copy_on_the_server(file: SourceFile, version: NewVersion, task: Task) -> ReadResult | None:
    """Have S3 copy and hash a file, where it can."""
    if not version.can_copy_from(file.store, file.entry.size):
        return None
    task.check()
    key, entry = file.entry.key, file.store.stat(file.entry.key)
    if entry is None:
        raise NotFoundError(file.store.uri(key), "it is gone")
    if entry.size != file.entry.size or file.entry.tag not in ("", entry.tag):
        raise ChangedError(file.store.uri(key), "changed after it was listed")
    digest = version.add_copy(file.path, file.store, entry, declared=file.declared)
    if digest is None:
        return None
    task.progress.advance(0, entry.size)
    return ReadResult(digest, content_type_of(file.path, entry.content_type))


def _looks_unchanged(file: SourceFile, old: Binary) -> bool:
    """Whether to hash a large file before writing any of it. It is hashed either way."""
    return (
        file.entry.size == old.size > CHUNK_SIZE
        and file.entry.modified <= datetime.fromisoformat(old.modified.at).timestamp()
    )


def _read(file: SourceFile, version: NewVersion | None, task: Task) -> ReadResult:
    with file.store.read(file.entry.key, tag=file.entry.tag or None) as reading:
        chunks = task.counting(reading)
        if version is None:
            digest = Digesting(chunks, declared=file.declared).drain()
        else:
            digest = version.add(file.path, chunks, size=file.entry.size, declared=file.declared)
        return ReadResult(digest, content_type_of(file.path, reading.content_type))


def _known_as(file: SourceFile) -> str:
    """The path by which the depositor knows a file."""
    return file.path.removeprefix(BAG_FOLDER)


def _source_fault(file: SourceFile, error: StoreError) -> Fault:
    if isinstance(error, ChangedError | NotFoundError):
        what = "changed" if isinstance(error, ChangedError) else "vanished"
        cause = f"the file {what} during the import. Try again when nothing is writing to it."
        return Fault.at(_known_as(file), Code.SOURCE_CHANGED, cause)
    return Fault.at(_known_as(file), Code.SOURCE_UNREADABLE, f"it cannot be read: {error}")
