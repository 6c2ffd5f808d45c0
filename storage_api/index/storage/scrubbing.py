"""Taking a purged file's names out of everything that the database holds, and out of its file."""

import logging
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import orjson
import sqlalchemy as sa

from storage_api.index import tables
from storage_api.index.database import Database, database_error
from storage_api.index.key_values import read_value, write_value
from storage_api.index.queries import ObjectRow, within
from storage_api.index.storage import copies, purges
from storage_api.index.tables import entries, events, job_items, job_parts, problems, workers
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Part
from storage_api.model import paths
from storage_api.model.purged_names import PurgedNames

_log = logging.getLogger(__name__)

_COMPACTION_DUE = "compaction due"
_TEXT_BY_PATH = (
    problems.c.detail,
    tables.root_problems.c.detail,
    tables.copies.c.error,
    tables.activity.c.message,
)
_OURS = {"code", "created", "digests", "format", "group", "package", "role", "root", "type"}
"""The members of a job's JSON that never hold a file's name, though a file may be named alike."""


@contextmanager
def of_what_leaves(
    connection: sa.Connection, row: ObjectRow | None, purged: Collection[str]
) -> Iterator[None]:
    """Index an object afresh in this block. The names that only `purged` digests had then go."""
    before = _names_of(connection, row, purged) if row and purged else set()
    yield
    if row and before and (gone := before - _names_of(connection, row, purged)):
        stored = {content_path for _, content_path in gone}
        for copy in copies.copies_of(connection, row.path):
            _close_problems(connection, row.path, copy.root, stored)
        _scrub(connection, row, {*stored, *(name for name, _ in gone)})
        _ask_for_compaction(connection)


def after_cleaning(
    connection: sa.Connection,
    row: ObjectRow,
    root: str,
    changed: Collection[str],
    names: Collection[str],
) -> None:
    """Forget what audits found of files that a purge has `changed` in a copy, and of its names."""
    had_problems = _close_problems(connection, row.path, root, changed)
    if (names and _scrub(connection, row, names)) or had_problems:
        _ask_for_compaction(connection)


def jobs_yet_to_be_scrubbed(connection: sa.Connection, path: str) -> list[str]:
    """The running jobs, of a group or above it, for which purged names are being kept."""
    at = tables.jobs.c
    running = sa.select(at.id).where(
        jobs.UNFINISHED, at.path.in_(["", *paths.ancestors(path), path])
    )
    keeping = job_parts.c.job.in_(running), job_parts.c.part == Part.PURGED_NAMES.value
    return list(connection.scalars(sa.select(job_parts.c.job).where(*keeping)))


def of_ended_job(connection: sa.Connection, job_id: str) -> None:
    """Take out of what a job has just recorded any names that were purged while it ran."""
    listed = jobs.read_part(connection, job_id, Part.PURGED_NAMES)
    if listed is None:
        return
    jobs.write_part(connection, job_id, Part.PURGED_NAMES, None)
    names = PurgedNames(*orjson.loads(listed))
    job = jobs.job_of(connection.execute(jobs.JOBS.where(tables.jobs.c.id == job_id)).one())
    _scrub_job(connection, job, _parts_of(connection, job_id), names)
    of_job = events.c.time >= job.created, events.c.job == job_id
    _redact(connection, events.c.detail, sa.and_(*of_job), names)
    _ask_for_compaction(connection)


def compact_if_due(database: Database) -> bool:
    """Rewrite the database without its deleted rows, if that is due. False if it must wait."""
    with database.reading() as connection:
        asked = read_value(connection, _COMPACTION_DUE)
    if asked is None:
        return True
    try:
        is_done = _compact(database)
    except sa.exc.OperationalError as error:
        _log.warning("Purged names may be in the database's free space. %s", database_error(error))
        return False
    with database.writing() as connection:
        if is_done and read_value(connection, _COMPACTION_DUE) == asked:
            write_value(connection, _COMPACTION_DUE, None)
    return is_done


def _ask_for_compaction(connection: sa.Connection) -> None:
    write_value(connection, _COMPACTION_DUE, secrets.token_hex(8))


def _compact(database: Database) -> bool:
    with database.reading() as connection:
        if database.file:
            connection.exec_driver_sql("VACUUM")
            # The log has the old pages until it is emptied, which a long reader can hold up.
            connection.exec_driver_sql("PRAGMA busy_timeout = 10000")
            try:
                return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
            finally:
                connection.invalidate()
        connection.exec_driver_sql("SET lock_timeout = '10s'")
        try:
            for table in tables.metadata.sorted_tables:
                connection.exec_driver_sql(f'VACUUM (FULL, ANALYZE) "{table.name}"')
        finally:
            connection.exec_driver_sql("RESET lock_timeout")
        return True


def _names_of(
    connection: sa.Connection, row: ObjectRow, digests: Collection[str]
) -> set[tuple[str, str]]:
    """Each path and display name that these bytes have, with their content path."""
    statement = sa.select(entries.c.path, entries.c.name, entries.c.content_path).where(
        entries.c.object == row.id, entries.c.digest.in_(digests)
    )
    rows = connection.execute(statement).all()
    return {(name, stored) for *names, stored in rows for name in names if name}


def _close_problems(
    connection: sa.Connection, path: str, root: str, files: Collection[str]
) -> bool:
    """An audit that is under way starts again, since it may have seen those files."""
    copies.restart_audit(connection, path, root)
    had = [p.file for p in copies.problems_of(connection, path, root) if p.file in files]
    if had:
        copies.set_problems(connection, path, root, had, [])
    return bool(had)


def _scrub(connection: sa.Connection, row: ObjectRow, gone: Collection[str]) -> bool:
    """Redact those names that no other file of the object has. Returns whether any was found."""
    statement = sa.select(entries.c.path, entries.c.name, entries.c.content_path)
    rows = connection.execute(statement.where(entries.c.object == row.id))
    last_names = set(map(paths.last_name, gone))
    kept: set[str] = set()
    for known in rows.partitions(1000):
        kept.update(n for each in known for n in each if n and any(g in n for g in last_names))
    names, found = PurgedNames.of(gone, [*kept, row.path]), False
    if not names:
        return False
    for column in _TEXT_BY_PATH:
        found |= _redact(connection, column, column.table.c.path == row.path, names)
    of_the_file = events.c.path.in_([f"{row.path}/{name}" for name in set(gone) - kept])
    found |= bool(
        connection.execute(events.update().where(of_the_file).values(path=row.path)).rowcount
    )
    found |= _redact(connection, events.c.detail, within(events.c.path, row.path), names)
    above = ["", *paths.ancestors(row.path)]
    of_group = events.c.path.in_(above), events.c.detail.contains(row.path, autoescape=True)
    found |= _redact(connection, events.c.detail, sa.and_(*of_group), names)
    of_item = job_items.c.path == row.path
    found |= _redact(connection, job_items.c.source, of_item, names)
    faults = connection.scalars(sa.select(job_items.c.faults).where(of_item))
    if any(text and names.redact_json(text.encode()) != text.encode() for text in faults.all()):
        connection.execute(job_items.update().where(of_item).values(faults=None))
        found = True
    found |= _scrub_jobs(connection, row.path, above, names)
    whole = PurgedNames(
        (f"{row.path}/{name}" for name in set(gone) - kept), (f"{row.path}/{name}" for name in kept)
    )
    return _scrub_copying_jobs(connection, whole) or found


def _scrub_copying_jobs(connection: sa.Connection, whole_paths: PurgedNames) -> bool:
    """An import into any other group may have named the file as its origin."""
    is_sqlite = connection.dialect.name == "sqlite"
    data, found = job_parts.c.data, False
    has = [
        (sa.func.instr(data, text) if is_sqlite else sa.func.position(text.op("IN")(data))) > 0
        for text in (sa.literal(spelling, sa.LargeBinary) for spelling in whole_paths.in_json)
    ]
    naming = sa.select(job_parts.c.job).where(job_parts.c.part == Part.REQUEST.value)
    chosen = tables.jobs.c.id.in_(naming.where(sa.or_(sa.false(), *has)))
    for job in map(jobs.job_of, connection.execute(jobs.JOBS.where(chosen)).all()):
        parts = _parts_of(connection, job.id)
        parts.pop(Part.PURGED_NAMES, None)
        found |= _scrub_job(connection, job, parts, whole_paths)
    return found


def _redact(
    connection: sa.Connection,
    column: sa.Column[str],
    chosen: sa.ColumnElement[bool],
    names: PurgedNames,
) -> bool:
    texts = connection.scalars(sa.select(column).where(chosen, column.is_not(None)).distinct())
    naming = [text for text in texts if names.are_in(text)]
    for text in naming:
        changing = column.table.update().where(chosen, column == text)
        connection.execute(changing.values({column.key: names.redact(text)}))
    return bool(naming)


def _scrub_jobs(
    connection: sa.Connection, path: str, above: Collection[str], names: PurgedNames
) -> bool:
    """The group's own jobs, and those of its containers that have to do with it."""
    at, found = tables.jobs.c, False
    alive = set(connection.scalars(sa.select(workers.c.id)))
    spellings = [orjson.dumps(form)[1:-1] for form in (path, paths.encode(path))]
    rows = connection.execute(jobs.JOBS.where(at.path.in_([*above, path]))).all()
    for job in map(jobs.job_of, rows):
        parts = _parts_of(connection, job.id)
        waiting, spared = orjson.loads(parts.pop(Part.PURGED_NAMES, b"[[], []]"))
        texts = job.faults.encode(), *parts.values()
        mentions = any(spelling in text for spelling in spellings for text in texts)
        if job.path == path or mentions:
            found |= _scrub_job(connection, job, parts, names)
        # The purge itself records no name. Any other job that is running may yet.
        is_running = not job.status.is_finished and job.worker in alive
        if is_running and purges.record_of(connection, job.id) is None:
            listed = orjson.dumps([waiting + names.names, spared + names.spared])
            jobs.write_part(connection, job.id, Part.PURGED_NAMES, listed)
    return found


def _parts_of(connection: sa.Connection, job_id: str) -> dict[Part, bytes]:
    stored = sa.select(job_parts.c.part, job_parts.c.data).where(job_parts.c.job == job_id)
    return {Part(part): data for part, data in connection.execute(stored)}


def _scrub_job(
    connection: sa.Connection, job: jobs.Job, parts: dict[Part, bytes], names: PurgedNames
) -> bool:
    heading = names.redact_json(job.heading.encode(), apart_from=_OURS)
    faults = names.redact_json(job.faults.encode(), apart_from=_OURS)
    found = False
    for part, data in parts.items():
        # A job that is yet to end needs its request, and a name that it imports is not purged.
        if part is Part.REQUEST and not job.status.is_finished and job.type != "Purge":
            continue
        is_result = part is Part.RESULT
        left = (
            names.drop_from_json(data) if is_result else names.redact_json(data, apart_from=_OURS)
        )
        if left != data:
            jobs.write_part(connection, job.id, part, left)
            found = True
    values = {"heading": heading.decode(), "faults": faults.decode()}
    if values != {"heading": job.heading, "faults": job.faults}:
        connection.execute(tables.jobs.update().where(tables.jobs.c.id == job.id).values(values))
        return True
    return found
