"""Opening a repository, and making sure that its index and its storage belong together."""

import logging
from datetime import UTC, datetime
from pathlib import Path

from ocfl_layout import Store
from ocfl_layout.inventory import timestamp
from ocfl_layout.maintenance import MaintainedRoot
from storage_api.index.database import Database
from storage_api.index.storage import roots as indexed_roots
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import RootList, RootSpec, new_root_id
from storage_api.repository.core.context import Repository
from storage_api.repository.core.copied_database import note_database_file
from storage_api.repository.core.deposit_area import usable_area
from storage_api.repository.core.main_root import main_root_spec
from storage_api.repository.core.reserve import keep_reserve
from storage_api.repository.core.root_descriptor import (
    DEFAULT_ID_PREFIX,
    RECORD,
    Descriptor,
    RootRecord,
    create_root,
    has_lost_its_record,
    read_record,
)
from storage_api.repository.core.root_handle import open_root_store
from storage_api.repository.core.root_registry import Roots
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import index_returned_roots, reindex
from storage_api.settings import Settings

_log = logging.getLogger(__name__)


def open_repository(settings: Settings, *, create: bool, store: Store | None = None) -> Repository:
    """Open storage and the database as they are. With `create`, make them if they are absent."""
    spec = main_root_spec(settings)
    if settings.deposits:
        usable_area(settings, [spec])
    root = MaintainedRoot(store or open_root_store(spec))
    record = read_record(root.store)
    if record is None and not (create or has_a_database(settings)):
        raise _no_repository(root)
    database = Database(settings.database)
    try:
        if record is None or (create and not root.exists()):
            record = _create(settings, database, root, spec, create=create)
        descriptor = record.descriptor
        if settings.id_prefix not in (None, descriptor.id_prefix):
            raise RepositoryError(
                Code.MISCONFIGURED,
                f"The id prefix of {root.store.uri()} was fixed as {descriptor.id_prefix} when it "
                f"was created. Unset STORAGE_API_ID_PREFIX, which says {settings.id_prefix}.",
            )
        roots = Roots(database, settings, record, root)
        with database.reading() as connection:
            is_of_another = indexed_roots.is_of_another(connection, descriptor.created)
        # It may be the wrong disk, whose record must stay as it is. `ensure_index` refuses it.
        if not is_of_another:
            note_database_file(database, spec.uri)
            roots.open(record)
    except BaseException:
        database.close()
        raise
    return Repository(settings, database, descriptor, roots)


def ensure_index(repo: Repository, progress: Progress | None = None) -> None:
    """Index what has never been indexed, rather than let it seem absent."""
    with repo.database.reading() as connection:
        is_built = indexed_roots.is_built(connection)
        is_of_another = indexed_roots.is_of_another(connection, repo.descriptor.created)
    if is_of_another:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"The database indexes another storage root than {repo.roots.main.store.uri()}. Check "
            "STORAGE_API_ROOT and that the right disk is mounted, or run `storage-api reindex` to "
            "index this one instead.",
        )
    if is_built:
        index_returned_roots(repo, progress or Progress())
        return
    _log.info("Building the index from %s", repo.roots.main.store.uri())
    for fault in reindex(repo, progress or Progress()).faults:
        _log.error("Indexing found damage: %s", fault.message)


def has_a_database(settings: Settings) -> bool:
    """False if opening the database would create it."""
    url = settings.database
    return not url.startswith("sqlite:") or Path(url.removeprefix("sqlite:///")).exists()


def _no_repository(root: MaintainedRoot) -> RepositoryError:
    if has_lost_its_record(root.store):
        message = f"The root at {root.store.uri()} has lost its record, {RECORD}. To write it "
        return RepositoryError(Code.DAMAGED, message + "again, run `storage-api root refill main`.")
    return RepositoryError(
        Code.NOT_FOUND,
        f"There is no repository at {root.store.uri()} yet. Import something, or set "
        "STORAGE_API_DATA or STORAGE_API_ROOT to an existing one.",
    )


def _create(
    settings: Settings, database: Database, root: MaintainedRoot, spec: RootSpec, *, create: bool
) -> RootRecord:
    with database.reading() as connection:
        is_in_use = indexed_roots.is_built(connection)
    # A disk that is not mounted must not become a new, empty repository.
    if is_in_use and read_record(root.store) is None:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"The database belongs to a storage root, but there is none at {root.store.uri()}. "
            "Check STORAGE_API_ROOT and that its disk is mounted. If the disk was replaced, run "
            "`storage-api root refill main`. A new root needs a new database.",
        )
    if not create or (has_lost_its_record(root.store) and root.exists()):
        raise _no_repository(root)
    wanted = Descriptor(settings.id_prefix or DEFAULT_ID_PREFIX, timestamp(datetime.now(UTC)))
    main = RootSpec(name=spec.name, uri=spec.uri, role=spec.role, id=new_root_id())
    create_root(
        root, wanted, main.id, RootList(repository=wanted.created, generation=1, roots=[main])
    )
    keep_reserve(root.store)
    # A rival may have created it first.
    record = read_record(root.store)
    if record is None:
        raise _no_repository(root)
    return record
