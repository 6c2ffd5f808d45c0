"""Which processes that run jobs are alive.

A wrong verdict costs only repeated work: the commit protocol keeps a job that runs twice safe.
"""

import logging
import os
import socket
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import SQLAlchemyError

from storage_api.index.database import Database, database_error, insert, now
from storage_api.index.tables import workers

_log = logging.getLogger(__name__)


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
        """Sign off, so that whatever this process leaves unfinished is taken over at once."""
        self._closed.set()
        self._thread.join()
        with suppress(SQLAlchemyError), self._database.writing() as connection:
            connection.execute(workers.delete().where(workers.c.id == self.id))

    def _keep_beating(self) -> None:
        while not self._closed.wait(self._interval):
            try:
                self._beat()
            except SQLAlchemyError as error:
                _log.warning("A heartbeat was missed. %s", database_error(error))

    def _beat(self) -> None:
        with self._database.writing() as connection:
            seen = {"seen": now(connection)}
            row = {"id": self.id, "machine": _machine(), "process": os.getpid(), **seen}
            statement = insert(connection, workers).values(row)
            connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=seen))


def living(database: Database, timeout: float) -> set[str]:
    """The ids of the live. On this machine a death is known at once; elsewhere, by silence."""
    with database.reading() as connection:
        rows = connection.execute(
            workers.select().where(workers.c.seen > now(connection) - timeout)
        )
        here = _machine()
        return {row.id for row in rows if row.machine != here or _exists(row.process)}


def forget_the_dead(database: Database) -> None:
    """Drop the rows of processes that have been silent for a day."""
    with database.writing() as connection:
        connection.execute(workers.delete().where(workers.c.seen < now(connection) - 86_400))


def _machine() -> str:
    """The same for two processes only if they see the same process ids."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
