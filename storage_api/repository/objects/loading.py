"""Reading an object's true head, in order to put a version on top of it.

While the index and the object's own root agree, no other root is read.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ocfl_layout import Head, OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import AbandonedError, CorruptError, StoreError
from storage_api.index import queries
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, root_problems, roots
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Task
from storage_api.repository.objects.copying import catch_up
from storage_api.repository.objects.erasure import erase_purged
from storage_api.repository.objects.metadata import is_adopted, is_ours
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reconciliation import Account, describe_divergence, reconcile
from storage_api.repository.objects.sizes import Sizes, indexed_sizes
from storage_api.repository.objects.state_reader import StateReader
from storage_api.repository.objects.verdict import Need


@dataclass(frozen=True)
class LoadedObject:
    """An object as storage has it now. Both `head` and `state` are `None` if it is absent."""

    path: str
    root: Root
    object_root: str
    head: Head | None = None
    state: VersionState | None = None

    @property
    def found(self) -> OcflObject:
        return self.root.object(self.object_root)

    @property
    def version(self) -> str | None:
        """The name of the head version."""
        return self.head.inventory.head.name if self.head else None

    @property
    def length(self) -> int:
        """How many versions it has."""
        return len(self.head.inventory.versions) if self.head else 0


def load(repo: Repository, path: str, task: Task | None = None) -> LoadedObject:
    """Read an object, first finishing what a dead writer left and catching up with other copies."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        object_root = row.object_root if row else repo.new_object_root(path)
        held = copies.copies_of(connection, path) if row else []
        unindexed = roots.unindexed(connection)
        is_in_doubt = (
            any(copy.is_damaged or (row and copy.behind and copy.root == row.root) for copy in held)
            or any(root.is_ours and root.name in unindexed for root in repo.roots.all())
            or bool(root_problems.at_key(connection, object_root))
        )
    loaded = None
    if not is_in_doubt:
        with suppress(CorruptError):
            loaded = _as_indexed(repo, row) if row else _as_absent(repo, path)
    return loaded or load_judged(repo, path, task or Task())


def load_judged(repo: Repository, path: str, task: Task) -> LoadedObject:
    """Like `load`, but every root is read."""
    object_root = repo.object_root(path)
    account = reconcile(repo, object_root)
    _refuse_unless_writable(path, account)
    account = cleaning.clean(
        repo, account, task, [r.name for r in repo.roots.having(Role.WRITABLE)]
    )
    _refuse_unless_writable(path, account)
    seen, verdict, row = account.seen, account.verdict, account.row
    purged = [
        name for name in verdict.roots_needing(Need.ERASE) if seen.sightings[name].is_writable
    ]
    for name in purged:
        if seen.roots[name].ocfl.fence(seen.roots[name].object(object_root)).record():
            raise in_transit(path)
    for name in purged:
        erase_purged(repo, seen.roots[name], path, object_root, task.id)
    if row and (purged or verdict.needs[row.root] is Need.CATCH_UP):
        catch_up(repo, row, seen.roots[row.root], task)
    if purged:
        reconcile(repo, object_root)
    if row is None and object_root != repo.new_object_root(path):
        # The adopted object that had the path has been purged.
        return load_judged(repo, path, task)
    if row is None:
        return LoadedObject(path, repo.roots.main, object_root)
    home = seen.roots[row.root]
    head = home.ocfl.roll_forward(home.object(object_root))
    if head is None:
        raise in_transit(path)
    if digest_of(head.data) != row.inventory_digest:
        # A rival has just committed, or the inventory has been changed since it was indexed.
        account = reconcile(repo, object_root, rewrite=True)
        _refuse_unless_writable(path, account)
        true_head = account.seen.head_in(account.verdict.source)
        is_rivals = true_head and len(true_head.inventory.versions) > len(head.inventory.versions)
        if true_head is None or not (is_rivals or true_head.data == head.data):
            message = f"The inventory of '{path}' in '{row.root}' is damaged. {Phrase.REPAIR}"
            raise RepositoryError(Code.DAMAGED, message)
    states = account.states(repo, head)
    state = states.state_at(len(head.inventory.versions))
    if states.has_guessed:
        account.refuse_if_a_root_is_away()
    return LoadedObject(path, home.root, object_root, head, state)


def past_state(repo: Repository, loaded: LoadedObject, number: int) -> VersionState:
    """What a version of a loaded object holds, for a new version to be built on."""
    assert loaded.head is not None
    inventory = loaded.head.inventory
    if not is_adopted(inventory) and is_ours(inventory.versions[number - 1]):
        return StateReader(loaded.found, inventory).state_at(number)
    with repo.database.reading() as connection:
        row = queries.object_at(connection, loaded.path)
    sizes = Sizes(inventory, [loaded.found], partial(indexed_sizes, repo, row))
    reader = StateReader(loaded.found, inventory, sizes=lambda: sizes.all)
    return sizes.corrected(reader.state_at(number))


def in_transit(path: str) -> AbandonedError:
    """The error for a write that may succeed in a moment."""
    return AbandonedError(f"{path} is being moved or purged")


def _as_indexed(repo: Repository, row: ObjectRow) -> LoadedObject | None:
    home = next((root for root in repo.roots.all() if root.name == row.root), None)
    if home is None:
        return None
    checked = home.check()
    found = checked.object(row.object_root)
    head = checked.ocfl.roll_forward(found)
    if head is None or digest_of(head.data) != row.inventory_digest:
        return None
    state = past_state(repo, LoadedObject(row.path, home, row.object_root, head), row.head)
    return LoadedObject(row.path, home, row.object_root, head, state)


def _as_absent(repo: Repository, path: str) -> LoadedObject | None:
    object_root = repo.new_object_root(path)
    for root in repo.roots.having(Role.WRITABLE):
        try:
            checked = root.check()
        except StoreError:
            # The index accounts for this root, so the object is not in it.
            continue
        if checked.ocfl.roll_forward(checked.object(object_root)):
            return None
    return LoadedObject(path, repo.roots.main, object_root)


def _refuse_unless_writable(path: str, account: Account) -> None:
    seen, verdict = account.seen, account.verdict
    if verdict.home in seen.errors:
        raise seen.errors[verdict.home]
    for name, error in seen.errors.items():
        sighting = seen.sightings[name]
        if not verdict.length and sighting.is_writable and not sighting.is_indexed:
            message = f"'{path}' cannot be created, because it may be in the root '{name}', "
            message += f"which has not been indexed and cannot be read. {error}"
            raise RepositoryError(Code.STORAGE_ERROR, message)
    unreadable = verdict.roots_needing(Need.REPAIR)
    if verdict.is_diverged:
        cause = describe_divergence(account) + "."
    elif verdict.undone and seen.errors:
        cause = "a purged file has come back with a backup, and cannot be purged again until "
        cause += f"every root can be read. {next(iter(seen.errors.values()))}"
    elif account.unusable:
        cause = account.unusable
    elif verdict.length and verdict.source is None and not unreadable:
        cause = f"storage has lost v{verdict.length}. {Phrase.REPAIR_OR_REINDEX}."
        cause += "".join(f" The root '{name}' cannot be read." for name in seen.errors)
    elif unreadable and (verdict.is_unreadable or verdict.home in unreadable or not verdict.source):
        cause = f"{seen.histories[unreadable[0]].damage}. {Phrase.REPAIR}"
    else:
        return
    raise RepositoryError(Code.DAMAGED, f"'{path}' cannot be changed: {cause}")
