"""Connections and transactions, the same on SQLite and on PostgreSQL."""

import functools
import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ocfl_layout.retries import AFTER_A_RACE, Retries
from storage_api.index import tables
from storage_api.model.batching import batched
from storage_api.model.errors import Code, RepositoryError

# Long enough to wait out the indexing of a group of a million files.
_BUSY_SECONDS = 300

CLOCK_TOLERANCE = 60
"""A recorded time that is more seconds than this in the future came from a clock that was wrong."""
_SURELY_OPEN_SECONDS = 0.25
_ROWS_AT_ONCE = 2000
# Room for the pages that indexing a large group touches. SQLite's default is 2 MB.
_CACHE_KIB = 16_000
_SCANNING_CACHE_KIB = 1000

Insert = sqlite.Insert | postgresql.Insert


class Database:
    """One database, brought up to the current schema when it is opened."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.file = _sqlite_file(url)
        try:
            self._engine = _sqlite_engine(self.file) if self.file else _postgresql_engine(url)
            with ExitStack() as on_failure:
                on_failure.callback(self.close)
                self._migrate()
                on_failure.pop_all()
        except (sa.exc.SQLAlchemyError, sqlite3.Error, OSError, ValueError) as error:
            raise database_error(error) from error

    def close(self) -> None:
        """Close the connections that are not in use."""
        self._engine.dispose()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """A connection, for `with`, on which each statement sees what was last committed."""
        return self._engine.connect()

    @contextmanager
    def scanning(self) -> Iterator[sa.Connection]:
        """The same for a page of a long read, which would fill every connection's cache."""
        with self.reading() as connection:
            if not self.file:
                yield connection
                return
            connection.exec_driver_sql(f"PRAGMA cache_size = -{_SCANNING_CACHE_KIB}")
            try:
                yield connection
            finally:
                connection.exec_driver_sql(f"PRAGMA cache_size = -{_CACHE_KIB}")

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction, durable once the block ends."""
        with self._engine.connect() as connection:
            # IMMEDIATE takes the write lock now. Taken later, SQLite would fail rather than wait.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.file else "BEGIN")
            try:
                yield connection
            except BaseException:
                if not connection.invalidated:
                    connection.connection.rollback()
                raise
            connection.exec_driver_sql("COMMIT")

    def _migrate(self) -> None:
        with self.reading() as connection:
            if _revision(connection) == tables.REVISION:
                return
        from alembic import command
        from alembic.config import Config

        config = Config()
        folder = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", folder.replace("%", "%%"))
        with self.writing() as connection:
            lock(connection, "schema")
            if (_revision(connection) or "") > tables.REVISION:
                raise RepositoryError(
                    Code.MISCONFIGURED,
                    "The database was written by a newer Storage API. Upgrade this one.",
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _sqlite_file(url: str) -> Path | None:
    """The file of a SQLite URL, or `None` for any other."""
    return Path(url.removeprefix("sqlite:///")).resolve() if url.startswith("sqlite:") else None


def database_error(error: Exception) -> RepositoryError:
    """Explain a database's failure without the statement, which may hold anything."""
    cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    return RepositoryError(Code.DATABASE_ERROR, f"The database cannot be used: {cause}")


def lock(connection: sa.Connection, name: str) -> None:
    """Exclude other transactions that take this lock. On SQLite, all writers exclude each other."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext(%s))", (name,))


def lock_all(connection: sa.Connection, names: Collection[str]) -> None:
    """Take several locks with one statement, and in one order, so that no two takers deadlock."""
    if connection.dialect.name == "postgresql" and names:
        connection.exec_driver_sql(
            "SELECT pg_advisory_xact_lock(key) FROM "
            "(SELECT hashtext(name) AS key FROM unnest(%s::text[]) AS name ORDER BY 1) AS keys",
            (list(names),),
        )


def now(connection: sa.Connection) -> float:
    """Seconds since the epoch by the database's clock, which all machines share."""
    if connection.dialect.name == "sqlite":
        return time.time()
    return float(connection.scalar(sa.text("SELECT extract(epoch FROM clock_timestamp())")))


def insert(connection: sa.Connection, table: sa.Table) -> Insert:
    """An INSERT that can take an ON CONFLICT clause."""
    return _inserter(connection.dialect.name)(table)


def _inserter(dialect: str) -> Callable[[sa.Table], Insert]:
    return sqlite.insert if dialect == "sqlite" else postgresql.insert


def built_once(
    build: Callable[[Callable[[sa.Table], Insert]], sa.Executable],
) -> Callable[[sa.Connection], sa.Executable]:
    """For an INSERT that every write runs: building one costs more than running it."""
    built = functools.cache(lambda name: build(_inserter(name)))
    return lambda connection: built(connection.dialect.name)


def insert_rows(
    connection: sa.Connection,
    table: sa.Table,
    tuples: Iterable[tuple[object, ...]],
    columns: Sequence[str] = (),
) -> None:
    """Insert tuples, of these columns or else of all, several times quicker than dictionaries."""
    for rows in batched(tuples, _ROWS_AT_ONCE):
        given = zip(columns or table.columns.keys(), zip(*rows, strict=True), strict=True)
        # sqlite3 is slow to bind a None, so a column that holds nothing else is left out.
        filled = {name: values for name, values in given if values.count(None) < len(rows)}
        names = ", ".join(f'"{table.c[key].name}"' for key in filled)
        marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(filled))
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({names}) VALUES ({marks})",
            list(zip(*filled.values(), strict=True)),
        )


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return revision


def _postgresql_engine(url: str) -> sa.Engine:
    engine = sa.create_engine(
        sa.make_url(url).set(drivername="postgresql+psycopg"),
        isolation_level="AUTOCOMMIT",
        pool_size=8,
        max_overflow=16,
        hide_parameters=True,
        connect_args={
            "connect_timeout": 10,
            # A process that is paused inside a transaction must not hold its locks for ever.
            "options": "-c idle_in_transaction_session_timeout=30s",
        },
    )

    @sa.event.listens_for(engine, "checkin")
    def record_use(connection: Any, record: Any) -> None:
        record.info["used"] = time.monotonic()

    @sa.event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: Any, proxy: Any) -> None:
        """The pool's own ping would double the round trips of a job that is hard at work."""
        if time.monotonic() - record.info.get("used", float("inf")) > _SURELY_OPEN_SECONDS:
            try:
                connection.execute(";")
            except engine.dialect.loaded_dbapi.Error as error:
                raise sa.exc.InvalidatePoolError from error

    return engine


def _sqlite_engine(file: Path) -> sa.Engine:
    file.parent.mkdir(parents=True, exist_ok=True)
    if not file.exists():
        os.close(os.open(file, os.O_CREAT | os.O_RDONLY, 0o600))
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(file)),
        isolation_level="AUTOCOMMIT",
        pool_size=16,
        max_overflow=-1,
        hide_parameters=True,
        connect_args={"timeout": _BUSY_SECONDS},
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: Any) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        # A checkpoint every 32 MB of log, not 4, writes the pages that many commits share once.
        connection.execute("PRAGMA wal_autocheckpoint = 8000")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # While two processes both make this switch, SQLite fails at once instead of waiting.
    retries = Retries(AFTER_A_RACE)
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY" or not retries.may_retry(error):
                raise
        else:
            return
