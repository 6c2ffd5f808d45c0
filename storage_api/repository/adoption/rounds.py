"""Adopting many objects together: the next version of each is committed with the syncs of one."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby

from ocfl_layout import Head
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import (
    AbandonedError,
    DigestMismatchError,
    NotFoundError,
    OcflError,
    UnavailableError,
    UnfinishedError,
)
from ocfl_layout.maintenance import Audit, Batch, CopiedVersion
from ocfl_layout.stores import Store
from ocfl_layout.stores.internal import for_each, for_each_file, threads_for
from storage_api.auth.caller import Caller
from storage_api.index import queries, writes
from storage_api.index.log import events
from storage_api.index.storage import copies
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import ADOPTED_FOLDER, Attachment
from storage_api.repository.adoption.original import Original, stored_in
from storage_api.repository.adoption.planning import Plan, path_taken, size_to_copy
from storage_api.repository.adoption.repairs import repair_from_original, restore_old_inventories
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import first_versions, versioning
from storage_api.repository.objects.addresses import claim, note_for
from storage_api.repository.objects.contests import taken_among
from storage_api.repository.objects.copying import foreign_sidecar, read_back
from storage_api.repository.objects.loading import LoadedObject, load
from storage_api.repository.objects.parents import create_parents
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.write_rules import Limits

# Each object sends its own files on several threads.
_OBJECTS_AT_ONCE_ON_S3 = 4


class Round:
    """Each object succeeds or fails alone. None of them may be another's container."""

    def __init__(self, repo: Repository, caller: Caller, task: Task) -> None:
        self._repo, self._caller, self._task = repo, caller, task
        self.failures: dict[str, RepositoryError] = {}
        """By path."""
        self.overtaken: set[str] = set()
        """Those of the failed paths at which an object appeared after they were planned."""

    def rehearse(self, plans: Sequence[Plan]) -> None:
        """Read every file that would be copied, and write nothing."""
        for plan in self._within_quotas(plans):
            original = plan.original
            with self._failing_alone(plan):
                for_each_file(
                    original.content_after(plan.held),
                    partial(self._read, original),
                    size=original.audit.size,
                    remote=not original.found.store.renames,
                )

    def _read(self, original: Original, path: str) -> None:
        self._task.check()
        algorithm = original.inventory.digest_algorithm
        expected = {**original.fixity.get(path, {}), algorithm: original.audit.content[path]}
        with _blaming(path), original.found.store.read(original.files[path].key) as reading:
            Digesting(self._task.counting(reading), algorithm, expected).drain()

    def run(self, plans: Sequence[Plan]) -> None:
        """Copy what each lacks, and read back whatever has not been read back before."""
        changing = {plan.path for plan in plans if plan.has_work}
        by_root = sorted(self._within_quotas(plans), key=lambda plan: plan.root.name)
        for _, together in groupby(by_root, key=lambda plan: plan.root.name):
            self._run_in_one_root([*together])
        for plan in self._going(plans):
            if plan.extras:
                with self._failing_alone(plan):
                    self._attach_extras(plan)
        with self._repo.database.writing() as connection:
            for plan in (plan for plan in self._going(plans) if plan.path in changing):
                inventory, agent = plan.original.inventory, self._caller.name
                detail = f"Adopted {inventory.id} from a mounted root, up to {inventory.head.name}."
                events.record(connection, "import", plan.path, agent, detail, job=self._task.id)

    def _within_quotas(self, plans: Sequence[Plan]) -> list[Plan]:
        coming: list[tuple[str, int]] = []
        for plan in plans:
            if size := size_to_copy(plan):
                with self._failing_alone(plan):
                    Limits.on(self._repo, plan.path).refuse_over_quota(size, coming)
                    coming.append((plan.path, size))
        return self._going(plans)

    def _run_in_one_root(self, plans: Sequence[Plan]) -> None:
        root = plans[0].root.check()
        self._finish(root, [p for p in plans if p.held == p.original.length], copied=False)
        self._choose_root(root, [plan for plan in plans if not plan.held])
        while due := [plan for plan in self._going(plans) if plan.held < plan.original.length]:
            with root.ocfl.batch() as batch:
                self._commit_next_versions(root, batch, due)
                done = [plan for plan in self._going(due) if plan.held == plan.original.length]
                self._finish(root, done, copied=True)
                # The versions that were copied before a failure are whole, and stay.
                for plan in due:
                    if plan.held and plan.path in self.failures:
                        reconcile(self._repo, plan.original.object_root)

    def _choose_root(self, root: CheckedRoot, new: Sequence[Plan]) -> None:
        """Choose the root as an import does, so that rivals for one folder meet in one root."""
        if not new:
            return
        reserved = set(first_versions.reserve_root(self._repo, root.name, [p.path for p in new]))
        for plan in (plan for plan in new if plan.path not in reserved):
            absent = LoadedObject(plan.path, root.root, plan.original.object_root)
            with self._failing_alone(plan):
                if versioning.choose_root(self._repo, absent).root.name != root.name:
                    raise AbandonedError(f"{plan.path} is being made by another writer")

    def _commit_next_versions(self, root: CheckedRoot, batch: Batch, due: Sequence[Plan]) -> None:
        staged: dict[str, CopiedVersion] = {}

        def stage(plan: Plan) -> None:
            with self._failing_alone(plan):
                staged[plan.path] = self._stage(root, batch, plan)

        threads = min(threads_for(root.store, due[0].original.found.store), _OBJECTS_AT_ONCE_ON_S3)
        for_each(due, stage, threads=threads)
        self._task.checkpoint(b"committing")
        self._win_paths(root, [plan for plan in self._going(due) if not plan.held])
        root.check_again()
        going = self._going(due)
        for plan, head in zip(going, batch.commit([staged[p.path] for p in going]), strict=True):
            with self._failing_alone(plan):
                # A rival that ends one attempt takes away files that the whole batch was to sync.
                if isinstance(head, AbandonedError | NotFoundError):
                    message = "another writer, such as a second adoption, may have ended the "
                    raise RepositoryError(Code.CONFLICT, message + f"attempt. Adopt again. {head}")
                if not isinstance(head, Head):
                    raise head
                plan.held += 1

    def _stage(self, root: CheckedRoot, batch: Batch, plan: Plan) -> CopiedVersion:
        original, task = plan.original, self._task
        source, head = original.found.store, original.inventory_of(plan.held + 1)
        with ExitStack() as held:
            version = held.enter_context(batch.join(root.ocfl.copy_version(head, owner=task.id)))

            def copy(path: str) -> None:
                task.check()
                entry, fixity = original.files[path], original.fixity.get(path, {})
                with _blaming(path):
                    if not version.add_copy(path, source, entry, fixity):
                        with source.read(entry.key) as reading:
                            chunks = task.counting(reading)
                            version.add(path, chunks, size=reading.size, fixity=fixity)

            remote = not (source.renames and root.store.renames)
            for_each_file(version.content, copy, size=original.audit.size, remote=remote)
            note = note_for(self._repo, plan.path, original.object_root)
            version.prepare(note, foreign_sidecar(original.found, head.inventory))
            batch.push(held.pop_all())
        return version

    def _win_paths(self, root: CheckedRoot, new: Sequence[Plan]) -> None:
        repo, with_parents = self._repo, set()
        for plan in new:
            with self._failing_alone(plan):
                parent = paths.parent_of(plan.path)
                if parent not in with_parents and not self._is_under_a_tombstone(plan):
                    create_parents(repo, self._caller, plan.path, self._task.id)
                    with_parents.add(parent)
        wanted = {plan.path: plan.original.object_root for plan in self._going(new)}
        if wanted:
            root.check_again()
            claim(repo, root, wanted.items())
            self.overtaken |= taken_among(repo, wanted, adopter=self._task.id)
            self.overtaken.update(first_versions.overtaken(repo, root.name, [*wanted]))
            self.failures |= {path: path_taken(path) for path in self.overtaken & wanted.keys()}

    def _is_under_a_tombstone(self, plan: Plan) -> bool:
        """Only what is deleted may be in a container that is deleted."""
        with self._repo.database.reading() as connection:
            above = queries.objects_among(connection, paths.ancestors(plan.path))
        return plan.is_tombstone and any(found.head.deleted for found in above)

    def _finish(self, root: CheckedRoot, plans: Sequence[Plan], *, copied: bool) -> None:
        repo = self._repo

        def verify(plan: Plan) -> None:
            with self._failing_alone(plan):
                self._read_back(
                    root, plan, plan.ours if plan.ours and not copied else plan.original.head
                )

        for_each(plans, verify, threads=min(threads_for(root.store), _OBJECTS_AT_ONCE_ON_S3))
        intact = self._going(plans)
        if copied:
            with versioning.after_the_commit("the adoption of some objects"):
                others = writes.add_new(repo.database, [p.update for p in intact if not p.ours])
                for update in (*others, *(plan.update for plan in intact if plan.ours)):
                    reconcile(repo, update.object_root)
                for parent in {paths.parent_of(p.path) for p in intact if not p.is_tombstone}:
                    versioning.revive(repo, self._caller, parent)
        with repo.database.writing() as connection:
            for plan in intact:
                row = queries.object_at(connection, plan.path)
                if row is None or (row.object_root, row.root) != (
                    plan.update.object_root,
                    root.name,
                ):
                    message = "it was moved, purged or displaced meanwhile. Adopt again."
                    self.failures[plan.path] = RepositoryError(Code.CONFLICT, message)
                elif plan.read_back < plan.held:
                    is_whole = not plan.read_back and row.head == plan.held
                    copies.record_read_back(connection, row.path, row.root, plan.held, is_whole)

    def _read_back(self, root: CheckedRoot, plan: Plan, head: Head) -> None:
        """A file that was read back before is only looked for, which keeps the last run short."""
        original = plan.original
        restore_old_inventories(self._repo, self._caller, root, plan, self._task)
        note = note_for(self._repo, plan.path, original.object_root)
        audit = Audit(root.object(original.object_root), head.inventory, strict=True, note=note)
        verified = frozenset(
            path
            for path in audit.content
            if path not in original.files
            or (stored_in(path) <= plan.read_back and audit.size(path) == original.audit.size(path))
        )
        # The version with an object's extras is after the original's, and is read every time.
        verified -= set(_stored_extras(head))
        findings = read_back(audit, self._task, remote=not root.store.renames, verified=verified)
        if findings and plan.ours:
            findings = repair_from_original(
                self._repo, self._caller, root, plan, audit, findings, self._task
            )
        if findings:
            file, outcome, detail = min(findings)
            message = f"its copy in '{root.name}' does not verify: {file} is {outcome} ({detail}). "
            raise RepositoryError(Code.DAMAGED, message + Phrase.REPAIR)

    def _attach_extras(self, plan: Plan) -> None:
        """One more version keeps what no version's content has, so that it is audited too."""
        repo, caller, task, source = self._repo, self._caller, self._task, plan.original.found.store
        loaded = load(repo, plan.path, task)
        if loaded.state is None or loaded.object_root != plan.original.object_root:
            raise AbandonedError(f"{plan.path} has just been purged")
        attachments = dict(loaded.state.attachments)
        with versioning.begin(repo, loaded, task.id) as version:
            for path in plan.extras:
                with source.read(plan.original.files[path].key) as reading:
                    kept_as, size = ADOPTED_FOLDER + path, reading.size
                    digest = version.add(kept_as, task.counting(reading), size=size)
                attachments[kept_as] = Attachment(digest, size)
            versioning.commit(
                repo,
                loaded,
                version,
                replace(loaded.state, attachments=attachments, job=task.id, label=None),
                caller=caller,
                stamp=versioning.stamp_for(version, caller),
                message="Keep the files that were outside the adopted versions",
                last_check=lambda: task.checkpoint(b"committing"),
            )
        made = load(repo, plan.path, task)
        if made.head:
            plan.read_back = plan.held
            self._read_back(made.root.check(), plan, made.head)

    def _going(self, plans: Sequence[Plan]) -> list[Plan]:
        return [plan for plan in plans if plan.path not in self.failures]

    @contextmanager
    def _failing_alone(self, plan: Plan) -> Iterator[None]:
        try:
            yield
        except (RepositoryError, OcflError) as error:
            if stops_the_run(error, plan.original.found.store):
                raise
            self._task.check()
            self.failures[plan.path] = RepositoryError.of(error)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except DigestMismatchError as error:
        message = f"{path} is corrupt: {error}. Put that right at its source."
        raise RepositoryError(Code.DAMAGED, message) from error


def stops_the_run(error: Exception, source: Store) -> bool:
    """Whether the job must be run again, and first end the attempts that this run has left."""
    if isinstance(error, UnavailableError):
        # An S3 server that is down says nothing about the object. A disk's I/O error does.
        return not (source.renames and error.uri.startswith(source.uri().rstrip("/") + "/"))
    return isinstance(error, UnfinishedError)


def _stored_extras(head: Head) -> Iterator[str]:
    inventory = head.inventory
    for version in inventory.versions:
        for digest, at in version.state.items():
            if any(path.startswith(ADOPTED_FOLDER) for path in at):
                yield from inventory.manifest[digest]
