"""Which of the processes that run jobs are alive."""

import os
import socket
from pathlib import Path

from storage_api.index.database import Database
from storage_api.index.work import workers


def living(database: Database, timeout: float) -> set[str]:
    """The ids of the live processes.

    One on this machine is known to be dead as soon as it exits. One on another machine is taken
    for dead after `timeout` seconds without a heartbeat.
    """
    with database.reading() as connection:
        recent = workers.seen_within(connection, timeout)
    here = this_machine()
    return {row.id for row in recent if row.machine != here or _exists(row.process)}


def this_machine() -> str:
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
