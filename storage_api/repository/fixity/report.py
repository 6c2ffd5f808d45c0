"""What audits have found, as clients see it."""

from storage_api.auth.caller import Caller, Scope
from storage_api.index.database import now
from storage_api.index.storage import copies, fixity_totals
from storage_api.index.storage.copies import Problem
from storage_api.index.storage.fixity_totals import RootTotals
from storage_api.model import paths
from storage_api.model.documents import FixityReport, ProblemDocument
from storage_api.model.paths import Links
from storage_api.model.roots import Role
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path

_MOST_PROBLEMS = 1000


def report(repo: Repository, caller: Caller, links: Links, under: str = "") -> FixityReport:
    """Coverage, the oldest check and the open problems, of what the caller may see."""
    caller.require(Scope.READ)
    subtrees = caller.visible_within(stored_path(repo, caller, paths.from_reference(under)))
    days = repo.settings.fixity_days

    with repo.database.reading() as connection:
        since = now(connection) - days * 86_400 if days else 0
        roots = fixity_totals.by_root(connection, subtrees, since)
        found = copies.problems_within(connection, subtrees, limit=_MOST_PROBLEMS, damage_only=True)
        open_problems, archived = fixity_totals.damaged_and_archived_files(connection, subtrees)
    total, checked = sum(root.copies for root in roots), sum(root.checked for root in roots)
    oldest = min((root.oldest_check for root in roots if root.oldest_check), default=None)
    return {
        "@id": f"{links.base}/api/fixity" + (f"?under={paths.encode(under)}" if under else ""),
        "type": "FixityReport",
        "periodDays": days,
        "copiesTotal": total,
        "copiesChecked": checked,
        "copiesUnchecked": sum(root.unchecked for root in roots),
        "copiesDamaged": sum(root.damaged for root in roots),
        "copiesBehind": sum(root.behind for root in roots),
        "coverage": round(checked / total, 4) if total else 1.0,
        "oldestCheck": time_of(oldest) if oldest else None,
        "filesArchived": archived,
        "problemCount": open_problems,
        "problems": [describe_problem(links, problem) for problem in found],
    }


def replicas(repo: Repository, caller: Caller) -> list[RootTotals]:
    """How each replica stands, in the objects that the caller may see."""
    caller.require(Scope.READ)
    with repo.database.reading() as connection:
        found = {
            root.name: root for root in fixity_totals.by_root(connection, caller.grants.under, 0)
        }
    return [found.get(root.name, RootTotals(root.name)) for root in repo.roots.having(Role.REPLICA)]


def describe_problem(links: Links, problem: Problem) -> ProblemDocument:
    """One problem of one copy."""
    return {
        "archivalGroup": links.resource(problem.path),
        "objectPath": paths.join(problem.path, problem.logical_path or ""),
        "root": problem.root,
        "fullPath": problem.file,
        "outcome": problem.outcome,
        "message": problem.detail,
        "checked": time_of(problem.found),
    }
