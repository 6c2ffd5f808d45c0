"""Identifying the files of groups, which a job and the background work both do."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ocfl_layout.errors import OcflError, StoreError, UnavailableError
from storage_api.index import format_queue, formats
from storage_api.index.format_queue import Standard, Unidentified
from storage_api.index.formats import Format
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.formats import Basis
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.identification.scanner import Scanner
from storage_api.repository.objects.reader import ObjectReader

SCANNER_FAILED = "scanner_failed"

_FILES_AT_ONCE = 500
_SECONDS_BETWEEN_SAVES = 5
_CAUSES = {
    Code.ARCHIVED: "it is in cold storage. It will be identified once it has been restored.",
    Code.DAMAGED: "no copy of it could be read intact. Run `storage-api verify`.",
}


class Pace:
    """How hard to work. As it stands, flat out."""

    throttle = Throttle(None)

    def after_file(self, seconds: float) -> None:
        """Called between files, with the time that scanning the last one took."""


class Identifier:
    """Works through groups. Call `save` at the end, even after an error."""

    def __init__(
        self, repo: Repository, scanner: Scanner, standard: Standard, task: Task, pace: Pace
    ) -> None:
        self._repo, self._scanner, self._standard = repo, scanner, standard
        self._task, self._pace = task, pace
        self._unsaved: dict[tuple[str, str], Format] = {}
        self._saved_at = time.monotonic()
        self._down: set[str] = set()
        self.identified = 0
        """How many digests have been read and given a result."""

    def identify(self, group: ObjectRow) -> Iterator[Fault]:
        """Identify a group's files, in all its versions, and give a fault for each that is not."""
        # Only audits record damage: a file that is being purged would look missing here.
        reader, after = ObjectReader(self._repo, group, records_damage=False), None
        while True:
            with self._repo.database.reading() as connection:
                page = format_queue.files_of(
                    connection, group, after, self._standard, _FILES_AT_ONCE
                )
                digests = {file.digest for file in page}
                wanted = format_queue.extensions_of(connection, digests, self._standard)
            wanted = {
                digest: [each for each in extensions if (digest, each) not in self._unsaved]
                for digest, extensions in wanted.items()
            }
            for file in page:
                if group.root in self._down:
                    message = f"{group.path}: not identified, as '{group.root}' cannot be reached."
                    yield Fault(Code.STORAGE_ERROR, message, group.path)
                    return
                if extensions := wanted.pop(file.digest, None):
                    yield from self._identify_file(reader, file, extensions)
            if len(page) < _FILES_AT_ONCE:
                return
            after = page[-1]

    def save(self) -> None:
        """Record what has been found."""
        if self._unsaved:
            with self._repo.database.writing() as connection:
                formats.record(connection, self._unsaved, self._standard.edition)
        self._unsaved, self._saved_at = {}, time.monotonic()

    def _identify_file(
        self, reader: ObjectReader, file: Unidentified, extensions: list[str]
    ) -> Iterator[Fault]:
        path, began = paths.join(reader.row.path, file.path), None
        self._task.check()
        try:
            # The digest is checked before anything is scanned, so a damaged copy gives no answer.
            reader.feed(file.content_path, file.digest, self._load)
        except (RepositoryError, OcflError) as error:
            # The job may have been cancelled, which is also a RepositoryError.
            self._task.check()
            yield self._unread(reader.row, path, error)
        else:
            began = time.monotonic()
            found = {(file.digest, each): self._scanner.scan(each) for each in extensions}
            self._unsaved |= found
            if any(each.basis is Basis.FAILED for each in found.values()):
                message = f"{path}: the format scanner crashed or ran out of time on this file."
                yield Fault(SCANNER_FAILED, message, path)
            else:
                self.identified += 1
        finally:
            self._scanner.unload()
        seconds = time.monotonic() - began if began else 0
        self._task.progress.advance(1, 0)
        is_time = time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES
        if is_time or len(self._unsaved) >= _FILES_AT_ONCE:
            self.save()
        self._pace.after_file(seconds)

    def _load(self, chunks: Iterable[bytes], size: int) -> None:
        def paced() -> Iterator[bytes]:
            for chunk in self._task.counting(chunks):
                yield chunk
                self._pace.throttle.spend(len(chunk), self._task.check)

        self._scanner.load(paced(), size)

    def _unread(self, group: ObjectRow, path: str, error: RepositoryError | OcflError) -> Fault:
        failure = RepositoryError.of(error)
        if failure.code is not Code.ARCHIVED and not self._is_reachable(group.root, error):
            self._down.add(group.root)
            cause = f"the root '{group.root}' cannot be reached."
            return Fault(Code.STORAGE_ERROR, f"{path}: not identified: {cause}", path)
        cause = _CAUSES.get(failure.code, failure.message)
        return Fault(failure.code, f"{path}: not identified: {cause}", path)

    def _is_reachable(self, root: str, error: Exception) -> bool:
        with suppress(StoreError):
            self._repo.roots.named(root).check()
            return not isinstance(error, UnavailableError)
        return False
