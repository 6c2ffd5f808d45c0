"""Reading a draft's incoming files: one pass that hashes, checks and stores each."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from ocfl_layout import NewVersion, Store
from ocfl_layout.digests import Digesting, require_digests
from ocfl_layout.errors import (
    ChangedError,
    DigestMismatchError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.stores.internal import CHUNK_SIZE, for_each_file
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.version_state import Binary
from storage_api.repository.core.task import Task
from storage_api.repository.imports.claims import describe_mismatch, judge_claims
from storage_api.repository.imports.draft import NO_DIGESTS, Draft, ReadResult
from storage_api.repository.imports.scanning import Scan
from storage_api.repository.imports.staging import Staging
from storage_api.sources.archives.archive import Archive
from storage_api.sources.archives.streamed import StreamedArchive
from storage_api.sources.content_types import content_type_of
from storage_api.sources.intake import SourceFile


def read_files(draft: Draft, staging: Staging, scan: Scan, task: Task) -> dict[str, ReadResult]:
    """Add the incoming files to the version, or in a dry run only read them.

    After one bad file the rest are still read, but not stored, so that every bad one is reported.
    """
    results: dict[str, ReadResult] = {}
    faults, version = list(draft.faults), staging.version
    algorithm = staging.algorithm
    only_checked = {file.path for file in draft.only_checked}
    files = _in_reading_order([*draft.to_read, *draft.only_checked])
    if version and scan.staged and not faults:
        scan.correct(version, files, algorithm)
    is_copy = any(file.resource for file in files)
    held = {old.digest: old.size for old in draft.base.binaries.values()} if is_copy else {}

    def take(file: SourceFile) -> None:
        into = None if faults or file.path in only_checked else version
        try:
            if scan.digests and (result := _as_scanned(file, scan, into, algorithm, task)):
                results[file.path] = result
            elif into is None:
                results[file.path] = _read(file, None, algorithm, task)
            else:
                staging.refuse_over_quota(file.entry.size)
                results[file.path] = _as_held(file, held, into, algorithm, task) or _store(
                    file, draft.base.binaries.get(file.path), into, algorithm, task
                )
        except DigestMismatchError as error:
            cause = describe_mismatch(error.algorithm, error.expected, error.found)
            faults.append(_or_damage(file, Fault.at(file.known_as, Code.DIGEST_MISMATCH, cause)))
        except StoreError as error:
            faults.append(_or_damage(file, _source_fault(file, error)))
        task.progress.advance(1, 0)

    for file in files:
        if isinstance(file.store, StreamedArchive):
            take(file)
    files_at_will = [file for file in files if not isinstance(file.store, StreamedArchive)]
    remote = bool(version and not staging.loaded.root.store.renames) or any(map(_is_remote, files))
    for_each_file(files_at_will, take, size=lambda file: file.entry.size, remote=remote)
    staging.refuse_over_quota()
    claimed = [file for file in files if file.claims and file.path in results]
    faults += _apply_claims(draft, claimed, results, algorithm, task)
    if faults:
        raise RepositoryError.listing(faults)
    for path, result in results.items():
        if version and result.others and path not in only_checked:
            version.record_fixity(result.digest, result.others)
    return results


def _in_reading_order(files: list[SourceFile]) -> list[SourceFile]:
    """The members of an archive are put in its own order, and it is told to expect them."""
    members: dict[Archive, list[SourceFile]] = defaultdict(list)
    ordered: list[SourceFile] = []
    for file in files:
        (members[file.store] if isinstance(file.store, Archive) else ordered).append(file)
    for archive, its_files in members.items():
        places = {entry.key: at for at, entry in enumerate(archive.entries())}
        its_files.sort(key=lambda file: places[file.entry.key])
        archive.expect(file.entry.key for file in its_files)
        ordered += its_files
    return ordered


def _is_remote(file: SourceFile) -> bool:
    store = file.store
    return store.packed.is_remote if isinstance(store, Archive) else not store.renames


def _apply_claims(
    draft: Draft,
    claimed: Sequence[SourceFile],
    results: dict[str, ReadResult],
    algorithm: str,
    task: Task,
) -> list[Fault]:
    """Leave in each result only the other digests that came with the file and are right."""

    def digests_of(file: SourceFile) -> Mapping[str, str]:
        return {**results[file.path].others, algorithm: results[file.path].digest}

    def read_again(file: SourceFile, algorithms: Collection[str]) -> Mapping[str, str]:
        try:
            with file.store.read(file.entry.key, tag=file.entry.tag or None) as reading:
                hashing = Digesting(reading, also=algorithms)
                for _ in hashing:
                    task.check()
        except StoreError as error:
            raise RepositoryError.listing([_source_fault(file, error)]) from error
        return hashing.digests

    judgement = judge_claims(claimed, digests_of, read_again)
    for file in claimed:
        confirmed = {**(file.declared or {}), **judgement.confirmed.get(file.path, {})}
        results[file.path] = results[file.path]._replace(others=confirmed)
    draft.warnings += judgement.warnings
    draft.lists = [used for used in draft.lists if used.path not in judgement.unusable]
    return judgement.errors


def _as_scanned(
    file: SourceFile, scan: Scan, version: NewVersion | None, algorithm: str, task: Task
) -> ReadResult | None:
    """A member need not be read again, unless it was not staged or a rare algorithm is needed."""
    if not (digests := scan.of(file)):
        return None
    digest, declared = digests[algorithm], file.declared or {}
    needed = {*declared, *(claim.algorithm for claim in file.claims)}
    is_stored = version is None or digest in scan.staged or version.has(digest)
    if not (is_stored and needed <= digests.keys()):
        return None
    require_digests(digests, declared)
    task.progress.advance(0, file.entry.size)
    return ReadResult(digest, content_type_of(file.path), {name: digests[name] for name in needed})


def _as_held(
    file: SourceFile, sizes: Mapping[str, int], version: NewVersion, algorithm: str, task: Task
) -> ReadResult | None:
    """A digest from this repository can be trusted, because audits keep checking those bytes."""
    declared, size = file.declared or {}, file.entry.size
    if not (file.resource and declared.keys() == {algorithm}):
        return None
    if not version.has(digest := declared[algorithm]) or sizes.get(digest, size) != size:
        return None
    task.progress.advance(0, size)
    return ReadResult(digest, content_type_of(file.path), declared)


def _store(
    file: SourceFile, old: Binary | None, version: NewVersion, algorithm: str, task: Task
) -> ReadResult:
    store, declared = file.store, file.declared or {}
    if not (
        isinstance(store, Archive) or _to_compute(file, algorithm) or declared.keys() - {"sha256"}
    ) and (result := _copy_on_the_server(file, store, version, task)):
        return result
    if old and _looks_unchanged(file, old):
        result = _read(file, None, algorithm, task)
        if version.has(result.digest):
            return result
        task.progress.advance(0, -file.entry.size)
    return _read(file, version, algorithm, task)


def _copy_on_the_server(
    file: SourceFile, store: Store, version: NewVersion, task: Task
) -> ReadResult | None:
    """Have S3 copy and hash a file, where it can."""
    if not version.can_copy_from(store, file.entry.size):
        return None
    task.check()
    key, entry = file.entry.key, store.stat(file.entry.key)
    if entry is None:
        raise NotFoundError(store.uri(key), "it is gone")
    if entry.size != file.entry.size or file.entry.tag not in ("", entry.tag):
        raise ChangedError(store.uri(key), "changed after it was listed")
    digest = version.add_copy(file.path, store, entry, declared=file.declared)
    if digest is None:
        return None
    task.progress.advance(0, entry.size)
    return ReadResult(digest, content_type_of(file.path, entry.content_type), file.declared or {})


def _looks_unchanged(file: SourceFile, old: Binary) -> bool:
    """Whether to hash a large file before writing any of it. It is hashed either way."""
    return (
        file.entry.size == old.size > CHUNK_SIZE
        and not isinstance(file.store, StreamedArchive)
        and file.entry.modified <= datetime.fromisoformat(old.modified.at).timestamp()
    )


def _to_compute(file: SourceFile, algorithm: str) -> list[str]:
    """The algorithms that only its claims need."""
    known = (algorithm, *(file.declared or ()))
    return [claim.algorithm for claim in file.claims if claim.algorithm not in known]


def _read(file: SourceFile, version: NewVersion | None, algorithm: str, task: Task) -> ReadResult:
    with file.store.read(file.entry.key, tag=file.entry.tag or None) as reading:
        if file.resource and reading.size != file.entry.size:
            raise ChangedError(file.store.uri(file.entry.key), "it is not of the indexed size")
        chunks: Iterable[bytes] = task.counting(reading)
        hashing, others = None, file.declared or NO_DIGESTS
        if file.claims and (algorithms := _to_compute(file, algorithm)):
            chunks = hashing = Digesting(chunks, algorithms[0], also=algorithms)
        if version is None:
            digest = Digesting(chunks, algorithm, file.declared).drain()
        else:
            digest = version.add(file.path, chunks, size=file.entry.size, declared=file.declared)
        others = {**others, **hashing.digests} if hashing else others
        return ReadResult(digest, content_type_of(file.path, reading.content_type), others)


def _or_damage(file: SourceFile, fault: Fault) -> Fault:
    """If the file is one of this repository's own, the fault may be in its stored copy."""
    damage = file.find_damage() if file.find_damage else None
    return Fault.at(file.known_as, Code.DAMAGED, damage) if damage else fault


def _source_fault(file: SourceFile, error: StoreError) -> Fault:
    """Raises an error that is transient, or that is the root's and not the source's."""
    if isinstance(error, UnavailableError) or error.uri != file.store.uri(file.entry.key):
        raise error
    if isinstance(error, ChangedError | NotFoundError):
        what = "changed" if isinstance(error, ChangedError) else "vanished"
        cause = f"the file {what} during the import. Try again when nothing is writing to it."
        return Fault.at(file.known_as, Code.SOURCE_CHANGED, cause)
    return Fault.at(file.known_as, Code.SOURCE_UNREADABLE, f"it cannot be read: {error}")
