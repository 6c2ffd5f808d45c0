"""Gaps in the chain: seals that are known to have existed, and are intact nowhere."""

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.log import seals
from storage_api.index.log.seals import State
from storage_api.index.storage import root_problems
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model.roots import MAIN
from storage_api.repository.core.context import Repository
from storage_api.repository.sealing.stored import folder_of

_DETAIL = (
    "the event log has a gap, because no root has an intact copy of this seal, which was made by "
    "{}. Restore its folder from a backup and run `storage-api reindex`, or accept the loss with "
    "`storage-api resolve / --keep main`"
)


def record_gaps(repo: Repository, *, is_conclusive: bool) -> None:
    """Close the problems of gaps that are filled. If every root was read, open one for each gap."""
    with repo.database.reading() as connection:
        old = _open_gaps(connection)
        missing = {
            folder_of(repo.descriptor, r.digest): r for r in seals.having(connection, State.MISSING)
        }
    new = [problem for problem in old if problem.key in missing]
    if is_conclusive:
        new = [
            RootProblem(MAIN, folder, Outcome.MISSING, "", _DETAIL.format(row.sealed), row.sealed)
            for folder, row in missing.items()
        ]
    if {*old} != {*new}:
        with repo.database.writing() as connection:
            # A reindex may have reported the folder as an unreadable object, before it was named.
            stale = [p for gap in new for p in root_problems.at_key(connection, gap.key)]
            root_problems.replace(connection, [*old, *stale], new)


def accept_gaps(repo: Repository, connection: sa.Connection) -> int:
    """Accept the gaps that are open problems, and return how many there were."""
    gaps = _open_gaps(connection)
    folders = {problem.key for problem in gaps}
    missing = seals.having(connection, State.MISSING)
    lost = [row.digest for row in missing if folder_of(repo.descriptor, row.digest) in folders]
    seals.change_state(connection, lost, State.MISSING, State.GIVEN_UP)
    root_problems.replace(connection, gaps, [])
    return len(gaps)


def _open_gaps(connection: sa.Connection) -> list[RootProblem]:
    return [problem for problem in root_problems.in_roots(connection, [MAIN]) if is_gap(problem)]


def is_gap(problem: RootProblem) -> bool:
    """Every other loss is that of an object, and so has a path."""
    return bool(problem.made) and not problem.path
