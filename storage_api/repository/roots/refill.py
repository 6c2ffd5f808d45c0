"""Making a root again on an empty disk, and filling it from the other copies."""

from contextlib import closing, suppress

from ocfl_layout.maintenance import MaintainedRoot
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import readable
from storage_api.index import copies
from storage_api.index import replication as lagging
from storage_api.index import roots as indexed_roots
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import MAIN, RootList, RootSpec
from storage_api.repository.core.context import Repository
from storage_api.repository.core.main_root import main_root_spec
from storage_api.repository.core.reserve import keep_reserve
from storage_api.repository.core.root_descriptor import (
    Descriptor,
    create_root,
    has_lost_its_record,
    overwrite_record,
    read_descriptor,
    read_record,
    refuse_unsuitable,
)
from storage_api.repository.core.root_handle import open_root_store
from storage_api.repository.core.task import Task
from storage_api.repository.reindex.rebuild import reindex
from storage_api.repository.roots.replication import ReplicationResult, update_copies
from storage_api.settings import Settings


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
                "replica instead, which then becomes the main root.",
            )
        main = spec.model_copy(update={"id": listed.main.id})
        _recreate(database, Descriptor(prefix, listed.repository), listed, main)


def refill(repo: Repository, caller: Caller, name: str, task: Task) -> ReplicationResult:
    """Give a root every object that belongs in it. Given again, it goes on where it stopped."""
    caller.require(Scope.ADMIN, "")
    root, listed = repo.roots.named(name), repo.roots.listed
    if root.is_mount:
        raise RepositoryError(Code.READ_ONLY, f"The root '{name}' is mounted read-only.")
    if name != MAIN and root.spec.uri not in listed.off_limits:
        _recreate(repo.database, repo.descriptor, listed, root.spec)
    root.check()
    reindex(repo, task.progress, accept_loss=False)
    with repo.database.reading() as connection:
        chosen = [copy for copy in lagging.lagging_under(connection, "") if copy.root == name]
    return update_copies(repo, task, chosen)


def _recreate(database: Database, descriptor: Descriptor, listed: RootList, spec: RootSpec) -> None:
    """A root that is there is left as it is, and so is anything else that has a record."""
    ocfl = MaintainedRoot(open_root_store(spec))
    if has_lost_its_record(ocfl.store):
        overwrite_record(ocfl, descriptor, spec.id, listed)
    elif read_descriptor(ocfl.store) not in (None, descriptor):
        message = f"{readable(spec.uri)} is another repository's root. Mount the right disk."
        raise RepositoryError(Code.CONFLICT, message)
    elif read_descriptor(ocfl.store) is None:
        refuse_unsuitable(ocfl.store)
        with database.writing() as connection:
            copies.forget_contents(connection, spec.name)
            indexed_roots.mark_unindexed(connection, add=[spec.name])
    create_root(ocfl, descriptor, spec.id, listed)
    keep_reserve(ocfl.store)
