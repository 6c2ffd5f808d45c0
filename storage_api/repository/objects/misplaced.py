"""Files that lie in an object's folder or quarantine, but may not be that object's.

An operator can move a file, or a whole object, into the wrong folder. Erasing the folder must not
take the last copy of it.
"""

from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from itertools import chain

from ocfl_layout import Inventory, OcflObject, Store
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import ArchivedError, CorruptError, NotFoundError, StoreError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Audit, Outcome
from ocfl_layout.stores import Entry, read_blob
from storage_api.auth.locations import readable
from storage_api.index import queries
from storage_api.index.storage import copies
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.sighting import Seen


def quarantine_strays(
    repo: Repository, root: CheckedRoot, found: OcflObject, audit: Audit, intact: Audit
) -> None:
    """Copy to quarantine each file that is not the object's, or not as in its `intact` copy.

    A move leaves the quarantine where it is.
    """
    with repo.database.reading() as connection:
        wrong = set(copies.wrong_files_in(connection, root.name, found.path))
    files = [stray.path for stray in audit.strays() if not stray.path.endswith("/")]
    files += [
        path
        for path in audit.content
        if found.key(path) in wrong or audit.size(path) not in (0, intact.size(path))
    ]
    repairer = root.ocfl.repairer(found, root.check_again)
    for path in files:
        repairer.keep(path)


def find_misplaced(
    repo: Repository, size: int, algorithm: str, digest: str
) -> tuple[Store, str] | None:
    """Some bytes, if they lie in a quarantine, or where an audit has found the wrong ones."""
    for root in repo.roots.reachable():
        with repo.database.reading() as connection:
            wrong = copies.wrong_files_in(connection, root.name)
        with suppress(StoreError):
            in_objects = filter(None, map(root.store.stat, wrong))
            for entry in chain(root.store.list(root.ocfl.quarantine), in_objects):
                if (entry.kind, entry.size) == ("file", size):
                    with suppress(StoreError), root.store.read(entry.key) as reading:
                        if Digesting(reading, algorithm).drain() == digest:
                            return root.store, entry.key
    return None


def refuse_files_of_others(
    repo: Repository, seen: Seen, root: CheckedRoot, thorough: Task | None = None
) -> None:
    """Refuse to purge a folder that holds another object, or a file that another object lacks.

    With a `thorough` task, its own files are read too: another's may have been moved over one.
    """
    found, head = root.object(seen.object_root), seen.head_in(root.name)
    manifest = head.inventory.manifest if head else {}
    own = {found.key(path): digest for digest, paths in manifest.items() for path in paths}
    for entry in _files_of(seen, root, found):
        if thorough:
            thorough.check()
        elif entry.key in own:
            continue
        with suppress(NotFoundError, ArchivedError):
            owner = None if entry.key in own else _other_object(found, entry)
            if owner := owner or _in_need_of(repo, found, entry, own.get(entry.key)):
                raise _belongs_to(owner, found.store.uri(entry.key))


def refuse_if_needed(repo: Repository, store: Store, key: str, purged: Container[str]) -> None:
    """Refuse to erase a file that is not of `purged` bytes, if a group has no other copy."""
    with suppress(NotFoundError, ArchivedError), store.read(key) as reading:
        digests = _digests_of(reading)
        if not any(digest in purged for digest in digests) and (owner := _lacking(repo, digests)):
            raise _belongs_to(owner, store.uri(key))


def _belongs_to(owner: str, uri: str) -> RepositoryError:
    return RepositoryError(
        Code.CONFLICT,
        f"{readable(uri)} belongs to {owner}, and would be erased too. Put it back in its place, "
        "or move it out of the root, and try again.",
    )


def refuse_later_object(seen: Seen, root: CheckedRoot) -> None:
    """A backup that was copied over a root puts the purged object among a later one's files."""
    sighting, head = seen.sightings[root.name], seen.head_in(root.name)
    if head is None:
        return
    found = root.object(seen.object_root)
    audit, folder = Audit(found, head.inventory, strict=True), readable(found.store.uri(found.path))
    names = [version.name for version in head.inventory.versions]
    if later := [name for name in names if audit.is_rival(name)]:
        purged = [*(name for name in names if name not in later), f"{INVENTORY}*"]
        raise RepositoryError(
            Code.DAMAGED,
            f"{folder} holds parts of a purged object, and {', '.join(later)} of a later one. Move "
            f"{' and '.join(purged)} out of that folder, and repair again.",
        )
    done_here = (record for job, record in seen.purges.items() if job in sighting.purges)
    if not any(record.covers(sighting.history) for record in done_here):
        return
    strays = (stray.path for stray in audit.strays() if not stray.path.endswith("/"))
    findings = map(audit.check_content, audit.content)
    changed = (f.path for f in findings if f and f.outcome is Outcome.CORRUPT)
    if file := next(chain(strays, changed), None):
        raise RepositoryError(
            Code.DAMAGED,
            f"{folder} holds a purged object, and files that were not that object's, such as "
            f"{file}. Move those out of the root, and repair again.",
        )


def _files_of(seen: Seen, root: CheckedRoot, found: OcflObject) -> Iterator[Entry]:
    head = seen.head_in(root.name)
    records = {found.key(v.name, INVENTORY) for v in (head.inventory.versions if head else ())}
    for folder in (found.path, root.ocfl.quarantine_of(found)):
        for entry in found.store.list(folder):
            if entry.kind == "file" and entry.size and entry.key not in records:
                yield entry


def _other_object(found: OcflObject, entry: Entry) -> str | None:
    """The id of a whole object that lies within this one's folder."""
    folder, _, name = entry.key.rpartition("/")
    is_nested = folder.startswith(found.path + "/") and name == INVENTORY
    if is_nested:
        with suppress(CorruptError):
            blob = read_blob(found.store, entry.key)
            other = Inventory.parse(blob.data if blob else b"", "")
            is_whole = found.store.stat(f"{folder}/{other.name_of(1)}/{INVENTORY}")
            return other.id if is_whole and path_of_id(other.id) != found.path else None
    return None


def _in_need_of(repo: Repository, found: OcflObject, entry: Entry, own: str | None) -> str | None:
    """A group that has no intact copy of these bytes, unless they have their `own` digest here."""
    with found.store.read(entry.key) as reading:
        digests = _digests_of(reading)
    return None if own and own.lower() in digests else _lacking(repo, digests, found.path)


def _digests_of(chunks: Iterable[bytes]) -> tuple[str, str]:
    """Ours, and the one by which an adopted object may know the same bytes."""
    hashing = Digesting(chunks, also=["sha512"])
    return hashing.drain(), hashing.digests["sha512"]


def _lacking(repo: Repository, digests: Iterable[str], apart_from: str = "") -> str | None:
    with repo.database.reading() as connection:
        holders = [(d, *holder) for d in digests for holder in queries.holders_of(connection, d)]
    for digest, row, content_path in holders:
        if row.object_root != apart_from:
            reader = ObjectReader(repo, row, records_damage=False)
            try:
                reader.feed(content_path, digest, lambda chunks, size: sum(map(len, chunks)))
            except RepositoryError as error:
                if error.code is Code.DAMAGED:
                    return f"'{row.path}', which has no other copy of it"
    return None
