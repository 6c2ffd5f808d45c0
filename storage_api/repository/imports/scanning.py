"""The one pass over an archive that can only be read from its start.

Nothing is known of it until its end: a bag's manifests may come after the payload. So each member
is hashed with all the usual algorithms, and staged under the path that it will most likely have.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ocfl_layout import NewVersion
from ocfl_layout.digests import Digesting
from ocfl_layout.stores import Entry
from storage_api.model.errors import RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import PathLimits, last_name
from storage_api.repository.core.task import Task
from storage_api.repository.imports.staging import Staging
from storage_api.sources.archives.streamed import StreamedArchive
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import intake_of
from storage_api.sources.found import describes_files
from storage_api.sources.intake import SourceFile
from storage_api.sources.listed import algorithm_named
from storage_api.sources.names import name_fault
from storage_api.sources.tag_files import MANIFEST, PAYLOAD

_USUAL = ("md5", "sha1", "sha256", "sha512")
_AS_IN_A_BAG = re.compile(rf"(?:[^/]+/)??{PAYLOAD}/")


@dataclass
class Scan:
    """What the pass found out, and what it staged."""

    digests: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """By the member's key, and then by algorithm."""
    staged: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The guessed path and the size of each new digest."""

    def of(self, file: SourceFile) -> Mapping[str, str]:
        """A file's digests, if it is a member that was hashed."""
        return (
            self.digests.get(file.entry.key, {}) if isinstance(file.store, StreamedArchive) else {}
        )

    def correct(self, version: NewVersion, files: Iterable[SourceFile], algorithm: str) -> None:
        """Move what was staged under the wrong path, and withdraw what is not imported."""
        wanted: dict[str, str] = {}
        for file in files:
            digest = self.of(file).get(algorithm, "")
            if digest in self.staged and (
                digest not in wanted or self.staged[digest][0] == file.path
            ):
                wanted[digest] = file.path
        for digest, (guessed, size) in self.staged.items():
            if digest not in wanted:
                version.withdraw(digest, size=size)
            elif wanted[digest] != guessed:
                version.relocate(digest, wanted[digest], size=size)


def scan_archive(
    archive: StreamedArchive, job: ImportJob, staging: Staging, limits: PathLimits, task: Task
) -> Scan:
    """Read the archive once, hashing its members and staging those that may be imported."""
    task.begin(0, archive.packed.size)
    scan, exclusions, algorithms = Scan(), Exclusions(job.exclude or ()), set(_USUAL)
    for entry, chunks in archive.scan(describes_files, task.counting):
        path = _likely_path(entry, job)
        if entry.kind == "other" and not exclusions:
            raise RepositoryError.listing(intake_of(archive, [entry], limits, exclusions).faults)
        if manifest := MANIFEST.fullmatch(last_name(entry.key)):
            algorithms.add(algorithm_named(manifest["algorithm"]) or "sha256")
        if entry.kind != "file" or archive.has_kept(entry.key):
            continue
        stream = task.checking(chunks)
        if staging.version is None or exclusions.cover(path) or name_fault(path, limits):
            hashing = Digesting(stream, also=algorithms)
            hashing.drain()
            scan.digests[entry.key] = hashing.digests
            continue
        staging.refuse_large([(path, entry.size)])
        staging.refuse_over_quota(entry.size)
        hashing = Digesting(stream, "md5", also=algorithms - {staging.algorithm})
        digest = staging.version.add(path, hashing, size=entry.size)
        scan.digests[entry.key] = {**hashing.digests, staging.algorithm: digest}
        if not staging.version.has(digest):
            scan.staged.setdefault(digest, (path, entry.size))
    return scan


def _likely_path(entry: Entry, job: ImportJob) -> str:
    payload = None if job.format == "files" else _AS_IN_A_BAG.match(entry.key)
    return entry.key[payload.end() :] if payload else entry.key
