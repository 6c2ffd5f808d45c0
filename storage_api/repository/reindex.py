"""Rebuilding the index from storage alone."""

import logging
import time
from dataclasses import dataclass

import sqlalchemy as sa

from ocfl_layout import Head, OcflObject
from ocfl_layout.errors import OcflError
from ocfl_layout.parallel import for_each
from storage_api.index import activity, updates
from storage_api.index.database import lock, now
from storage_api.index.facts import read_fact, write_fact
from storage_api.index.tables import objects
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.context import Repository
from storage_api.repository.stored_metadata import MetadataReader
from storage_api.repository.task import Progress
from storage_api.repository.versioning import indexed_head

_log = logging.getLogger(__name__)

INDEXED_ROOT = "indexed root"
"""The fact that names the root which has been indexed in full, by its creation time."""
_BEGUN = "reindex begun"


@dataclass(frozen=True)
class Reindexed:
    """What a reindex found."""

    objects: int
    resumed: int
    """How many of them an earlier, interrupted run had done."""
    faults: list[Fault]


def reindex(repo: Repository, progress: Progress) -> Reindexed:
    """Index every object afresh, each in one transaction, so that a live server can go on."""
    begun = _begin(repo)
    with repo.database.reading() as connection:
        # While the index is first built, versions wait to be announced in the order of their times.
        announce = read_fact(connection, INDEXED_ROOT) is not None
        rows = connection.execute(sa.select(objects.c.location, objects.c.path, objects.c.indexed))
        known = {location: (path, indexed) for location, path, indexed in rows}
    # Listed after the index was read, so that whatever the index had and this lacks is truly gone.
    stored = repo.root.objects()
    waiting = [found for found in stored if known.get(found.path, ("", 0))[1] < begun]
    progress.begin(len(stored), 0)
    progress.advance(len(stored) - len(waiting), 0)
    faults: list[Fault] = []
    reported = time.monotonic()

    def index(found: OcflObject) -> None:
        nonlocal reported
        try:
            faults.extend(_index_object(repo, found, announce))
        except OcflError as error:
            failure = RepositoryError.of(error)
            faults.append(Fault(failure.code, failure.message, known.get(found.path, [None])[0]))
        progress.advance(1, 0)
        if time.monotonic() - reported > 10:
            reported = time.monotonic()
            _log.info("Indexed %d of %d objects", progress.files_done, progress.files_total)

    for_each(waiting, index, threads=2 if repo.root.store.renames else 16)
    for location in sorted(known.keys() - {found.path for found in stored}):
        path = known[location][0]
        if repo.object(path).read_head() is None:
            updates.forget(repo.database, path)
            faults.append(Fault.at(path, Code.DAMAGED, "it was indexed, but storage lacks it."))
    updates.recount(repo.database)
    activity.announce_missing(repo.database)
    with repo.database.writing() as connection:
        write_fact(connection, _BEGUN, None)
        # An object that could not be reached is not known to be damaged: try it again next time.
        if all(fault.code == Code.DAMAGED for fault in faults):
            write_fact(connection, INDEXED_ROOT, repo.descriptor.created)
    return Reindexed(
        len(stored), len(stored) - len(waiting), sorted(faults, key=lambda f: f.message)
    )


def _begin(repo: Repository) -> float:
    """When this reindex began, or the interrupted one that it resumes."""
    with repo.database.writing() as connection:
        lock(connection, _BEGUN)
        begun = read_fact(connection, _BEGUN) or repr(now(connection))
        write_fact(connection, _BEGUN, begun)
    return float(begun)


def _index_object(repo: Repository, found: OcflObject, announce: bool) -> list[Fault]:
    head = _true_head(repo, found)
    while head:
        path = repo.path_of(head.inventory.id, found)
        indexed, faults = indexed_head(repo, path), []
        if indexed > len(head.inventory.versions) or head.damage:
            # A writer may have been at work since the reading. If not, the fault is real.
            head = _true_head(repo, found) or head
        if indexed > len(head.inventory.versions):
            faults.append(Fault.at(path, Code.DAMAGED, f"storage has lost v{indexed}."))
        if head.damage:
            faults.append(Fault(Code.DAMAGED, f"{head.damage}; its version's copy was used.", path))
        update = updates.Update(path, "main", found.path, head.inventory)
        reader = MetadataReader(found, head.inventory)
        for number in range(1, len(head.inventory.versions) + 1):
            update.add(number, reader.contents(number))
        if update.apply(repo.database, indexed, announce=announce):
            return faults
    return []


def _true_head(repo: Repository, found: OcflObject) -> Head | None:
    """The head, writing to storage only if a committed version needs finishing."""
    head = found.read_head()
    if head is None or found.has_version(head.inventory.next_name):
        return repo.root.roll_forward(found)
    return head
