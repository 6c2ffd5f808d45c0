"""Looking through whole roots for what the index does not expect there."""

from collections.abc import Callable

from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.maintenance import Outcome, is_object_root, survey_layout
from storage_api.index import queries
from storage_api.index.storage import purges, root_problems
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model import paths
from storage_api.model.errors import Fault, RepositoryError, printable
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.orphans import record_orphans
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.reindex.rebuild import index_additions
from storage_api.repository.sealing.auditing import audit_seals
from storage_api.repository.sealing.copying import copy_seals
from storage_api.repository.sealing.finding import find_seals, restore_audits

_MOST_STRAYS = 1000


def survey(
    repo: Repository, under: str, check: Callable[[], None], *, seals_max_age: float = 0
) -> dict[str, Fault]:
    """Judge each object that is somewhere unexpected, and record the strays between objects.

    Objects lie in a root by the hash of their ids, so what the index lacks under a container can be
    anywhere. Returns a fault for each root that could not be read, by its name.

    A survey of everything also reads the seals that were not read in `seals_max_age` seconds.
    """
    checked = repo.roots.check_ours()
    reachable = [root for root in checked.values() if isinstance(root, CheckedRoot)]
    failures: dict[str, OcflError | RepositoryError] = {
        name: root for name, root in checked.items() if isinstance(root, StoreError)
    }
    doubtful = purge_records.exchange(repo, reachable)
    mounts = repo.roots.having(Role.MOUNT)
    with repo.database.reading() as connection:
        rows = queries.indexed_outside(connection, [root.name for root in mounts])
        purged = set(purges.object_roots(connection).values())
        opened = root_problems.in_roots(connection, checked)
        unindexed = indexed_roots.unindexed(connection)
        top = queries.object_at(connection, under)
    homes = {row.object_root: row.root for row in rows if paths.is_within(row.path, under)}
    outside = {row.object_root for row in rows} - homes.keys()
    is_group = top is not None and top.type == "ArchivalGroup"
    doubtful |= purged & homes.keys()
    doubtful |= {p.key for p in opened if is_object_root(p.key) and paths.is_within(p.path, under)}
    for root in reachable:
        check()
        try:
            if is_group:
                stored = _left_over(root, homes)
            elif under:
                stored = [at for at in survey_layout(root.store).objects if at not in outside]
            else:
                stored = _survey_root(repo, root, opened)
        except StoreError as error:
            failures[root.name] = error
            continue
        for object_root in stored:
            home = homes.get(object_root)
            if home is None or (root.root.is_writable and home != root.name):
                doubtful.add(object_root)
    doubtful -= find_seals(repo, reachable, doubtful - homes.keys(), check)
    for object_root in sorted(doubtful):
        check()
        account = reconcile(repo, object_root, checked)
        failures |= cleaning.clean_if_possible(repo, account).seen.errors
    record_orphans(repo)
    restore_audits(repo, {*failures, *unindexed})
    if not under:
        copy_seals(repo, check)
        failures |= audit_seals(repo, reachable, check, max_age=seals_max_age)
    for mount in mounts:
        point = mount.spec.mount or ""
        if not (paths.is_within(point, under) or paths.is_within(under, point)):
            continue
        check()
        try:
            if mount.name in unindexed:
                raise StoreError(mount.spec.uri, "it could not be indexed")
            if not is_group:
                index_additions(repo, mount)
        except (OcflError, RepositoryError) as error:
            failures[mount.name] = error
    return {name: unaudited(name, error) for name, error in failures.items()}


def unaudited(root: str, error: OcflError | RepositoryError) -> Fault:
    """The fault for a root that could not be read."""
    failure = RepositoryError.of(error)
    return Fault(failure.code, f"The root '{root}' was not audited in full: {failure.message}")


def _left_over(root: CheckedRoot, homes: dict[str, str]) -> list[str]:
    """The left-over copies, in a writable root, of these objects."""
    elsewhere = (at for at, home in homes.items() if root.root.is_writable and home != root.name)
    return [at for at in elsewhere if any(root.store.list(at, recursive=False))]


def _survey_root(repo: Repository, root: CheckedRoot, opened: list[RootProblem]) -> list[str]:
    found = survey_layout(root.store)
    new = [
        RootProblem(root.name, key, outcome, "", detail)
        for key, outcome, detail in root.ocfl.check_own_files()
    ]
    new += [
        RootProblem(root.name, printable(key), Outcome.UNEXPECTED, "", "it belongs to no object")
        for key in found.strays[:_MOST_STRAYS]
    ]
    cause = "it is a link or a file, where only a folder may be. Put the folder itself there"
    new += [
        RootProblem(root.name, printable(key) + "/", Outcome.UNREADABLE, "", cause)
        for key in found.obstacles[:_MOST_STRAYS]
    ]
    cause = (
        "it was the record of a purge, so the object whose folder has the same name may have been "
        "purged. Restore the record from a backup. Or see to that object, and delete the record"
    )
    new += [
        RootProblem(root.name, printable(key), Outcome.UNREADABLE, "", cause)
        for key in purge_records.rewrite_damaged(repo, root)
    ]
    root.check_again()
    old = [p for p in opened if p.root == root.name and not (p.path or is_object_root(p.key))]
    with repo.database.writing() as connection:
        root_problems.replace(connection, old, new)
    return found.objects
