"""Making a root again on an empty disk, and filling it from the other copies."""

from collections.abc import Callable
from contextlib import closing, suppress

from ocfl_layout import OcflObject, Store
from ocfl_layout.errors import OcflError
from ocfl_layout.inventory import timestamp
from ocfl_layout.maintenance import MaintainedRoot, read_history, survey_layout
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import readable
from storage_api.index.database import Database
from storage_api.index.log import seals
from storage_api.index.storage import copies
from storage_api.index.storage import replication as lagging
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.storage.snapshots import read_snapshot
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.roots import MAIN, RootList, RootSpec
from storage_api.repository.core.context import Repository
from storage_api.repository.core.main_root import main_root_spec
from storage_api.repository.core.reserve import keep_reserve
from storage_api.repository.core.root_descriptor import (
    Descriptor,
    create_root,
    has_lost_its_record,
    overwrite_record,
    read_record,
    refuse_unsuitable,
)
from storage_api.repository.core.root_handle import open_root_store
from storage_api.repository.core.task import Task
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.replication import ReplicationResult, update_copies
from storage_api.repository.sealing.copying import copy_seals
from storage_api.repository.sealing.stored import folder_of
from storage_api.settings import Settings

_MOVE_REMAINS = (
    "If it is what is left of this root, move all of it somewhere else, and refill again. Keep it "
    "until nothing is reported missing."
)


def recreate_main(settings: Settings) -> None:
    """Make the main root again, from the database's list. The repository can then be opened."""
    spec = main_root_spec(settings)
    with suppress(RepositoryError):
        if read_record(open_root_store(spec)):
            return
    with closing(Database(settings.database)) as database:
        with database.reading() as connection:
            listed = indexed_roots.read_list(connection)
            prefix = indexed_roots.read_id_prefix(connection)
        if listed is None or prefix is None:
            raise RepositoryError(
                Code.NOT_FOUND,
                "The database does not say which repository this is. Set STORAGE_API_ROOT to a "
                "replica or another of its roots instead, which then becomes the main root. If "
                'there is none, see "A root\'s record is lost" in the manual.',
            )
        main = spec.model_copy(update={"id": listed.main.id})
        descriptor = Descriptor(prefix, listed.repository)
        _recreate(database, descriptor, main, lambda: listed.refilling(main.id))


def refill(repo: Repository, caller: Caller, name: str, task: Task) -> ReplicationResult:
    """Give a root every object that belongs in it. Given again, it goes on where it stopped."""
    caller.require(Scope.ADMIN, "")
    root, listed = repo.roots.named(name), repo.roots.listed
    with repo.database.reading() as connection:
        was_unindexed = name != MAIN and name in indexed_roots.unindexed(connection)
        is_of_another = indexed_roots.is_of_another(connection, repo.descriptor.created)
    if is_of_another:
        raise _of_another_repository(repo.roots.main.spec)
    if root.is_mount:
        raise RepositoryError(Code.READ_ONLY, f"The root '{name}' is mounted read-only.")

    def count_the_refill() -> RootList:
        repo.roots.change(lambda listed: listed.refilling(root.spec.id))
        return repo.roots.listed

    if name != MAIN and root.spec.uri not in listed.off_limits:
        _recreate(repo.database, repo.descriptor, root.spec, count_the_refill)
    root.check()
    faults = reindex(repo, task.progress, accept_loss=False).faults
    with repo.database.reading() as connection:
        chosen = [copy for copy in lagging.lagging_under(connection, "") if copy.root == name]
        is_accounted_for = name not in indexed_roots.unindexed(connection)
    result = update_copies(repo, task, chosen)
    copy_seals(repo, task.check)
    if not is_accounted_for:
        # An object that could not be judged may belong in this root.
        result.failures += (fault for fault in faults if fault.code != Code.DAMAGED)
    if root.is_writable and was_unindexed:
        cause = f"The root '{name}' had not been indexed, so nothing is known of any object that "
        result.warnings.append(Fault("not_indexed", cause + "was only there."))
    return result


def _recreate(
    database: Database, descriptor: Descriptor, spec: RootSpec, new_list: Callable[[], RootList]
) -> None:
    """A root that is there is left as it is, and so is anything that is not ours."""
    ocfl = MaintainedRoot(open_root_store(spec))
    is_unmarked = has_lost_its_record(ocfl.store)
    found = None if is_unmarked else read_record(ocfl.store)
    if (found and found.descriptor != descriptor) or (
        is_unmarked and not _may_be_ours(database, descriptor, spec.name, ocfl.store)
    ):
        raise _of_another_repository(spec)
    if found:
        ocfl.create()
        return
    if not is_unmarked:
        refuse_unsuitable(ocfl.store, _MOVE_REMAINS)
    listed = new_list()
    with database.writing() as connection:
        if not is_unmarked:
            copies.record_emptied(connection, spec.name)
            seals.forget_copies(connection, spec.id)
        indexed_roots.mark_unindexed(connection, add=[spec.name])
    if is_unmarked:
        overwrite_record(ocfl, descriptor, spec.id, listed)
    create_root(ocfl, descriptor, spec.id, listed)
    keep_reserve(ocfl.store)


def _of_another_repository(spec: RootSpec) -> RepositoryError:
    message = f"{readable(spec.uri)} is another repository's root. Mount the right disk."
    return RepositoryError(Code.CONFLICT, message)


def _may_be_ours(database: Database, descriptor: Descriptor, name: str, store: Store) -> bool:
    """Whether a root with no record is empty, or has an object or a seal that is known elsewhere.

    An index that has not read the root, and knows of no copy in it, cannot tell. The operator's
    word is then taken.
    """
    with database.reading() as connection:
        is_unread = name in indexed_roots.unindexed(connection)
        if is_unread and not copies.versions_in(connection, [name]):
            return True
        listed = indexed_roots.read_list(connection)
        known = seals.having(connection, *seals.State)
    specs = [s for s in (listed.roots if listed else ()) if s.role.is_ours and s.name != name]
    others = [other for other in map(open_root_store, specs) if _is_root_of(descriptor, other)]
    stored = survey_layout(store).objects
    if not {folder_of(descriptor, row.digest) for row in known}.isdisjoint(stored):
        return True
    for object_root in stored:
        with database.reading() as connection:
            indexed = read_snapshot(connection, object_root).made[:1]
        # The index may be from a backup that is older than every object here.
        elsewhere = (_created(other, object_root) for other in others)
        created = _created(store, object_root)
        if created and (created in indexed or created in elsewhere):
            return True
    return not stored


def _is_root_of(descriptor: Descriptor, store: Store) -> bool:
    with suppress(OcflError, RepositoryError):
        record = read_record(store)
        return record is not None and record.descriptor == descriptor
    return False


def _created(store: Store, object_root: str) -> str | None:
    head = read_history(OcflObject(store, object_root)).head
    return timestamp(head.inventory.versions[0].time) if head else None
