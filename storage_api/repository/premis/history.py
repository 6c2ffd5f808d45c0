"""All that has happened to one group, from the event log, its audits and its versions."""

import re
import uuid
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.log import provenance
from storage_api.index.log.events import SYSTEM, Event
from storage_api.index.queries import VersionRow
from storage_api.model.seal import Check, Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion

T = TypeVar("T")

_MAKE_VERSIONS = ("import", "change", "deletion", "restore", "purge")
_RESTORE = re.compile(r"Restore v\d+")
_PURGE = re.compile(r"Purge a file \(sha(256|512):[0-9a-f]{64}")


class Happening(NamedTuple):
    """One event, wherever it is known from."""

    id: uuid.UUID
    """It is the same after the database has been rebuilt."""
    action: str
    time: str
    agent: str | None
    outcome: str
    detail: str
    path: str
    job: str | None = None


def history_of(repo: Repository, at: GroupVersion, until: str) -> Iterator[Happening]:
    """The events up to a time. Those of an earlier object at the same path are left out."""
    path, repository = at.group.path, repo.descriptor.created
    # Events that were not yet sealed die with the database, but a version says how it was made.
    untold = {version.ocfl_version: version for version in at.versions if version.made <= until}
    made_by_job = {version.job: version.ocfl_version for version in at.versions if version.job}
    for event in paged(repo, lambda db, last: provenance.events_after(db, path, last), Event):
        if at.group.created <= event.time <= until and _is_of_preservation(event):
            if event.succeeded and event.action in _MAKE_VERSIONS:
                made = Facts.loads(event.facts).version or made_by_job.get(event.job or "", "")
                untold.pop(made, None)
            yield _of_event(repository, event)
    yield from (_of_version(repository, path, version) for version in untold.values())
    times = {version.made for version in at.versions}
    for check in paged(repo, lambda db, last: provenance.audits_after(db, path, last), Check):
        if check.made in times and check.time <= until:
            yield _of_audit(repository, check)


def paged(
    repo: Repository, read: Callable[[sa.Connection, T | None], list[T]], kind: type[T]
) -> Iterator[T]:
    """Every row of a `kind`. No connection is held while a slow client reads."""
    last = None
    while True:
        with repo.database.reading() as connection:
            page = read(connection, last)
        if not page:
            return
        yield from page
        last = page[-1]


def _is_of_preservation(event: Event) -> bool:
    """Grants are for admins to see, and each copy's own result tells of an audit.

    An audit's event would repeat that, or claim success when it had read nothing or made a repair.
    """
    if event.action == "audit":
        # An event with no facts is from before each copy's result was kept.
        return event.facts is None or _is_unfinished_audit(event)
    return event.action != "grant"


def _is_unfinished_audit(event: Event) -> bool:
    """Whether it failed without finding damage, as when it is cancelled or a root is away."""
    facts = Facts.loads(event.facts)
    return event.action == "audit" and facts.error is not None and not facts.problems


def _of_event(repository: str, event: Event) -> Happening:
    identifier = _id(repository, event.time, event.origin or event.sequence)
    failure = "incomplete" if _is_unfinished_audit(event) else "failure"
    outcome = "success" if event.succeeded else failure
    told = event.action, event.time, event.agent, outcome, event.detail
    return Happening(identifier, *told, event.path or "", event.job)


def _of_version(repository: str, path: str, version: VersionRow) -> Happening:
    detail = f"Made {version.ocfl_version}. {version.message or ''}".strip()
    told = _action_of(version), version.made, version.made_by, "success"
    return Happening(_id(repository, path, version.made), *told, detail, path, version.job)


def _action_of(version: VersionRow) -> str:
    """Of the jobs that make a version, only an import lets its caller choose the message."""
    if version.deleted:
        return "deletion"
    if version.number == 1:
        return "import"
    if not version.job:
        return "change"
    if _RESTORE.fullmatch(version.message or ""):
        return "restore"
    return "purge" if _PURGE.match(version.message or "") else "import"


def _of_audit(repository: str, check: Check) -> Happening:
    detail = f"An audit of the copy in '{check.name}'"
    if check.outcome is None:
        outcome, found = "success", f"read every file up to v{check.version}. All were intact."
    elif check.outcome is Outcome.ARCHIVED:
        outcome, found = "incomplete", "found no damage, but did not read files in cold storage."
    else:
        outcome, found = "failure", f"found problems. The worst: {check.outcome}."
    told = "audit", check.audited or check.time, SYSTEM, outcome, f"{detail} {found}"
    return Happening(_id(repository, check.path, check.root, check.time), *told, check.path)


def _id(*parts: object) -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_URL, "urn:storage-api:event:" + " ".join(map(str, parts)))
