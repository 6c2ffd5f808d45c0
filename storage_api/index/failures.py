"""Telling a database's permanent errors from transient ones, and finding out if it can write."""

import shutil
import sqlite3
import time

import sqlalchemy as sa

from storage_api.index.database import Database
from storage_api.index.key_values import write_value

# With less than this, SQLite may still reuse its log for a small write, but it cannot take a job.
_LEAST_FREE_BYTES = 1024 * 1024
_PROBE_WAIT_MILLISECONDS = 100
_PROGRAM_LIMIT_EXCEEDED = "54"


def is_permanent(error: sa.exc.SQLAlchemyError) -> bool:
    """Whether the same statement would fail again, even on a database that is up and has room."""
    if isinstance(error, sa.exc.OperationalError):
        if isinstance(error.orig, sqlite3.Error):
            # SQLite reports a missing table in the same class as a busy or a full database.
            return _sqlite_code(error) == sqlite3.SQLITE_ERROR
        return (getattr(error.orig, "sqlstate", None) or "").startswith(_PROGRAM_LIMIT_EXCEEDED)
    # PostgreSQL's "internal" errors include a timed-out transaction and a read-only standby.
    is_transient = isinstance(error, sa.exc.InterfaceError | sa.exc.InternalError)
    return isinstance(error, sa.exc.StatementError) and not is_transient


def is_disk_full(database: Database) -> bool:
    """Whether SQLite's disk has no room. PostgreSQL's is not ours to measure."""
    if database.file is None:
        return False
    return shutil.disk_usage(database.file.parent).free < _LEAST_FREE_BYTES


def probe_writing(database: Database) -> None:
    """Make one small write, or raise. It does not wait for another writer of SQLite."""
    with database.reading() as connection:
        if database.file is None:
            _write(connection)
            return
        usual = connection.exec_driver_sql("PRAGMA busy_timeout").scalar()
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {_PROBE_WAIT_MILLISECONDS}")
        try:
            _write(connection)
        except sa.exc.OperationalError as error:
            if _sqlite_code(error) != sqlite3.SQLITE_BUSY:
                raise
        finally:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {usual}")


def _write(connection: sa.Connection) -> None:
    # SQLite skips the write of a value that has not changed.
    write_value(connection, "health checked", str(time.time()))


def _sqlite_code(error: sa.exc.OperationalError) -> int:
    """The primary result code, which is the low byte of the extended one."""
    return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
