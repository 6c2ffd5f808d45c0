"""Working through a batch in rounds. Any number of workers may, each under its own leases."""

import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from ocfl_layout.errors import (
    AbandonedError,
    ConflictError,
    OcflError,
    StoreError,
    UnavailableError,
    UnfinishedError,
)
from storage_api.auth.caller import Caller
from storage_api.index.log import events
from storage_api.index.work import batches
from storage_api.index.work.batches import Item, Lease
from storage_api.model.batch_job import BatchJob, ItemStatus
from storage_api.model.errors import RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import is_resource_uri
from storage_api.model.phrases import failed_copy
from storage_api.repository.batches.new_groups import Failure, NewGroups
from storage_api.repository.batches.single_groups import import_single
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.imports.job import IMPORTED, Imported
from storage_api.repository.objects import recovery

# A round shares its syncs among many groups, but must not keep any waiting long for its commit.
_ROUND_SECONDS = 2
_FIRST_ROUND, _LARGEST_ROUND = 16, 200
_TRIES = 3
_PAUSE_SECONDS = 0.5
_TRANSIENT = UnavailableError | AbandonedError | ConflictError


class _LeaseLostError(Exception):
    """Another worker has the groups, or the job has stopped."""


class _Round(Task):
    """What the imports of one round take for their job."""

    def __init__(self, repo: Repository, job_id: str, lease: Lease, check: Callable[[], None]):
        super().__init__(job_id)
        self._repo, self.lease, self._check, self._renewed = repo, lease, check, time.monotonic()
        self.alone: Item | None = None
        """The item that is being imported by itself."""

    def check(self) -> None:
        self._check()
        if time.monotonic() - self._renewed > batches.LEASE_SECONDS / 10:
            self.renew()

    def checkpoint(self, data: bytes) -> None:
        assert self.alone is not None
        self.renew([_succeeded(self.alone, IMPORTED.validate_json(data))])

    def renew(self, intended: Sequence[Item] = ()) -> None:
        self._check()
        self._renewed = time.monotonic()
        with self._repo.database.writing() as connection:
            if not batches.renew(connection, self.lease, intended):
                raise _LeaseLostError


class Rounds:
    """One worker's part in one batch. `check` may raise to end it."""

    def __init__(
        self,
        repo: Repository,
        caller: Caller,
        request: BatchJob,
        job: tuple[int, str],
        check: Callable[[], None],
    ) -> None:
        self._repo, self._caller, self._request, self._check = repo, caller, request, check
        self._sequence, self._id = job
        self._size = _FIRST_ROUND

    def run_one(self) -> bool:
        """Import some of the groups that nobody else holds. Say if there were any."""
        with self._repo.database.writing() as connection:
            lease = batches.lease(connection, self._sequence, uuid.uuid4().hex, self._size)
        if not lease.items:
            return False
        outcomes: dict[str, Imported | Failure] = {}
        try:
            self._import(_Round(self._repo, self._id, lease, self._check), outcomes)
        except _LeaseLostError:
            self._record(lease, outcomes, is_cut_short=True)
            return True
        except Exception:
            with suppress(Exception):
                self._record(lease, outcomes, is_cut_short=True)
            raise
        self._record(lease, outcomes, is_cut_short=False)
        self._size = min(max(1, 2 * len(outcomes)), _LARGEST_ROUND)
        _raise_if_not_one_groups(list(outcomes.values()))
        return True

    def _import(self, task: _Round, outcomes: dict[str, Imported | Failure]) -> None:
        repo, caller = self._repo, self._caller
        items = {item.path: item for item in task.lease.items}
        jobs = {path: self._job_of(item) for path, item in items.items()}
        if again := [item.path for item in items.values() if item.tries > 1]:
            recovery.end_attempts(repo, self._id, again)
        until, may_create = time.monotonic() + _ROUND_SECONDS, not self._request.jobs

        def checkpoint(intended: Mapping[str, Imported]) -> None:
            task.renew([_succeeded(items[path], outcome) for path, outcome in intended.items()])

        creating = {
            path: job
            for path, job in jobs.items()
            if not (job.dry_run or job.source_version) and (may_create or not job.is_update)
        }
        together = NewGroups(repo, caller, task)
        together.run(creating, until, checkpoint)
        outcomes |= together.outcomes
        for path in [path for path in jobs if path not in outcomes]:
            if outcomes and time.monotonic() > until:
                return
            task.alone = items[path]
            try:
                outcome = import_single(repo, caller, jobs[path], path, task, may_create=may_create)
            except (RepositoryError, OcflError) as error:
                task.check()
                outcomes[path] = error
            else:
                outcomes[path] = outcome

    def _job_of(self, item: Item) -> ImportJob:
        if self._request.jobs:
            return self._request.jobs[item.number - 1]
        return self._request.for_child(item.source or "", item.path)

    def _record(
        self, lease: Lease, outcomes: Mapping[str, Imported | Failure], *, is_cut_short: bool
    ) -> None:
        """In a round that was cut short, a group with no outcome may have been committed."""
        items, pause = [], 0.0
        for item in lease.items:
            match outcomes.get(item.path):
                case None if not is_cut_short:
                    items.append(item._replace(tries=item.tries - 1))
                case Imported() as outcome:
                    items.append(_succeeded(item, outcome))
                case None | UnfinishedError():
                    pass
                case error if isinstance(error, _TRANSIENT) and item.tries < _TRIES:
                    pause = _PAUSE_SECONDS * item.tries
                case error:
                    faults = RepositoryError.of(error).all_faults()
                    items.append(item.ended(ItemStatus.FAILED, errors=faults))
        with self._repo.database.writing() as connection:
            ended = batches.release(connection, lease, items, pause)
            told = [
                (item.path, _sentence(item, self._job_of(item)), item.status == ItemStatus.IMPORTED)
                for item in ended
                if item.status != ItemStatus.SKIPPED and not self._job_of(item).dry_run
            ]
            events.record_all(connection, "import", self._caller.name, told, job=self._id)


def _succeeded(item: Item, outcome: Imported) -> Item:
    if outcome.new_version:
        # An earlier try may have made the version, and left its warnings with the item.
        warnings = outcome.warnings or (
            item.warnings if item.version == outcome.new_version else ()
        )
        return item.ended(ItemStatus.IMPORTED, outcome.new_version, warnings=warnings)
    status = ItemStatus.SKIPPED if outcome.is_unchanged else ItemStatus.PLANNED
    warnings = [warning for warning in outcome.warnings if warning.code != "plan_omits_tag_files"]
    return item.ended(status, warnings=warnings)


def _sentence(item: Item, job: ImportJob) -> str:
    if not item.errors:
        return f"Made {item.version}."
    if any(map(is_resource_uri, job.locations)):
        return failed_copy(item.errors[0].code)
    return item.errors[0].message


def _raise_if_not_one_groups(outcomes: Sequence[Imported | Failure]) -> None:
    """A commit that is in doubt needs the job's patience. A full disk would fail every group."""
    for outcome in outcomes:
        if isinstance(outcome, UnfinishedError):
            raise outcome
    refused = [o for o in outcomes if isinstance(o, StoreError) and not isinstance(o, _TRANSIENT)]
    if len(refused) == len(outcomes) >= _FIRST_ROUND:
        raise refused[0]
