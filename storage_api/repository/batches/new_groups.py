"""Importing many new groups together, with the syncs and the transactions of one."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ocfl_layout import NewVersion
from ocfl_layout.errors import AbandonedError, OcflError
from ocfl_layout.maintenance import Batch
from ocfl_layout.stores.internal import for_each
from storage_api.auth.caller import Caller
from storage_api.model import paths
from storage_api.model.errors import RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.imports.job import Imported, Staged, stage
from storage_api.repository.imports.staging import Staging
from storage_api.repository.objects import first_versions, versioning
from storage_api.repository.objects.contests import taken_among
from storage_api.repository.objects.loading import LoadedObject
from storage_api.repository.objects.parents import create_parents, refuse_inside_group
from storage_api.repository.objects.purge_records import purged_since
from storage_api.repository.objects.write_rules import Limits, reserved

Failure = RepositoryError | OcflError
# Each group sends its own files on several threads.
_GROUPS_AT_ONCE_ON_S3 = 4


@dataclass
class _Member:
    staging: Staging
    version: NewVersion
    staged: Staged
    size: int
    """The bytes that it brings, without our metadata."""


class NewGroups:
    """One round. It takes only the groups that are plainly absent, and leaves the rest."""

    def __init__(self, repo: Repository, caller: Caller, task: Task) -> None:
        self._repo, self._caller, self._task = repo, caller, task
        self._access = LocationAccess(repo, caller)
        self._members: dict[str, _Member] = {}
        self._limits: dict[str, Limits] = {}
        self.outcomes: dict[str, Imported | Failure] = {}
        """By path, for each group that was tried."""

    def run(
        self,
        jobs: Mapping[str, ImportJob],
        until: float,
        checkpoint: Callable[[Mapping[str, Imported]], None],
    ) -> None:
        """Stage groups until a monotonic time, and commit them unless `checkpoint` raises."""
        purged = purged_since(self._repo, self._task.id)
        absent = first_versions.absent_among(self._repo, [p for p in jobs if p not in purged])
        if not absent:
            return
        root = self._repo.roots.default().check()
        reserved = first_versions.reserve_root(self._repo, root.name, absent)
        with root.ocfl.batch() as batch:

            def take(path: str) -> None:
                if time.monotonic() < until or path == reserved[0]:
                    self._stage(root, batch, path, jobs[path])

            for_each(reserved, take, threads=1 if root.store.renames else _GROUPS_AT_ONCE_ON_S3)
            checkpoint({path: member.staged.outcome for path, member in self._members.items()})
            self._check_again(root)
            self._commit(batch)

    def _stage(self, root: CheckedRoot, batch: Batch, path: str, job: ImportJob) -> None:
        repo, task = self._repo, self._task
        loaded = LoadedObject(path, root.root, repo.new_object_root(path))
        with self._failing_alone(path):
            repo.settings.path_limits.check(path)
            limits = self._limits_on(path)
            version = batch.join(root.ocfl.new_version(repo.id_of(path), None, owner=task.id))
            with ExitStack() as held:
                staging = Staging(repo, loaded, task, limits=limits, version=version)
                held.enter_context(staging)
                staged = stage(repo, self._caller, job, staging, self._access, task)
                assert isinstance(staged, Staged)
                size, (state, stamp, message, _) = version.size, staged
                versioning.prepare(loaded, version, state, self._caller, stamp, message)
                self._members[path] = _Member(staging, version, staged, size)
                batch.push(held.pop_all())

    def _limits_on(self, path: str) -> Limits:
        """A new group has no limits of its own, so those in one container share theirs."""
        parent = paths.parent_of(path)
        if parent not in self._limits:
            refuse_inside_group(self._repo, path)
            limits = Limits.on(self._repo, path)
            limits.refuse_locked()
            self._limits[parent] = limits
        return self._limits[parent]

    def _check_again(self, root: CheckedRoot) -> None:
        """What `versioning.commit` checks just before it commits."""
        repo, self._limits = self._repo, {}
        for path in list(self._members):
            with self._failing_alone(path):
                if paths.parent_of(path) not in self._limits:
                    create_parents(repo, self._caller, path, self._task.id)
                self._limits_on(path)
        for path, error in first_versions.overtaken(repo, root.name, [*self._members]).items():
            self._fail(path, error)
        root.check_again()
        staged = {path: member.staging.loaded.object_root for path, member in self._members.items()}
        for path in taken_among(repo, staged):
            self._fail(path, AbandonedError(f"{path} has just been made by another writer"))
        for path, member in list(self._members.items()):
            state, size = member.staged.state, member.size
            limits = self._limits_on(path)
            with self._failing_alone(path):
                limits.refuse_large((at, binary.size) for at, binary in state.binaries.items())
                if limits.quotas or state.properties:
                    holding = reserved(repo, path, None, state, size, self._task.id)
                    member.staging.enter_context(holding)

    def _commit(self, batch: Batch) -> None:
        heads = batch.commit([member.version for member in self._members.values()])
        made = []
        for (path, member), head in zip(list(self._members.items()), heads, strict=True):
            if isinstance(head, OcflError):
                self._fail(path, head)
            else:
                loaded = member.staging.loaded
                made.append(
                    LoadedObject(path, loaded.root, loaded.object_root, head, member.staged.state)
                )
        with versioning.after_the_commit("the first version of some groups"):
            first_versions.index(self._repo, made)
            for parent in {paths.parent_of(loaded.path) for loaded in made}:
                versioning.revive(self._repo, self._caller, parent)
        self.outcomes |= {path: member.staged.outcome for path, member in self._members.items()}

    @contextmanager
    def _failing_alone(self, path: str) -> Iterator[None]:
        try:
            yield
        except (RepositoryError, OcflError) as error:
            self._task.check()
            self._fail(path, error)

    def _fail(self, path: str, error: Failure) -> None:
        self.outcomes[path] = error
        if member := self._members.pop(path, None):
            try:
                member.staging.__exit__(type(error), error, None)
            except OcflError as truer:
                self.outcomes[path] = truer
