"""Everything that needs attention, of what a caller may see."""

from collections.abc import Sequence

from storage_api.auth.caller import Caller, Scope
from storage_api.index.reading.status import lagging_by_root, overdue_by_root
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.roots import MAIN, Role
from storage_api.model.status import IssueCode, StatusReport
from storage_api.repository.core.context import Repository
from storage_api.repository.status.copies import lagging_issue, overdue_issue, shortage_issues
from storage_api.repository.status.damage import damage_issues
from storage_api.repository.status.issue import Issue, sentence
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.storage import storage_issues, unreachable
from storage_api.repository.status.work import Processes, work_issues

MOST_OF_A_KIND = 10


def find_issues(
    repo: Repository, caller: Caller, probes: RootProbes, limit: int = MOST_OF_A_KIND
) -> list[Issue]:
    """The issues, gravest first. After `limit` objects or jobs of a kind, the rest are counted."""
    caller.require(Scope.READ)
    settings, subtrees = repo.settings, caller.grants.under
    roots = probes.states(
        [
            root
            for root in repo.roots.all(fresh=True)
            if root.is_ours or caller.visible_within(root.spec.mount or "")
        ]
    )
    by_name = {root.spec.name: root for root in roots}
    mounts = [root.spec.name for root in roots if root.spec.role is Role.MOUNT]
    issues = list(storage_issues(repo, caller, roots))
    with repo.database.reading() as connection:
        issues += damage_issues(connection, subtrees, mounts, limit)
        issues += shortage_issues(connection, subtrees, roots, settings.min_copies, limit)
        lagging = lagging_by_root(connection, subtrees)
        period = settings.fixity_days * 86_400
        overdue = overdue_by_root(connection, subtrees, period) if period else []
    issues += [lagging_issue(r, by_name.get(r.root), with_cause=caller.covers("")) for r in lagging]
    issues += [overdue_issue(root, settings.fixity_days) for root in overdue]
    processes = Processes(repo)
    issues += work_issues(
        repo,
        caller,
        processes,
        lagging=sum(root.copies for root in lagging),
        overdue=sum(root.copies for root in overdue),
        limit=limit,
    )
    if not processes.has_worker:
        issues = [issue._replace(may_pass=False) for issue in issues]
    return sorted(issues, key=lambda issue: list(IssueCode).index(issue.code))


def unopened(error: RepositoryError) -> Issue:
    """The one issue of a repository that cannot be opened."""
    cause = f"{sentence(error.message)} Nothing else could be checked."
    if error.code is Code.DATABASE_ERROR:
        way_out = (
            "Bring the database back or, if it is lost, run `storage-api reindex` on a new one."
        )
        return Issue(IssueCode.DATABASE_UNUSABLE, f"{cause} {way_out}")
    return unreachable(MAIN, cause)


def describe(issues: Sequence[Issue]) -> StatusReport:
    """The document that clients get."""
    return {
        "status": "attention" if issues else "ok",
        "issues": [
            {"code": i.code.value, "message": printable(i.message), "path": i.path, "root": i.root}
            for i in issues
        ],
    }
