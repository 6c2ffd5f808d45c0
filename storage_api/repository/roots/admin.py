"""Adding, moving and removing roots, and choosing the one for new objects."""

from contextlib import suppress

from ocfl_layout import Store
from ocfl_layout.errors import StoreError
from ocfl_layout.maintenance import MaintainedRoot, Outcome, is_object_root, survey_layout
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import readable
from storage_api.index import queries, writes
from storage_api.index.storage import copies, root_problems
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.totals import recount
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import MAIN, RootList, RootSpec, new_root_id
from storage_api.repository.core.context import Repository
from storage_api.repository.core.copied_database import note_database_file
from storage_api.repository.core.main_root import is_elsewhere
from storage_api.repository.core.reserve import keep_reserve
from storage_api.repository.core.root_descriptor import (
    RootRecord,
    create_root,
    overwrite_record,
    read_record,
)
from storage_api.repository.core.root_handle import Root, open_root_store
from storage_api.repository.core.root_registry import refuse_overlap
from storage_api.repository.core.task import Progress
from storage_api.repository.objects import purge_records
from storage_api.repository.reindex.mount_scanner import survey_mount
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.reindex.run import Reindexed
from storage_api.repository.sealing.auditing import repairable_seals
from storage_api.repository.sealing.copying import copy_seals


def add_root(repo: Repository, caller: Caller, spec: RootSpec, progress: Progress) -> Reindexed:
    """Add a replica or a writable root: an empty place, or one that this repository wrote."""
    caller.require(Scope.ADMIN, "")
    refuse_class_off_s3(spec)
    repo.roots.refresh()
    # After a recovery from a replica, an operator may add again the roots that it already lists.
    if spec in (root.spec.model_copy(update={"id": ""}) for root in repo.roots.all()[1:]):
        repo.roots.named(spec.name).check()
        return Reindexed()
    repo.roots.refuse_clash(spec)
    ocfl = MaintainedRoot(open_root_store(spec))
    record = _record_if_ours(repo, spec, ocfl.store)
    new = spec.model_copy(update={"id": new_root_id()})

    def add(listed: RootList) -> RootList:
        roots = _as_default(listed.roots, None) if spec.default else listed.roots
        former = [s for s in listed.former if not (record and s.id == record.root_id)]
        return listed.changed(roots=[*roots, new], former=former)

    if record:
        overwrite_record(ocfl, repo.descriptor, new.id, repo.roots.listed)
    create_root(ocfl, repo.descriptor, new.id, repo.roots.listed)
    keep_reserve(ocfl.store)
    repo.roots.change(add)
    if record and survey_layout(ocfl.store).objects:
        return reindex(repo, progress, accept_loss=False)
    purge_records.exchange(repo, repo.roots.reachable())
    if record is None:
        purge_records.give_to_new_root(repo, repo.roots.named(spec.name).check())
    with repo.database.writing() as connection:
        indexed_roots.mark_unindexed(connection, remove=[spec.name])
    return Reindexed()


def refuse_class_off_s3(spec: RootSpec) -> None:
    """Refuse a storage class for a root that can have none."""
    if spec.storage_class and not spec.uri.startswith("s3://"):
        raise RepositoryError(Code.INVALID_REQUEST, "Only a root on S3 has a storage class.")


def set_default(repo: Repository, caller: Caller, name: str) -> None:
    """Send new objects to a writable root."""
    caller.require(Scope.ADMIN, "")
    if not repo.roots.named(name).is_writable:
        raise RepositoryError(Code.CONFLICT, f"The root '{name}' is not a writable one.")
    repo.roots.change(lambda listed: listed.changed(roots=_as_default(listed.roots, name)))


def set_address(repo: Repository, caller: Caller, moved: RootSpec, progress: Progress) -> Reindexed:
    """Record that a root is at a new address, and index it there. It keeps its name and role."""
    caller.require(Scope.ADMIN, "")
    if moved.name == MAIN:
        _take_over(repo, moved)
        return reindex(repo, progress, accept_loss=False)
    refuse_class_off_s3(moved)
    others = [root.spec for root in repo.roots.all(fresh=True) if root.name != moved.name]
    refuse_overlap(moved, others, repo.settings)
    ocfl = MaintainedRoot(open_root_store(moved))
    if moved.mount:
        survey_mount(ocfl.store)
    else:
        _adopt_address(repo, moved, ocfl)

    def move(listed: RootList) -> RootList:
        return listed.changed(roots=[moved if s.id == moved.id else s for s in listed.roots])

    # What is there may be an older copy of the root.
    with repo.database.writing() as connection:
        indexed_roots.mark_unindexed(connection, add=[moved.name])
    repo.roots.change(move)
    return reindex(repo, progress, accept_loss=False)


def remove_root(repo: Repository, caller: Caller, name: str, *, force: bool = False) -> bool:
    """Stop using a root, deleting nothing in it. A writable one must first be emptied.

    Returns whether only the index says that it is not needed, because it could not be read.
    """
    caller.require(Scope.ADMIN, "")
    if name == MAIN:
        raise RepositoryError(Code.CONFLICT, "The main root cannot be removed.")
    root = repo.roots.named(name)
    is_checked = root.is_ours and not force and root.spec.uri not in repo.roots.listed.off_limits
    is_read = False
    if is_checked:
        # It may hold what the index does not know of, if a backup has been restored.
        with suppress(StoreError):
            root.check()
            reindex(repo, Progress(), accept_loss=False)
            copy_seals(repo)
            is_read = True
    if root.is_writable:
        _refuse_unless_emptied(repo, root)
    if is_checked and (why := _why_needed(repo, root, is_read)):
        way_out = "Bring it back if it is away, and run `storage-api verify --repair`. To give it "
        way_out += "up all the same, add --force."
        raise RepositoryError(Code.CONFLICT, f"The root '{name}' {why}. {way_out}")

    def remove(listed: RootList) -> RootList:
        roots = [spec for spec in listed.roots if spec.id != root.spec.id]
        return listed.changed(roots=roots, removed=sorted({*listed.removed, root.spec.id}))

    repo.roots.change(remove)
    if root.is_mount:
        writes.forget_root(repo.database, name)
        recount(repo.database)
    return is_checked and not is_read


def _as_default(specs: list[RootSpec], name: str | None) -> list[RootSpec]:
    """The main root is the default while no other is."""
    return [specs[0], *(s.model_copy(update={"default": s.name == name}) for s in specs[1:])]


def _record_if_ours(repo: Repository, spec: RootSpec, store: Store) -> RootRecord | None:
    """The record of what is at a root's address, unless that must not be written to."""
    record, listed = read_record(store), repo.roots.listed
    if record is None:
        return None
    if record.descriptor != repo.descriptor:
        message = f"{spec.uri} is another repository's root. It can only be mounted."
        if record.listed and record.listed.main.uri == listed.main.uri:
            message += (
                " It names our main root as its own, though. If that root's record was written by "
                "hand, delete both storage-api*.json there, and the database. Then set "
                f"STORAGE_API_ROOT to {readable(spec.uri)}, and run `storage-api status`."
            )
        raise RepositoryError(Code.CONFLICT, message)
    other = next((s for s in listed.roots if s.id == record.root_id and s.name != spec.name), None)
    if other and not is_elsewhere(listed, other, store):
        message = f"{spec.uri} is the root '{other.name}'. If that has moved, run "
        message += f"`storage-api root set {other.name} {readable(spec.uri)}`."
        raise RepositoryError(Code.CONFLICT, message)
    theirs = record.listed
    is_listed_there = theirs and any(s.uri == spec.uri for s in theirs.roots[1:])
    if theirs and is_listed_there and is_elsewhere(listed, theirs.main, repo.roots.main.store):
        message = f"{spec.uri} belongs to the installation at {readable(theirs.main.uri)}."
        raise RepositoryError(Code.CONFLICT, message)
    if spec.uri in listed.off_limits:
        message = f"{spec.uri} belongs to the installation at {readable(listed.original or '')}."
        raise RepositoryError(Code.CONFLICT, message)
    return record


def _adopt_address(repo: Repository, moved: RootSpec, ocfl: MaintainedRoot) -> None:
    record = _record_if_ours(repo, moved, ocfl.store)
    if record is None:
        raise RepositoryError(
            Code.NOT_FOUND,
            f"There is no storage root at {readable(moved.uri)}. Is its disk mounted? To fill an "
            f"empty disk, mount it at the old address. Then run `storage-api root refill "
            f"{moved.name}`.",
        )
    other = repo.roots.listed.with_id(record.root_id or moved.id)
    if other and other.id != moved.id:
        message = f"{readable(moved.uri)} is a copy of the root '{other.name}', not '{moved.name}'."
        raise RepositoryError(Code.CONFLICT, message)
    ocfl.prove_conditional_writes()
    overwrite_record(ocfl, repo.descriptor, moved.id, repo.roots.listed)


def _take_over(repo: Repository, moved: RootSpec) -> None:
    if moved.uri != repo.roots.main.spec.uri:
        raise RepositoryError(
            Code.CONFLICT,
            f"The main root is the one that STORAGE_API_ROOT names. Set that to "
            f"{readable(moved.uri)} first.",
        )
    repo.roots.take_over()
    note_database_file(repo.database, moved.uri, insist=True)


def _refuse_unless_emptied(repo: Repository, root: Root) -> None:
    with repo.database.reading() as connection:
        held = queries.first_path_in(connection, root.name)
    if held:
        message = f"The root '{root.name}' still holds '{held}'. Migrate it first. If the root's "
        message += f"disk is lost, run `storage-api root refill {root.name}` before that."
        raise RepositoryError(Code.CONFLICT, message)
    # A purge's fence is all that shows that the other roots are still to be cleared.
    with suppress(StoreError):
        if root.check().ocfl.fences():
            message = f"A move or a purge in '{root.name}' is unfinished. Finish it first."
            raise RepositoryError(Code.CONFLICT, message)


def _why_needed(repo: Repository, root: Root, is_read: bool) -> str | None:
    """Why a root may have the only good copy of something, if it may."""
    with repo.database.reading() as connection:
        if root.name in indexed_roots.unindexed(connection):
            return "has not been indexed, so it may hold objects that no other root has"
        needed = copies.first_needed_from(connection, root.name)
        found = root_problems.in_roots(connection, [root.name])
    unknown = (p for p in found if is_object_root(p.key) and p.outcome is not Outcome.PURGED)
    sealed = repairable_seals(repo)
    needed = needed or next((p.path or p.key for p in unknown if p.key not in sealed), None)
    if needed:
        return f"may have the only intact copy of '{needed}'"
    return (
        "cannot be read, so it is not known to be empty"
        if root.is_writable and not is_read
        else None
    )
