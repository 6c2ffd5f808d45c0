"""What audits have found, as clients see it."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index import copies
from storage_api.index.copies import Problem
from storage_api.index.database import now
from storage_api.index.queries import within_any
from storage_api.index.tables import copies as table
from storage_api.index.tables import problems
from storage_api.model import paths
from storage_api.model.documents import FixityReport, ProblemDocument
from storage_api.model.paths import Links
from storage_api.model.roots import Role
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository

_MOST_PROBLEMS = 1000


def report(repo: Repository, caller: Caller, links: Links, under: str = "") -> FixityReport:
    """Coverage, the oldest check and the open problems, of what the caller may see."""
    caller.require(Scope.READ)
    subtrees = caller.visible_within(paths.from_reference(under))
    days = repo.settings.fixity_days

    with repo.database.reading() as connection:
        read = sa.and_(table.c.checked.is_not(None), table.c.checked_version > 0)
        recent = sa.and_(read, table.c.checked > (now(connection) - days * 86_400 if days else 0))
        damaged = copies.DAMAGED
        sums = sa.select(
            sa.func.count(),
            _count(recent),
            _count(~read),
            _count(damaged),
            _count(table.c.behind),
            sa.func.min(table.c.checked),
        )
        chosen = within_any(table.c.path, subtrees)
        total, checked, unchecked, bad, behind, oldest = connection.execute(
            sums.where(chosen)
        ).one()
        found = copies.problems_within(connection, subtrees, limit=_MOST_PROBLEMS, damage_only=True)
        among = within_any(problems.c.path, subtrees)
        by_kind = sa.select(_count(copies.DAMAGE), _count(~copies.DAMAGE))
        open_problems, archived = connection.execute(by_kind.where(among)).one()
    return {
        "@id": f"{links.base}/api/fixity" + (f"?under={paths.encode(under)}" if under else ""),
        "type": "FixityReport",
        "periodDays": days,
        "copiesTotal": total,
        "copiesChecked": checked,
        "copiesUnchecked": unchecked,
        "copiesDamaged": bad,
        "copiesBehind": behind,
        "coverage": round(checked / total, 4) if total else 1.0,
        "oldestCheck": time_of(oldest) if oldest else None,
        "filesArchived": archived,
        "problemCount": open_problems,
        "problems": [describe_problem(links, problem) for problem in found],
    }


class Replica(NamedTuple):
    """How one replica root stands, in the objects that a caller may see."""

    name: str
    copies: int
    behind: int
    damaged: int


def replicas(repo: Repository, caller: Caller) -> list[Replica]:
    """The state of each replica root."""
    caller.require(Scope.READ)
    visible = within_any(table.c.path, caller.grants.under)
    sums = sa.select(table.c.root, sa.func.count(), _count(table.c.behind), _count(copies.DAMAGED))
    with repo.database.reading() as connection:
        found = {
            row[0]: Replica._make(row)
            for row in connection.execute(sums.where(visible).group_by(table.c.root))
        }
    return [
        found.get(root.name, Replica(root.name, 0, 0, 0))
        for root in repo.roots.having(Role.REPLICA)
    ]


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


def _count(condition: sa.ColumnElement[bool]) -> sa.ColumnElement[int]:
    return sa.func.count(sa.case((condition, 1)))
