"""Which groups a batch has."""

from collections.abc import Iterator
from itertools import count
from unicodedata import normalize

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry, Store
from storage_api.auth.caller import Caller
from storage_api.auth.locations import readable
from storage_api.index.work import batches
from storage_api.index.work.batches import Item
from storage_api.model import paths
from storage_api.model.batch_job import BatchJob, ItemStatus
from storage_api.model.batching import batched
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.lookup import stored_path
from storage_api.repository.core.task import Task
from storage_api.repository.imports.outside import SIDECAR_ENDINGS
from storage_api.sources.archives.opening import without_ending
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import nothing_there
from storage_api.sources.names import is_litter
from storage_api.sources.tag_files import DECLARATION

_IN_ONE_TRANSACTION = 5000


def list_groups(
    repo: Repository, caller: Caller, job: BatchJob, sequence: int, task: Task
) -> list[Fault]:
    """Record each group that the batch does not have yet. Returns warnings of what was left out."""
    with repo.database.writing() as connection:
        batches.restart(connection, sequence)
    taken, sources, numbers = set(), set(), set()
    with repo.database.reading() as connection:
        for item in batches.each(connection, sequence):
            taken.add(normalize("NFC", item.path))
            sources.add(item.source)
            numbers.add(item.number)
    warnings: list[Fault] = []
    if job.jobs:
        listed = enumerate(job.jobs, 1)
        new = (
            Item(number, paths.from_reference(each.archival_group), each.source)
            for number, each in listed
            if number not in numbers
        )
    else:
        store = LocationAccess(repo, caller).open(job.source or "", whole=True)
        free = (number for number in count(1) if number not in numbers)
        children = _children(store, job, warnings)
        new = (
            _item_of(next(free), store, entry, job)
            for entry in children
            if store.uri(entry.key) not in sources
        )
    respelt = (item._replace(path=stored_path(repo, caller, item.path)) for item in new)
    checked = (_unless_taken(item, taken) for item in respelt)
    for some in batched(checked, _IN_ONE_TRANSACTION):
        task.checkpoint(b"")
        with repo.database.writing() as connection:
            batches.add(connection, sequence, some)
    return warnings


def _children(store: Store, job: BatchJob, warnings: list[Fault]) -> Iterator[Entry]:
    """A checksum beside a file belongs to that file's import."""
    try:
        entries = sorted(store.list(recursive=False))
    except UnavailableError:
        raise
    except StoreError as error:
        message = f"The source cannot be read: {error}"
        raise RepositoryError(Code.SOURCE_UNREADABLE, message) from error
    if not entries:
        raise nothing_there(store)
    files = {entry.key for entry in entries if entry.kind == "file"}
    if DECLARATION in files:
        message = f"The source {store.uri()} is one bag. Import it as one group, not as a batch."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    exclusions = Exclusions(job.exclude or ())
    imported: set[str] = set()
    # In order of name, a file comes before its sidecars.
    for entry in entries:
        subject, _, ending = entry.key.rpartition(".")
        is_sidecar = entry.kind == "file" and ending in SIDECAR_ENDINGS and subject in files
        if is_sidecar and subject in imported:
            continue
        is_excluded = exclusions.cover(entry.key, is_folder=entry.kind == "folder")
        if is_sidecar or is_excluded or is_litter(entry.key):
            warnings.append(Fault.at(entry.key, "left_out", "it was not imported as a group."))
        else:
            imported.add(entry.key)
            yield entry


def _item_of(number: int, store: Store, entry: Entry, job: BatchJob) -> Item:
    name = without_ending(entry.key) if entry.kind == "file" and job.unpack else entry.key
    path = paths.join(paths.from_reference(job.under or ""), name)
    item = Item(number, printable(path), store.uri(entry.key))
    if entry.kind == "other":
        cause = f"it is {entry.oddity}; only readable files and folders can be preserved."
        return item.ended(ItemStatus.FAILED, errors=[Fault(Code.UNSUPPORTED_FILE, cause)])
    try:
        paths.checked(path)
    except RepositoryError as error:
        return item.ended(ItemStatus.FAILED, errors=error.all_faults())
    return item


def _unless_taken(item: Item, taken: set[str]) -> Item:
    if item.status == ItemStatus.FAILED:
        return item
    path = normalize("NFC", item.path)
    if not taken.isdisjoint((path, *paths.ancestors(path))):
        what = readable(item.source) if item.source else "it"
        cause = f"{what} was not imported: the batch has another group at or above that path."
        return item.ended(ItemStatus.FAILED, errors=[Fault(Code.CONFLICT, cause)])
    taken.add(path)
    return item
