"""What is wrong in a root apart from the files of indexed copies.

These are strays, copies that should not be there, objects that cannot be read far enough to be
indexed, and versions that no root has any longer.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import insert, now
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns
from storage_api.index.tables import root_problems


class RootProblem(NamedTuple):
    """One object's folder, or one stray file."""

    root: str
    key: str
    outcome: Outcome
    path: str
    """The object's repository path, or empty if that is not known."""
    detail: str
    made: str | None = None
    """For versions that are lost, the time of the last of each run, separated by spaces."""


_ALL = sa.select(*columns(root_problems, RootProblem))
_AT_KEY = Prepared(_ALL.where(root_problems.c.key == sa.bindparam("key")))


def at_key(connection: sa.Connection, key: str) -> list[RootProblem]:
    """The problems at one key, in any root."""
    return _problems_in(_AT_KEY.rows(connection, key=key))


def keys_among(connection: sa.Connection, keys: Collection[str]) -> set[str]:
    """Those of these keys that have a problem in any root."""
    at = root_problems.c
    return set(connection.scalars(sa.select(at.key).where(at.key.in_(list(keys)))))


def in_roots(connection: sa.Connection, roots: Collection[str]) -> list[RootProblem]:
    """All the problems of these roots."""
    return _read(connection, _ALL.where(root_problems.c.root.in_(roots)))


def with_outcome(connection: sa.Connection, outcome: Outcome) -> list[RootProblem]:
    """The problems of one kind."""
    return _read(connection, _ALL.where(root_problems.c.outcome == outcome))


def replace(
    connection: sa.Connection, old: Sequence[RootProblem], new: Sequence[RootProblem]
) -> None:
    """Close the problems in `old` and open those in `new`. One that is in both keeps its time."""
    at, kept = root_problems.c, {*old} & {*new}
    for problem in old:
        if problem not in kept:
            which = at.root == problem.root, at.key == problem.key, at.outcome == problem.outcome
            connection.execute(root_problems.delete().where(*which))
    moment = now(connection)
    if rows := [{**p._asdict(), "found": moment} for p in new if p not in kept]:
        connection.execute(insert(connection, root_problems).on_conflict_do_nothing(), rows)


def _read(
    connection: sa.Connection, statement: sa.Select[*tuple[object, ...]]
) -> list[RootProblem]:
    return _problems_in(connection.execute(statement))


def _problems_in(rows: Iterable[Sequence[Any]]) -> list[RootProblem]:
    found = map(RootProblem._make, rows)
    return [problem._replace(outcome=Outcome(problem.outcome)) for problem in found]
