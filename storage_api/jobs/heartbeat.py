"""Telling the database that a process which runs jobs is alive.

Taking a live process for dead only repeats work: the commit protocol lets a job run twice safely.
"""

import logging
import os
import threading
import uuid
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from storage_api.index.database import Database, database_error
from storage_api.index.work import workers
from storage_api.index.work.liveness import this_machine

_log = logging.getLogger(__name__)

_KEEP_DEAD_SECONDS = 86_400


class Heartbeat:
    """Tells the database, until closed, that this process is alive."""

    def __init__(self, database: Database, timeout: float) -> None:
        self.id = uuid.uuid4().hex
        self._database, self._interval = database, timeout / 6
        self._closed = threading.Event()
        self._beat()
        self._thread = threading.Thread(target=self._keep_beating, name="heartbeat", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Deregister, so that whatever this process leaves unfinished is taken over at once."""
        self._closed.set()
        self._thread.join()
        with suppress(SQLAlchemyError), self._database.writing() as connection:
            workers.delete(connection, self.id)

    def _keep_beating(self) -> None:
        while not self._closed.wait(self._interval):
            try:
                self._beat()
            except SQLAlchemyError as error:
                _log.warning("A heartbeat was missed. %s", database_error(error))

    def _beat(self) -> None:
        with self._database.writing() as connection:
            workers.record_heartbeat(
                connection, workers.WorkerRow(self.id, this_machine(), os.getpid())
            )


def delete_dead(database: Database) -> None:
    """Delete the rows of processes that have sent no heartbeat for a day."""
    with database.writing() as connection:
        workers.delete_silent(connection, _KEEP_DEAD_SECONDS)
