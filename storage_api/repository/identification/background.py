"""Identification by a worker, of whatever is queued, while nothing is being imported."""

import logging
import time
import uuid
from collections.abc import Callable
from contextlib import suppress

from storage_api.index import format_queue
from storage_api.index.format_queue import LEASE_SECONDS, Standard
from storage_api.index.queries import ObjectRow
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity.throttle import Throttle
from storage_api.repository.identification.groups import SCANNER_FAILED, Identifier, Pace
from storage_api.repository.identification.scanner import Scanner

_log = logging.getLogger(__name__)

_GROUPS_AT_ONCE = 50
# The scanner holds about 100 MB, and takes a fraction of a second to start.
_SECONDS_KEPT_IDLE = 60
_SECONDS_AFTER_NOT_STARTING = 600
_SECONDS_BETWEEN_LOOKS = 0.5


class _LeaseLostError(Exception):
    """Every group of the turn has been changed or purged, or taken by another worker."""


class _Turn(Task, Pace):
    """A lease on some groups, and the pace at which to work through them."""

    def __init__(self, repo: Repository, check: Callable[[], None]) -> None:
        super().__init__()
        self._database, self._check = repo.database, check
        self.throttle = Throttle(repo.settings.fixity_bytes_per_second)
        self.holder = uuid.uuid4().hex
        with repo.database.writing() as connection:
            self.keys = format_queue.take(connection, self.holder, _GROUPS_AT_ONCE)
        self._renewed = self._looked = time.monotonic()

    def check(self) -> None:
        self._check()
        if time.monotonic() - self._renewed > LEASE_SECONDS / 4:
            self._renewed = time.monotonic()
            with self._database.writing() as connection:
                if not format_queue.renew(connection, self.keys, self.holder):
                    raise _LeaseLostError

    def after_file(self, seconds: float) -> None:
        self.pause(seconds, "Resting as long as the scan took leaves half a core for others.")
        while time.monotonic() - self._looked > _SECONDS_BETWEEN_LOOKS:
            with self._database.reading() as connection:
                is_importing = format_queue.is_importing(connection)
            if is_importing:
                self.pause(_SECONDS_BETWEEN_LOOKS, "Imports come first.")
            else:
                self._looked = time.monotonic()


class BackgroundIdentification:
    """One worker's share. With nothing queued, a turn is two lookups in an index."""

    def __init__(self, repo: Repository, check: Callable[[], None]) -> None:
        self._repo, self._check = repo, check
        self._scanner: Scanner | None = None
        self._edition: int | None = None
        self._last_used = self._not_before = time.monotonic()

    def take_turn(self) -> bool:
        """Identify the files of a few groups, and say whether there were any."""
        if time.monotonic() < self._not_before:
            return False
        with self._repo.database.reading() as connection:
            # The first turn starts the scanner in any case, to see whether its signatures are new.
            is_wanted = self._edition is None or bool(format_queue.due(connection, 1))
            is_wanted = is_wanted and not format_queue.is_importing(connection)
        if not is_wanted:
            if time.monotonic() - self._last_used > _SECONDS_KEPT_IDLE:
                self.close()
            return False
        try:
            with suppress(_LeaseLostError):
                self._work(self._started())
        except BaseException:
            self.close()
            raise
        self._last_used = time.monotonic()
        return True

    def close(self) -> None:
        """End the scanner's process. The next turn that needs one starts it."""
        if self._scanner:
            self._scanner.close()
            self._scanner = None

    def _started(self) -> Scanner:
        try:
            scanner = self._scanner = self._scanner or Scanner(self._check)
        except RepositoryError:
            self._not_before = time.monotonic() + _SECONDS_AFTER_NOT_STARTING
            raise
        if self._edition != scanner.signatures.edition:
            with self._repo.database.writing() as connection:
                format_queue.adopt_edition(connection, scanner.signatures.edition)
            self._edition = scanner.signatures.edition
        return scanner

    def _work(self, scanner: Scanner) -> None:
        database, standard = self._repo.database, Standard(scanner.signatures.edition)
        turn = _Turn(self._repo, self._check)
        scanner.check = turn.check
        with database.reading() as connection:
            groups = format_queue.groups_among(connection, turn.keys, standard)
        identifier = Identifier(self._repo, scanner, standard, turn, turn)
        try:
            unfinished = [group.id for group in groups if not _finishes(identifier, group)]
        finally:
            identifier.save()
        with database.writing() as connection:
            format_queue.finish(connection, turn.keys, turn.holder, standard.edition, unfinished)


def _finishes(identifier: Identifier, group: ObjectRow) -> bool:
    """Identify a group's files, and say whether all could be read."""
    codes = {fault.code for fault in identifier.identify(group)}
    # The log outlasts a purge, so it names no file.
    if unexpected := codes - {Code.ARCHIVED}:
        causes = ", ".join(sorted(unexpected))
        _log.warning("Some files of %s were not identified (%s)", group.path, causes)
    return codes <= {SCANNER_FAILED}
