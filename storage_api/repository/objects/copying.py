"""Giving a root the versions of an object that it lacks, by the commit protocol."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from ocfl_layout import Head, Inventory, OcflObject
from ocfl_layout.errors import AbandonedError, ConflictError, OcflError, StoreError
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Audit, CopiedVersion, Finding
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.internal import for_each_file
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, purges
from storage_api.index.storage import replication as lagging
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.purge_record import FilePurgeRecord, parse_record
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects.addresses import claim, note_of
from storage_api.repository.objects.metadata import is_ours
from storage_api.repository.objects.purged_files.histories import returned_to
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.verdict import is_start_of

_HAS_A_PURGED_FILE = (
    "the history to be copied still has a file that was purged. If no root has the version that "
    "purged it, run `storage-api resolve PATH --keep main`, which purges it again"
)


def catch_up(repo: Repository, row: ObjectRow, target: CheckedRoot, task: Task) -> int:
    """Copy in the indexed versions that a root lacks, and record it. Returns how many that was."""
    source = ObjectReader(repo, row, excluding=target.name)
    copied = copy_versions(source, ObjectReader(repo, row).inventory_of, row.head, target, task)
    with repo.database.writing() as connection:
        lagging.record_versions(connection, [row], target.name)
        if copied:
            copies.clear_missing(connection, row.path, target.name, row.head - copied)
            detail = f"The copy in '{target.name}' was brought up to v{row.head}."
            facts = Facts(f"v{row.head}", target.name)
            events.record(connection, "replication", row.path, events.SYSTEM, detail, facts=facts)
    return copied


def copy_versions(
    source: ObjectReader,
    inventory_of: Callable[[int], Head],
    length: int,
    target: CheckedRoot,
    task: Task,
) -> int:
    """Make a root's copy `length` versions long. Returns how many versions were added.

    Each file is checked against its digest on the way, so damage is never copied.
    """
    wanted = inventory_of(length).inventory
    found = target.ocfl.object(wanted.id)
    copied, reached, retries = 0, 0, Retries(AFTER_A_RACE)
    while True:
        head = target.ocfl.roll_forward(found)
        held = head.inventory.versions[:length] if head else ()
        if not is_start_of(held, wanted.versions):
            uri = found.store.uri(found.path)
            raise RepositoryError(Code.DAMAGED, f"{uri} holds another history of this object.")
        # A race that leaves the copy further on was not in vain, however many versions there are.
        if len(held) > reached:
            reached, retries = len(held), Retries(AFTER_A_RACE)
        try:
            for number in range(len(held) + 1, length + 1):
                copy_version(source, inventory_of(number), wanted, target, task)
                copied += 1
            return copied
        except ConflictError as error:
            # Another worker has copied the same version: go on from where it got to.
            if not retries.may_retry(error):
                raise


def copy_version(
    source: ObjectReader,
    head: Head,
    whole: Inventory,
    target: CheckedRoot,
    task: Task,
    fence: bytes | None = None,
) -> None:
    """Commit one version of the history `whole` in a root, behind the caller's `fence` if any."""
    with target.ocfl.copy_version(head, owner=task.id, fence=fence) as version:
        # The work folder came first, so either this sees a purge, or the purge ends the attempt.
        refuse_purged_files(source.repo, whole, target)
        try:
            _copy_content(source, version, target, task)
        except (OcflError, RepositoryError):
            # If the file has just been purged, this error would record its name.
            refuse_purged_files(source.repo, whole, target)
            raise
        # A history that is being set aside goes to a folder of its own, and needs no note.
        row, is_same_object = source.row, path_of_id(whole.id) == source.row.object_root
        note = note_of(source.repo, row) if is_same_object else None
        if note and len(head.inventory.versions) == 1:
            claim(source.repo, target, [(row.path, row.object_root)])
        version.prepare(note, foreign_sidecar(source.best_copy(version.name), head.inventory))
        target.check_again()
        version.commit()


def foreign_sidecar(found: OcflObject, inventory: Inventory) -> bytes | None:
    """The sidecar of an inventory's head version as it is stored, if another system wrote it."""
    if not is_ours(inventory.head):
        with suppress(StoreError):
            blob = read_blob(found.store, found.key(inventory.head.name, inventory.sidecar_name))
            return blob.data if blob else None
    return None


def refuse_purged_files(repo: Repository, inventory: Inventory, target: CheckedRoot) -> None:
    """Refuse to write to a root from a history that has a file which was purged from it."""
    addresses = repo.roots.main.spec.uri, target.root.spec.uri
    with repo.database.reading() as connection:
        texts = purges.at(connection, path_of_id(inventory.id))
        kept = [text for job, text in texts.items() if not purges.is_given_up(connection, job)]
    records = (r for r in map(parse_record, kept) if isinstance(r, FilePurgeRecord))
    if returned_to(inventory.versions, (r for r in records if r.was_meant_for(*addresses))):
        raise AbandonedError(_HAS_A_PURGED_FILE)


def read_back(
    audit: Audit, task: Task, *, remote: bool, verified: frozenset[str] = frozenset()
) -> list[Finding]:
    """Check a copy's inventories, and read every file of it that is not yet `verified`."""
    findings = audit.check_records()

    def check(file: str) -> None:
        task.check()
        if finding := audit.check_content(file):
            findings.append(finding)

    # What was read a moment ago must still be there.
    unread = [file for file in audit.content if file not in verified or not audit.lists(file)]
    for_each_file(unread, check, size=audit.size, remote=remote)
    return findings


def _copy_content(
    source: ObjectReader, version: CopiedVersion, target: CheckedRoot, task: Task
) -> None:
    first = source.best_copy(version.name)
    sizes: dict[str, int] = {}
    with suppress(StoreError):
        sizes = {entry.key: entry.size for entry in first.store.list(first.key(version.name))}

    def copy(path: str) -> None:
        def add(chunks: Iterable[bytes], size: int) -> None:
            version.add(path, task.checking(chunks), size=size)

        try:
            source.feed(path, version.content[path], add)
        except RepositoryError as error:
            raise RepositoryError(error.code, f"{path}: {error.message}") from error

    remote = not (first.store.renames and target.store.renames)
    for_each_file(
        version.content, copy, size=lambda path: sizes.get(first.key(path), 0), remote=remote
    )
