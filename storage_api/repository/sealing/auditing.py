"""Auditing and repairing the copies of seals. Auditing them is no event, so it feeds no seal."""

from collections.abc import Callable, Collection

from ocfl_layout.errors import StoreError
from ocfl_layout.maintenance import Finding, Outcome
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.index.database import CLOCK_TOLERANCE, now
from storage_api.index.log import seals
from storage_api.index.log.seals import SealRow, State
from storage_api.index.storage import root_problems
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model.batching import batched
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.sealing.copying import object_of
from storage_api.repository.sealing.gaps import is_gap
from storage_api.repository.sealing.stored import folder_of

_AT_ONCE = 200


def audit_seals(
    repo: Repository,
    roots: Collection[CheckedRoot],
    check: Callable[[], None] = lambda: None,
    *,
    max_age: float = 0,
) -> dict[str, StoreError]:
    """Read each copy that was not found intact in the last `max_age` seconds.

    What is wrong becomes an open problem of its root. Returns the error of each root that failed.
    """
    failures = {}
    for root in roots:
        with repo.database.reading() as connection:
            moment = now(connection)
            # A copy that has never been found intact has the time 0.
            recent = max(1, moment - max_age), moment + CLOCK_TOLERANCE if max_age else 0
            due = seals.held_in(connection, root.root.spec.id, recent)
        try:
            for some in batched(due, _AT_ONCE):
                check()
                _audit(repo, root, some)
        except StoreError as error:
            failures[root.name] = error
    return failures


def repairable_seals(repo: Repository) -> dict[str, SealRow]:
    """The seals that the database has, by their folders."""
    with repo.database.reading() as connection:
        rows = seals.having(connection, State.KEPT, State.FOUND)
    return {folder_of(repo.descriptor, row.digest): row for row in rows}


def repair_seal(repo: Repository, root: CheckedRoot, row: SealRow) -> str | None:
    """Repair a root's copy, and read it back. Returns where damaged bytes are kept."""
    if why := repo.roots.why_main_is_borrowed():
        raise RepositoryError(Code.CONFLICT, why)
    seal = object_of(repo, row)
    if seal is None:
        raise RepositoryError(Code.DAMAGED, "the database's copy is damaged too. Audit again.")
    kept = seal.repair(root)
    _audit(repo, root, [row])
    return kept


def _audit(repo: Repository, root: CheckedRoot, rows: list[SealRow]) -> None:
    def read(row: SealRow) -> list[Finding] | None:
        seal = object_of(repo, row)
        # Another process may be finishing its commit, so damage counts only if it is seen twice.
        return (seal.check(root) and seal.check(root)) if seal else None

    results = zip(rows, in_order(rows, read, threads=threads_for(root.store)), strict=True)
    findings = {row: found for row, found in results if found is not None}
    root.check_again()
    folders = {folder_of(repo.descriptor, row.digest) for row in findings}
    new = [_problem(repo, root, row, found) for row, found in findings.items() if found]
    with repo.database.writing() as connection:
        opened = root_problems.in_roots(connection, [root.name])
        old = [problem for problem in opened if problem.key in folders and not is_gap(problem)]
        root_problems.replace(connection, old, new)
        root_id = root.root.spec.id
        intact = [row.digest for row, found in findings.items() if not found]
        seals.record_copies(connection, root_id, intact, now(connection))
        seals.record_copies(connection, root_id, [r.digest for r in findings if findings[r]], 0)


def _problem(
    repo: Repository, root: CheckedRoot, row: SealRow, found: list[Finding]
) -> RootProblem:
    path, outcome, cause = min(found, key=lambda finding: list(Outcome).index(finding.outcome))
    detail = f"it is seal {row.number:,} of the event log, and {printable(path)} {cause}"
    return RootProblem(root.name, folder_of(repo.descriptor, row.digest), outcome, "", detail)
