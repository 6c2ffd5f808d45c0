"""Whether the database takes writes, and the storage root answers."""

import logging
import threading
import time
from typing import Literal

from sqlalchemy.exc import SQLAlchemyError
from typing_extensions import TypedDict

from ocfl_layout.errors import OcflError, UnsafeStoreError
from ocfl_layout.maintenance import MaintainedRoot
from storage_api.index.database import database_error
from storage_api.index.failures import is_disk_full, probe_writing
from storage_api.index.storage.roots import is_built
from storage_api.model.errors import RepositoryError
from storage_api.repository.core.context import Repository

_log = logging.getLogger(__name__)

_FRESH_SECONDS = 1
_PROBE_SECONDS = 60

State = Literal["ok", "failing"]


class HealthReport(TypedDict):
    """This is public, so it gives no causes. They are in the log."""

    status: State
    database: State
    storage: State


class Health:
    """Runs the checks at most once a second, and caches the result."""

    def __init__(self, repo: Repository) -> None:
        self._repo = repo
        self._checking = threading.Lock()
        self._probed = time.monotonic()
        self._last: tuple[float, HealthReport] | None = None

    def report(self) -> HealthReport:
        """The state now. While a slow check is under way, others get the last one's result."""
        if self._checking.acquire(blocking=self._last is None):
            try:
                if self._last is None or time.monotonic() - self._last[0] > _FRESH_SECONDS:
                    database, storage = self._database(), self._storage()
                    status: State = "ok" if database == storage == "ok" else "failing"
                    report = HealthReport(status=status, database=database, storage=storage)
                    self._last = time.monotonic(), report
            finally:
                self._checking.release()
        assert self._last is not None
        return self._last[1]

    def _database(self) -> State:
        try:
            with self._repo.database.reading() as connection:
                is_built(connection)
            if is_disk_full(self._repo.database):
                _log.error("The database's disk is full.")
                return "failing"
            probe_writing(self._repo.database)
        except (SQLAlchemyError, OSError) as error:
            _log.error("%s", database_error(error))
            return "failing"
        return "ok"

    def _storage(self) -> State:
        try:
            self._require_writable(self._repo.roots.main.check().ocfl)
        except (OcflError, RepositoryError) as error:
            _log.error("Storage cannot be used: %s", error)
            return "failing"
        return "ok"

    def _require_writable(self, root: MaintainedRoot) -> None:
        """A store that failed the probe is probed again each minute, in case it has been fixed."""
        if refusal := root.refusal:
            if time.monotonic() - self._probed < _PROBE_SECONDS:
                raise UnsafeStoreError(refusal.uri, refusal.cause)
            self._probed = time.monotonic()
            root.prove_conditional_writes()
