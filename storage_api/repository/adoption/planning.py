"""Comparing a mounted object with what the repository has, to find what is left to copy."""

from collections.abc import Container
from dataclasses import dataclass, field

from ocfl_layout import Head, Inventory
from ocfl_layout.digests import Digesting, digest_of
from ocfl_layout.layout import path_of_id
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.rows import Update
from storage_api.index.storage import copies, purges
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.purge_record import FilePurgeRecord, file_purges_in, parse_record
from storage_api.model.seal import SEAL_IDS
from storage_api.model.version_state import ADOPTED_FOLDER, times_of
from storage_api.repository.adoption.original import Original, is_continued_by
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Task
from storage_api.repository.objects.loading import load
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.parents import refuse_inside_group
from storage_api.repository.objects.purged_files.histories import (
    has_returned,
    is_of,
    is_rewritten_as,
    number_of,
)
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.sighting import Checked, Seen, look
from storage_api.repository.objects.sizes import Sizes
from storage_api.repository.objects.state_reader import StateReader
from storage_api.repository.objects.write_rules import Limits


class PurgedError(Exception):
    """The object was adopted, with every version that it has now, and has since been purged."""


class ElsewhereError(RepositoryError):
    """The object with its id is at another path, which the caller may not be allowed to know."""

    def __init__(self, object_id: str, path: str) -> None:
        super().__init__(Code.CONFLICT, f"another object has the same id, {object_id}.")
        self.path = path


@dataclass
class Plan:
    """What is to be done for one object."""

    path: str
    original: Original
    root: Root
    ours: Head | None
    """Our copy's head, if we have one."""
    update: Update
    """The original's versions, as the index is to have them."""
    held: int = 0
    """How many of those our copy has."""
    read_back: int = 0
    """How many of those have been read back, and have had no problem since."""
    extras: list[str] = field(default_factory=list)
    """Those of the original's that none of our versions has."""
    left_out: list[Fault] = field(default_factory=list)
    """What the original refers to, and does not hold."""
    is_purged_from: bool = False
    """Whether a file that the original has was purged from our copy."""

    @property
    def has_work(self) -> bool:
        return self.held < self.original.length or bool(self.extras)

    @property
    def is_tombstone(self) -> bool:
        return self.update.versions[-1].deleted


def plan_for(repo: Repository, path: str, original: Original, checked: Checked, task: Task) -> Plan:
    """Refuse an object that cannot go to this path. Nothing is written to a root."""
    _refuse_path(repo, path, original)
    seen = look(repo, original.object_root, checked)
    ours, root = _our_copy(repo, path, original, seen, checked, task)
    update = Update(path, root.name, original.object_root, original.head)
    reader = StateReader(original.found, original.inventory, sizes=lambda: original.sizes)
    sizes = Sizes(original.inventory, [original.found])
    for number, version in enumerate(original.inventory.versions, 1):
        state = reader.state_at(number)
        update.add(number, sizes.corrected(state) if is_ours(version) else state)
    plan = Plan(path, original, root, ours, update, left_out=reader.warnings)
    records = _file_purges(repo, ours.inventory) if ours else _made_in_a_lost_copy(seen, original)
    purged = {digest for record in records for digest in record.digests}
    plan.extras = _extras_lacking(original, ours, purged, task)
    if ours:
        _compare(repo, plan, ours, records)
    else:
        plan.is_purged_from = bool(records)
    if plan.has_work:
        if not plan.is_tombstone:
            refuse_inside_group(repo, path)
        limits, new = Limits.on(repo, path), original.content_after(plan.held)
        limits.refuse_locked()
        arriving = {original.audit.content[at] for at in new}
        limits.refuse_large((p, b.size) for p, b in state.binaries.items() if b.digest in arriving)
    return plan


def size_to_copy(plan: Plan) -> int:
    """The bytes that an object is to gain."""
    original = plan.original
    return sum(original.files[p].size for p in (*original.content_after(plan.held), *plan.extras))


def _refuse_path(repo: Repository, path: str, original: Original) -> None:
    if not path:
        message = "it cannot become the repository's root. Give a destination below that."
        raise RepositoryError(Code.INVALID_PATH, message)
    repo.settings.path_limits.check(paths.checked(path))
    repo.roots.refuse_mounted(path)
    inventory = original.inventory
    if inventory.id.startswith(repo.descriptor.id_prefix + SEAL_IDS):
        message = f"its id, {inventory.id}, is of the kind that this repository's event log uses."
        raise RepositoryError(Code.CONFLICT, message)
    if (own := repo.path_of(inventory.id)) and own != path:
        raise RepositoryError(
            Code.CONFLICT,
            f"its id, {inventory.id}, is the one that this repository gives to '{own}', so it can "
            "be adopted only at that path.",
        )
    # On S3, it and an import at that path would commit under different names, and both would win.
    if own and inventory.name_of(1) != "v1":
        message = "its id is one of this repository's own, and its version names are zero-padded."
        raise RepositoryError(Code.CONFLICT, message)


def _our_copy(
    repo: Repository, path: str, original: Original, seen: Seen, checked: Checked, task: Task
) -> tuple[Head | None, Root]:
    row = seen.snapshot.row
    if (row is None and any(s.highest for s in seen.sightings.values())) or seen.purges:
        account = reconcile(repo, original.object_root, checked)
        seen, row = account.seen, account.row
    if row is None:
        _refuse_unless_absent(seen, original)
    elif row.path != path:
        raise ElsewhereError(original.inventory.id, row.path)
    elif _is_unchanged(repo, row, seen, original):
        return original.head, repo.roots.named(row.root)
    with repo.database.reading() as connection:
        is_indexed = queries.object_at(connection, path) is not None
    loaded = load(repo, path, task) if is_indexed else None
    if loaded is None or loaded.head is None:
        return None, repo.roots.default()
    if loaded.object_root != original.object_root:
        raise path_taken(path)
    return loaded.head, loaded.root


def _is_unchanged(repo: Repository, row: ObjectRow, seen: Seen, original: Original) -> bool:
    """Most objects of a later run. Loading each, as for a write, would sync its folders."""
    head = seen.head_in(row.root)
    if head is None or head.damage or not head.published or head.data != original.head.data:
        return False
    is_indexed = row.inventory_digest == digest_of(head.data)
    return is_indexed and _versions_read_back(repo, row.path, row.root) == original.length


def _versions_read_back(repo: Repository, path: str, root: str) -> int:
    with repo.database.reading() as connection:
        home = [copy for copy in copies.copies_of(connection, path) if copy.root == root]
    return home[0].checked_version if home and not home[0].outcome else 0


def path_taken(path: str) -> RepositoryError:
    """The refusal for an object whose path another has."""
    return RepositoryError(Code.CONFLICT, f"another object is at '{path}'.")


def _refuse_unless_absent(seen: Seen, original: Original) -> None:
    history = original.inventory.versions
    for record in seen.purges.values():
        is_foreign = all(record.job in s.foreign_purges for s in seen.sightings.values())
        if record.covers(history) and is_foreign:
            message = "another installation has purged it, perhaps in a rehearsal, and a root here "
            raise RepositoryError(Code.CONFLICT, message + "has the record of that.")
        if record.covers(history):
            raise PurgedError
        # A purge knows an object by its id and the time of its first version.
        if record.covers_times(times_of(history[:1])):
            message = "an object with its id was purged here, and it differs from that one."
            raise RepositoryError(Code.CONFLICT, message)
    for name, sighting in seen.sightings.items():
        if sighting.highest:
            message = f"the root '{name}' has something in its place. {Phrase.REPAIR}"
            raise RepositoryError(Code.DAMAGED, message)
        if name in seen.errors and sighting.is_writable and not sighting.is_indexed:
            message = f"it may be in the root '{name}', which has not been indexed and cannot be "
            raise RepositoryError(Code.STORAGE_ERROR, message + f"read. {seen.errors[name]}")


def _file_purges(repo: Repository, inventory: Inventory) -> list[FilePurgeRecord]:
    """Those that have been made in a history."""
    if not any(map(file_purges_in, inventory.versions)):
        return []
    with repo.database.reading() as connection:
        records = map(parse_record, purges.at(connection, path_of_id(inventory.id)).values())
    of_files = (record for record in records if isinstance(record, FilePurgeRecord))
    return [record for record in of_files if number_of(record, inventory.versions)]


def _made_in_a_lost_copy(seen: Seen, original: Original) -> list[FilePurgeRecord]:
    """The purges of files from an object that was adopted before, and that no root has now."""
    history = original.inventory.versions
    binding = {r.job: r for sighting in seen.sightings.values() for r in sighting.file_purges}
    records = [record for record in binding.values() if is_of(record, history)]
    if any(has_returned(record, history) for record in records):
        raise RepositoryError(
            Code.CONFLICT,
            "our copy has been lost, and adopting it again would bring back a file that was purged "
            "from it. Restore our copy from a backup, or import the other files from the mount.",
        )
    return records


def _compare(repo: Repository, plan: Plan, ours: Head, records: list[FilePurgeRecord]) -> None:
    theirs, mine = plan.original.inventory, ours.inventory
    is_alike = is_continued_by(theirs, mine) or is_continued_by(mine, theirs)
    plan.is_purged_from = not is_alike and is_rewritten_as(theirs.versions, mine.versions, records)
    if not (is_alike or plan.is_purged_from):
        raise RepositoryError(
            Code.CONFLICT,
            f"it has been changed on both sides, and was left alone: it is at {theirs.head.name} "
            f"in the mount, and at {mine.head.name} in '{plan.path}'. To keep the mount's files, "
            "run `storage-api reindex`, so that the mount shows them, and import them from it. Its "
            "versions cannot be adopted, so every run will say this.",
        )
    plan.held = min(plan.original.length, len(mine.versions))
    plan.read_back = _versions_read_back(repo, plan.path, plan.root.name)


def _extras_lacking(
    original: Original, ours: Head | None, purged: Container[str], task: Task
) -> list[str]:
    if not (original.extras and (ours or purged)):
        return sorted(original.extras)
    versions = ours.inventory.versions if ours else ()
    kept = {file for version in versions for file in version.files().items()}
    lacking = []
    for path, entry in sorted(original.extras.items()):
        task.check()
        with original.found.store.read(entry.key) as reading:
            digest = Digesting(reading, original.inventory.digest_algorithm).drain()
        if (ADOPTED_FOLDER + path, digest) not in kept and digest not in purged:
            lacking.append(path)
    return lacking
