"""Looking at one object in every root that we write, and judging what was seen."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ocfl_layout import Head
from ocfl_layout.errors import CorruptError, StoreError
from ocfl_layout.maintenance import History, read_history
from storage_api.index.storage.snapshots import Snapshot, read_snapshot
from storage_api.model.purge_record import AnyRecord, FilePurgeRecord, PurgeRecord, parse_record
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.addresses import require_in_place
from storage_api.repository.objects.fence_records import read_record
from storage_api.repository.objects.purged_files.remains import Remains, records_within
from storage_api.repository.objects.verdict import IndexEntry, Sighting, Verdict, judge

Checked = Mapping[str, CheckedRoot | StoreError]
"""The roots that we write, as `Roots.check_ours` gives them."""


@dataclass
class Seen:
    """One object in every root, and in the index."""

    object_root: str
    snapshot: Snapshot
    sightings: dict[str, Sighting] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    roots: dict[str, CheckedRoot] = field(default_factory=dict)
    """Those that could be read."""
    errors: dict[str, StoreError] = field(default_factory=dict)
    """Why each of the others could not."""
    purges: dict[str, PurgeRecord] = field(default_factory=dict)
    file_purges: dict[str, FilePurgeRecord] = field(default_factory=dict)
    default_home: str = ""

    def learn(self, records: Iterable[AnyRecord]) -> None:
        """Add records of purges."""
        for record in records:
            if isinstance(record, FilePurgeRecord):
                self.file_purges[record.job] = record
            else:
                self.purges[record.job] = record

    def head_in(self, root: str | None) -> Head | None:
        """The latest readable version of a root's copy."""
        return self.histories[root].head if root in self.histories else None

    def judge(self, *, accept_loss: bool = False, keep: str | None = None) -> Verdict:
        """The verdict on what was seen."""
        row = self.snapshot.row
        return judge(
            [*self.sightings.values()],
            IndexEntry(row.root, self.snapshot.made) if row else None,
            [*self.purges.values()],
            default_home=self.default_home,
            accept_loss=accept_loss,
            keep=keep,
        )


def look(repo: Repository, object_root: str, checked: Checked | None = None) -> Seen:
    """Read the index, and then each root. Nothing is written but what finishes a commit."""
    checked = repo.roots.check_ours() if checked is None else checked
    with repo.database.reading() as connection:
        snapshot = read_snapshot(connection, object_root)
    seen = Seen(object_root, snapshot, default_home=repo.roots.default().name)
    seen.learn(map(parse_record, snapshot.purges))
    writable = {name: repo.roots.named(name).is_writable for name in checked}
    seen.sightings = {
        name: Sighting(name, writable[name], False, is_indexed=name not in snapshot.unindexed)
        for name in checked
    }
    # Replicas go first, so that a version made meanwhile never makes one seem ahead of its source.
    for name in sorted(checked, key=writable.__getitem__):
        root = checked[name]
        try:
            if isinstance(root, StoreError):
                raise root
            _look_in(repo, root, seen)
        except StoreError as error:
            seen.errors[name] = error
    if seen.purges or seen.file_purges:
        _tell_purges_apart(repo, seen)
        _look_for_remains(seen)
    return seen


def read_copy(
    repo: Repository, root: CheckedRoot, object_root: str, trusted: str | None = None
) -> History:
    """What one root has of an object, once any version that is committed there is finished."""
    found = root.object(object_root)
    history = read_history(found, trusted)
    if history.is_unfinished:
        try:
            root.ocfl.roll_forward(found)
        except CorruptError as error:
            return History(history.head, history.highest + 1, str(error))
        history = read_history(found, trusted)
    if history.head:
        try:
            require_in_place(repo, history.head.inventory.id, found)
        except CorruptError as error:
            return History(None, history.highest, str(error))
    return history


def sighting_of(root: CheckedRoot, history: History) -> Sighting:
    """A copy as the judge takes it."""
    versions = history.head.inventory.versions if history.head else ()
    return Sighting(root.name, root.root.is_writable, True, versions, history.highest)


def _tell_purges_apart(repo: Repository, seen: Seen) -> None:
    """Mark the purges of other installations, and drop those that a person has turned down."""
    main = repo.roots.main.spec.uri
    for job in seen.snapshot.given_up:
        del (seen.purges if job in seen.purges else seen.file_purges)[job]
    for name, sighting in seen.sightings.items():
        here = repo.roots.named(name).spec.uri
        foreign = (job for job, r in seen.purges.items() if not r.was_meant_for(main, here))
        binding = tuple(r for r in seen.file_purges.values() if r.was_meant_for(main, here))
        seen.sightings[name] = replace(
            sighting, foreign_purges=frozenset(foreign), file_purges=binding
        )


def _look_for_remains(seen: Seen) -> None:
    """A backup that is copied over a root brings a purged file back, and leaves the record."""
    for name, root in seen.roots.items():
        sighting, head = seen.sightings[name], seen.head_in(name)
        if head and sighting.file_purges:
            with suppress(StoreError):
                if Remains(root, head.inventory, sighting.file_purges).are_evident():
                    seen.sightings[name] = replace(sighting, has_remains=True)


def _look_in(repo: Repository, root: CheckedRoot, seen: Seen) -> None:
    row, found = seen.snapshot.row, root.object(seen.object_root)
    history = read_copy(repo, root, seen.object_root, row.inventory_digest if row else None)
    fence = None
    with suppress(CorruptError):
        fence = read_record(root.ocfl.fence(found))
    keys = purge_records.stored_for(root.store, seen.object_root)
    known = seen.purges.keys() | seen.file_purges.keys()
    records = purge_records.read(root.store, (keys[job] for job in keys.keys() - known))
    if history.head:
        records += records_within(found, history.head.inventory, known | {r.job for r in records})
    # A disk that was unmounted meanwhile would seem to have lost the object.
    root.check_again()
    if fence and fence.record:
        records.append(fence.record)
    seen.learn(records)
    seen.roots[root.name], seen.histories[root.name] = root, history
    seen.sightings[root.name] = replace(
        sighting_of(root, history),
        is_leaving=bool(fence and fence.moved_to),
        purges=frozenset(keys),
    )
