"""Sealing events. A seal is made in one transaction, and is then copied to the roots."""

import logging
from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from ocfl_layout.errors import OcflError
from storage_api.index import queries
from storage_api.index.database import CLOCK_TOLERANCE, database_error, now
from storage_api.index.log import seals, unsealed
from storage_api.index.log.events import Event
from storage_api.index.log.seals import State
from storage_api.index.storage import checks, purges
from storage_api.index.storage import roots as indexed_roots
from storage_api.model import paths
from storage_api.model.errors import RepositoryError
from storage_api.model.seal import Facts, Seal, SealedEvent
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.copied_database import original_database
from storage_api.repository.sealing.copying import copy_seals

_log = logging.getLogger(__name__)

_DUE_SECONDS = 3600
_MOST_OF_A_KIND = 5000
"""A seal has at most this many events, and this many checks."""
_NEED_NO_OBJECT = ("import", "grant")
"""The actions whose path may be that of an object which was never made."""


def seal_events(repo: Repository, *, only_if_due: bool = False) -> None:
    """Seal what is unsealed, and give the roots the seals that they lack.

    A failure is logged, and not raised. Nothing is lost by it, and the next call tries again.
    """
    try:
        if (not only_if_due or _is_due(repo)) and _may_seal(repo):
            while _make_one(repo):
                copy_seals(repo)
        copy_seals(repo)
    except SQLAlchemyError as error:
        _log.warning("Events were not sealed. %s", database_error(error).message)
    except (OcflError, RepositoryError) as error:
        _log.warning("Events were not sealed: %s", error)


def _is_due(repo: Repository) -> bool:
    with repo.database.reading() as connection:
        oldest = [event.time for event in unsealed.first(connection, 1)]
        oldest += [check.time for check in checks.unsealed(connection, 1)]
        if not oldest:
            return False
        moment = now(connection)
        ages = [moment - datetime.fromisoformat(time).timestamp() for time in oldest]
        # Until damage is sealed, a rebuilt index would go by the audit before, which found none.
        return checks.has_unsealed_damage(connection) or not all(
            -CLOCK_TOLERANCE < age < _DUE_SECONDS for age in ages
        )


def _may_seal(repo: Repository) -> bool:
    """What is done in a rehearsal must not be taken for the history of the original."""
    with repo.database.reading() as connection:
        is_of_another = indexed_roots.is_of_another(connection, repo.descriptor.created)
    return not (is_of_another or repo.roots.listed.original or original_database(repo.database))


def _make_one(repo: Repository) -> bool:
    """Make a seal, unless there is nothing to seal. Say whether there may be more."""
    with repo.database.writing() as connection:
        seals.lock_chain(connection)
        events = unsealed.first(connection, _MOST_OF_A_KIND)
        results = checks.unsealed(connection, _MOST_OF_A_KIND)
        if not (events or results):
            return False
        previous = seals.last(connection)
        seal = Seal(
            format=1,
            repository=repo.descriptor.created,
            number=max((row.number for row in previous), default=0) + 1,
            sealed=time_of(now(connection)),
            previous=[row.digest for row in previous],
            events=_without_names(repo, connection, events),
            checks=results,
            lost=[row.digest for row in seals.having(connection, State.GIVEN_UP)],
        )
        seals.add(connection, seal, seal.dumps(), State.KEPT)
        unsealed.remove(connection, [event.sequence for event in events])
        checks.clear_pending(connection, results)
    return _MOST_OF_A_KIND in (len(events), len(results))


def _without_names(
    repo: Repository, connection: sa.Connection, events: Collection[Event]
) -> list[SealedEvent]:
    objects = queries.sizes_among(connection, {event.path for event in events if event.path})
    sealed = []
    for e in events:
        path = e.path
        if path and path not in objects:
            path = _outside_groups(repo, connection, path, e.action)
        what = e.action, path, e.agent, e.succeeded
        sealed.append(
            SealedEvent(e.time, e.sequence, *what, e.job, path != e.path, Facts.loads(e.facts))
        )
    return sealed


def _outside_groups(repo: Repository, connection: sa.Connection, path: str, action: str) -> str:
    """As much of a path, at which no object is, as is known to name no file."""
    nearest = queries.nearest_object(connection, path)
    if nearest and nearest.type == "ArchivalGroup":
        return nearest.path
    steps = {repo.object_root(step): step for step in (*paths.ancestors(path), path)}
    if purged := purges.among(connection, steps.keys()):
        return max((steps[folder] for folder in purged), key=len)
    if action in _NEED_NO_OBJECT:
        return path
    return nearest.path if nearest else ""
