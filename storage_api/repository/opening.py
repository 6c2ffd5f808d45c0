"""Opening a repository, and making sure that its index and its storage belong together."""

import logging
from datetime import UTC, datetime

from ocfl_layout import Store
from ocfl_layout.inventory import timestamp
from ocfl_layout.maintenance import MaintainedRoot
from storage_api.index.database import Database
from storage_api.index.key_values import read_value
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import usable_area
from storage_api.repository.core.root_descriptor import (
    DEFAULT_ID_PREFIX,
    Descriptor,
    create_root,
    read_descriptor,
)
from storage_api.repository.core.root_registry import Root, Roots, main_root_spec, open_root_store
from storage_api.repository.core.task import Progress
from storage_api.repository.reindex.rebuild import INDEXED_ROOT, reindex
from storage_api.settings import Settings

_log = logging.getLogger(__name__)


def open_repository(settings: Settings, *, create: bool, store: Store | None = None) -> Repository:
    """Open storage and the database as they are. With `create`, make them if they are absent."""
    spec = main_root_spec(settings)
    if settings.deposits:
        usable_area(settings, [spec])
    root = MaintainedRoot(store or open_root_store(spec))
    descriptor = read_descriptor(root)
    if descriptor is None and not create:
        raise RepositoryError(
            Code.NOT_FOUND,
            f"There is no repository at {root.store.uri()} yet. Import something, or set "
            "STORAGE_API_DATA or STORAGE_API_ROOT to an existing one.",
        )
    database = Database(settings.database)
    try:
        if descriptor is None or (create and not root.exists()):
            descriptor = _create(settings, database, root)
        if settings.id_prefix not in (None, descriptor.id_prefix):
            raise RepositoryError(
                Code.MISCONFIGURED,
                f"The id prefix of {root.store.uri()} was fixed as {descriptor.id_prefix} when it "
                f"was created. Unset STORAGE_API_ID_PREFIX, which says {settings.id_prefix}.",
            )
    except BaseException:
        database.close()
        raise
    roots = Roots(database, Root(spec, root), settings)
    return Repository(settings, database, root, descriptor, roots)


def ensure_index(repo: Repository, progress: Progress | None = None) -> None:
    """Build the index if this root has never been indexed in full, rather than seem empty."""
    with repo.database.reading() as connection:
        indexed = read_value(connection, INDEXED_ROOT)
    if indexed is None:
        _log.info("Building the index from %s", repo.root.store.uri())
        for fault in reindex(repo, progress or Progress()).faults:
            _log.error("Indexing found damage: %s", fault.message)
    elif indexed != repo.descriptor.created:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"The database indexes another storage root than {repo.root.store.uri()}. Check "
            "STORAGE_API_ROOT, or run `storage-api reindex` to index this one instead.",
        )


def _create(settings: Settings, database: Database, root: MaintainedRoot) -> Descriptor:
    with database.reading() as connection:
        indexed = read_value(connection, INDEXED_ROOT)
    # A disk that is not mounted must not become a new, empty repository.
    if indexed and read_descriptor(root) is None:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"The database belongs to a storage root, but there is none at {root.store.uri()}. "
            "Check STORAGE_API_ROOT and that its disk is mounted. A new root needs a new database.",
        )
    return create_root(
        root, Descriptor(settings.id_prefix or DEFAULT_ID_PREFIX, timestamp(datetime.now(UTC)))
    )
