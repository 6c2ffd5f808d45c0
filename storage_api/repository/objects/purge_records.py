"""Keeping the record of each purge in every root and in the database.

A restored backup can then never bring a purged object back unnoticed, while one root remembers.
"""

import logging
from collections.abc import Collection, Iterable
from contextlib import suppress

from pydantic import ValidationError

from ocfl_layout import Store
from ocfl_layout.errors import ChangedError, StoreError
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import read_history
from ocfl_layout.stores import read_blob
from storage_api.index.storage import purges
from storage_api.model.purge_record import AnyRecord, FilePurgeRecord, PurgeRecord, parse_record
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot

_log = logging.getLogger(__name__)

RECORDS = "extensions/storage-api/purged"


def stored_for(store: Store, object_root: str) -> dict[str, str]:
    """The keys of a root's records for one folder, by job. Those of format 1 are not among them."""
    return _keys_by_job(store, f"{RECORDS}/{object_root.rpartition('/')[2]}")


def read(store: Store, keys: Iterable[str]) -> list[AnyRecord]:
    """The records under these keys, without any that is damaged."""
    records = []
    for key in keys:
        try:
            if blob := read_blob(store, key):
                records.append(parse_record(blob.data))
        except ValidationError:
            _log.warning("%s is damaged, and was not used", store.uri(key))
    return records


def remember(repo: Repository, records: Collection[AnyRecord]) -> None:
    """Put records in the database."""
    if records:
        with repo.database.writing() as connection:
            for record in records:
                purges.add(connection, record.job, path_of_id(record.id), record.text().decode())


def purged_since(repo: Repository, job: str) -> set[str]:
    """The paths that were purged after a job had dealt with them. A backup may have it waiting."""
    with repo.database.reading() as connection:
        records = map(parse_record, purges.mentioning(connection, job))
    return {r.path for r in records if isinstance(r, PurgeRecord) and job in r.jobs}


def write(root: CheckedRoot, record: AnyRecord) -> None:
    """Put a record in a root. It also says that the purge has been carried out there."""
    name = path_of_id(record.id).rpartition("/")[2]
    is_format_1 = not (isinstance(record, FilePurgeRecord) or record.history)
    folder = RECORDS if is_format_1 else f"{RECORDS}/{name}"
    with suppress(ChangedError):
        root.ocfl.put_note(f"{folder}/{record.job}.json", record.text(), expected=None)


def exchange(repo: Repository, roots: Iterable[CheckedRoot]) -> set[str]:
    """Give the database and these roots every record that one of them has.

    Returns the folders of the objects whose purge some of them did not know of.
    """
    with repo.database.reading() as connection:
        known = purges.object_roots(connection)
    stored, news = [], set()
    for root in roots:
        with suppress(StoreError):
            keys = _keys_by_job(root.store, RECORDS)
            records = read(root.store, (key for job, key in keys.items() if job not in known))
            remember(repo, records)
            known |= {record.job: path_of_id(record.id) for record in records}
            news |= {path_of_id(record.id) for record in records}
            stored.append((root, keys))
    for root, keys in stored:
        for job in known.keys() - keys.keys():
            news.add(known[job])
            with suppress(StoreError):
                _pass_on(repo, root, job, known[job])
    return news


def give_to_new_root(repo: Repository, root: CheckedRoot) -> None:
    """Give a root that is new, and so needs no cleaning, the record of each purged file."""
    with repo.database.reading() as connection:
        texts = [purges.record_of(connection, job) for job in purges.object_roots(connection)]
    for record in map(parse_record, filter(None, texts)):
        if isinstance(record, FilePurgeRecord):
            write(root, record)


def rewrite_damaged(repo: Repository, root: CheckedRoot) -> list[str]:
    """Replace a root's unreadable records from the database. Returns the keys of any it lacks."""
    lost = []
    for job, key in _keys_by_job(root.store, RECORDS).items():
        blob = read_blob(root.store, key)
        try:
            if blob:
                parse_record(blob.data)
        except ValidationError:
            with repo.database.reading() as connection:
                text = purges.record_of(connection, job)
            if text is None:
                lost.append(key)
                continue
            with suppress(ChangedError):
                root.ocfl.put_note(key, text.encode(), expected=blob)
    return lost


def withdraw(root: CheckedRoot, object_root: str, jobs: Collection[str]) -> None:
    """Delete records that a person has turned down, so that they stay so without the database."""
    keys = stored_for(root.store, object_root)
    root.store.delete(keys[job] for job in jobs if job in keys)


def _pass_on(repo: Repository, root: CheckedRoot, job: str, object_root: str) -> None:
    """A root that may still hold the object gets the record when its copy is erased."""
    with repo.database.reading() as connection:
        record = parse_record(purges.at(connection, object_root)[job])
        if purges.is_given_up(connection, job):
            return
    found = root.object(object_root)
    if isinstance(record, FilePurgeRecord):
        # Its quarantine and its old S3 versions may hold the file. Cleaning writes the record.
        return
    head, highest, *_ = read_history(found)
    is_clear = not highest or (head is not None and not record.covers(head.inventory.versions))
    if is_clear and root.ocfl.fence(found).record() is None:
        write(root, record)


def _keys_by_job(store: Store, folder: str) -> dict[str, str]:
    files = (entry.key for entry in store.list(folder) if entry.key.endswith(".json"))
    return {key.rpartition("/")[2].removesuffix(".json"): key for key in files}
