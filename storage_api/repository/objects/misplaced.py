"""Files that lie in an object's folder or quarantine, but may not be that object's.

An operator can move a file, or a whole object, into the wrong folder. Erasing the folder must not
take the last copy of it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import ArchivedError, CorruptError, NotFoundError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.layout import path_of_id
from ocfl_layout.maintenance import Audit, Outcome
from ocfl_layout.stores import Entry, read_blob
from storage_api.auth.locations import readable
from storage_api.index import queries
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.sighting import Seen


def quarantine_strays(root: CheckedRoot, found: OcflObject, audit: Audit) -> None:
    """Copy to quarantine each file that the inventory does not account for. A move leaves that."""
    repairer = root.ocfl.repairer(found, root.check_again)
    for stray in audit.strays():
        if not stray.path.endswith("/"):
            repairer.keep(stray.path)


def refuse_files_of_others(repo: Repository, seen: Seen, root: CheckedRoot) -> None:
    """Refuse to purge a folder that holds another object, or a file that another object lacks."""
    found = root.object(seen.object_root)
    for entry in _unaccounted_for(seen, root, found):
        with suppress(NotFoundError, ArchivedError):
            if owner := _other_object(found, entry) or _in_need_of(repo, found, entry):
                raise RepositoryError(
                    Code.CONFLICT,
                    f"{readable(found.store.uri(entry.key))} belongs to {owner}, and would be "
                    "erased too. Put it back in its place, or move it out of the root, and try "
                    "again.",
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


def _unaccounted_for(seen: Seen, root: CheckedRoot, found: OcflObject) -> Iterator[Entry]:
    head = seen.head_in(root.name)
    content = head.inventory.manifest.values() if head else ()
    own = {found.key(path) for paths in content for path in paths}
    own |= {found.key(v.name, INVENTORY) for v in (head.inventory.versions if head else ())}
    for folder in (found.path, root.ocfl.quarantine_of(found)):
        for entry in found.store.list(folder):
            if entry.kind == "file" and entry.size and entry.key not in own:
                yield entry


def _other_object(found: OcflObject, entry: Entry) -> str | None:
    """The id of a whole object that lies within this one's folder."""
    folder, _, name = entry.key.rpartition("/")
    is_nested = folder.startswith(found.path + "/") and name == INVENTORY
    if is_nested and found.store.stat(f"{folder}/v1/{INVENTORY}"):
        with suppress(CorruptError):
            blob = read_blob(found.store, entry.key)
            other = Inventory.parse(blob.data if blob else b"", "").id
            return other if path_of_id(other) != found.path else None
    return None


def _in_need_of(repo: Repository, found: OcflObject, entry: Entry) -> str | None:
    """A group that has these bytes in its history, and no intact copy of them."""
    with found.store.read(entry.key) as reading:
        digest = Digesting(reading).drain()
    with repo.database.reading() as connection:
        holders = queries.holders_of(connection, digest)
    for row, content_path in holders:
        if row.object_root != found.path:
            reader = ObjectReader(repo, row, records_damage=False)
            try:
                reader.feed(content_path, digest, lambda chunks, size: sum(map(len, chunks)))
            except RepositoryError as error:
                if error.code is Code.DAMAGED:
                    return f"'{row.path}', which has no other copy of it"
    return None
