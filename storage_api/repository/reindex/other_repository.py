"""A database that is made to index another repository, perhaps because the wrong disk is mounted.

What only the database knew of the first is set aside, in case that one comes back from a backup:
its purges, and the last version of each object.
"""

from ocfl_layout.maintenance import Outcome
from storage_api.index import writes
from storage_api.index.log import seals
from storage_api.index.storage import purges, root_problems, set_aside
from storage_api.index.storage import roots as indexed_roots
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model.errors import Fault
from storage_api.model.roots import MAIN
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.reconciliation import LOST_WAY_OUT, fault_of, reconcile
from storage_api.repository.sealing.gaps import accept_gaps


def change_repository(repo: Repository) -> list[Fault]:
    """Empty an index that is of another repository, and bring back this one's purge records.

    Returns a warning for each object that has left the index.
    """
    dropped = []
    with repo.database.writing() as connection:
        is_of_another = indexed_roots.is_of_another(connection, repo.descriptor.created)
        if is_of_another:
            # A gap is found again if that repository comes back.
            accept_gaps(repo, connection)
            seals.clear(connection)
            dropped = set_aside.keep(connection)
    if is_of_another:
        writes.forget_root(repo.database, None)
    with repo.database.writing() as connection:
        if is_of_another:
            purges.clear(connection)
            indexed_roots.forget_repository(connection)
        for job, object_root, record in set_aside.read(connection, repo.descriptor.created).purges:
            purges.add(connection, job, object_root, record)
    cause = (
        "it is in the repository that was indexed until now, and is listed no longer. If that "
        "repository was made in an empty mount point, it lies under the disk that is mounted there."
    )
    return [Fault.at(path, "other_repository", cause) for path in dropped]


def reopen_losses_of_mounts(repo: Repository) -> None:
    """Call before the mounts are indexed, which closes any loss that has been made good."""
    with repo.database.writing() as connection:
        lost = set_aside.read(connection, repo.descriptor.created).mount_losses
        problems = [RootProblem(root, key, Outcome(it), *rest) for root, key, it, *rest in lost]
        root_problems.replace(connection, [], problems)


def report_losses_meanwhile(repo: Repository) -> list[Fault]:
    """Call after indexing. Opens a problem for each version set aside that has not come back."""
    detail = f"storage has lost a version that the index once had. {LOST_WAY_OUT}".removesuffix(".")
    with repo.database.writing() as connection:
        lost = set_aside.absent_versions(connection, repo.descriptor.created)
        problems = [
            RootProblem(MAIN, key, Outcome.MISSING, path, detail, made) for key, path, made in lost
        ]
        root_problems.replace(connection, [], problems)
        set_aside.drop(connection, repo.descriptor.created)
    return [fault_of(p) for problem in problems for p in reconcile(repo, problem.key).problems]
