"""One run of an adoption: planning each object, and giving it its outcome."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ocfl_layout.digests import digest_of
from ocfl_layout.errors import OcflError
from ocfl_layout.layout import path_of_id
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.work import batches, jobs
from storage_api.index.work.batches import Item
from storage_api.model import paths
from storage_api.model.batch_job import ItemStatus
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.roots import Role
from storage_api.repository.adoption.listing import Candidate, parents_alike
from storage_api.repository.adoption.original import Original, finished_head
from storage_api.repository.adoption.planning import (
    ElsewhereError,
    Plan,
    PurgedError,
    path_taken,
    plan_for,
)
from storage_api.repository.adoption.rounds import Round, stops_the_run
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.core.task import Task
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.sighting import Checked
from storage_api.repository.objects.versioning import revive
from storage_api.repository.reindex.mount_scanner import survey_mount

_MOST_FILES_IN_A_ROUND = 20_000
# Each object reads its own headers on several threads.
_READ_AT_ONCE_ON_S3 = 8


class _Examined(NamedTuple):
    candidate: Candidate
    original: Original | None
    outcome: Plan | PurgedError | OcflError | RepositoryError


class Run:
    """Gives each object its outcome, as an item of the job."""

    def __init__(
        self, repo: Repository, caller: Caller, mount: Root, task: Task, *, dry_run: bool
    ) -> None:
        self._repo, self._caller, self._mount, self._task = repo, caller, mount, task
        self._dry_run = dry_run
        self.errors: list[Fault] = []
        self.warnings: list[Fault] = []
        self.purged: list[str] = []
        """The mounted paths of objects that were purged here, and so are only in the mount."""
        self.lacks_purged_files = False
        self._deleted_containers: list[Candidate] = []
        self._inventories: dict[str, str] = {}
        """The digest of each inventory that was read, by its folder in the mount."""
        self._paths: set[str] = set()
        self._ids: dict[str, str] = {}
        """The mounted path of the first object with each id, by its folder in our roots."""
        self._failed: set[str] = set()
        self._lacking: set[str] = set()
        """The paths that an object was meant to have, and that are still empty."""
        self._elsewhere: set[str] = set()
        """The mounted paths of objects that an earlier run took to another destination."""
        self._items: list[Item] = []
        self._count = 0
        recorded = jobs.find(repo.database, task.id)
        assert recorded is not None
        self._sequence = recorded.sequence
        with repo.database.writing() as connection:
            batches.clear(connection, self._sequence)

    def take(self, candidates: Sequence[Candidate]) -> None:
        """Adopt objects of which none is another's container."""
        waiting: dict[Candidate, Plan] = {}
        for candidate, plan in self._plans(candidates):
            waiting[candidate] = plan
            if sum(len(p.original.files) for p in waiting.values()) > _MOST_FILES_IN_A_ROUND:
                self._carry_out(waiting)
                waiting = {}
        self._carry_out(waiting)

    def restore_what_is_not_empty(self) -> None:
        """A container that was deleted there would hide what has been put in it here.

        This comes last, because what Fedora deleted with a container is adopted after it.
        """
        for candidate in reversed(self._deleted_containers):
            with self._repo.database.reading() as connection:
                found = queries.objects_among(connection, [candidate.path])
                children = queries.totals_of(connection, candidate.path).children
            if children and found and found[0].head.deleted:
                revive(self._repo, self._caller, candidate.path)
                cause = f"it was deleted there, but '{candidate.path}' is not empty, so it stays."
                self.warnings.append(Fault.at(candidate.mounted_path, "not_empty", cause))

    def left_behind(self, under: str) -> Iterator[Fault]:
        """A warning for each adopted object that the mount lacks: it may have been taken down."""
        repo = self._repo
        cause = (
            "it was adopted, and this mount does not have it. If it came from there, and has since "
            "been purged there, it is still here."
        )
        for root in repo.roots.having(Role.WRITABLE):
            with repo.database.reading() as connection:
                rows = queries.indexed_in(connection, root.name)
            for row in rows:
                is_accounted_for = row.object_root in self._ids or row.path in self._failed
                if is_accounted_for or not (row.object_root and paths.is_within(row.path, under)):
                    continue
                if row.object_root != repo.new_object_root(row.path):
                    yield Fault.at(row.path, "not_in_mount", cause)

    def is_overtaken(self) -> bool:
        """Whether the mount has changed since its objects were read."""

        def has_changed(folder: str) -> bool:
            self._task.check()
            try:
                head = finished_head(self._mount.object(folder))
            except (OcflError, RepositoryError):
                return True
            return digest_of(head.data) != self._inventories.get(folder)

        now = survey_mount(self._mount.check().store)
        changed = [*in_order(now.objects, has_changed, threads=threads_for(self._mount.store))]
        return bool(now.strays) or len(changed) != len(self._inventories) or any(changed)

    def _plans(self, candidates: Sequence[Candidate]) -> Iterator[tuple[Candidate, Plan]]:
        examine = partial(self._examine, self._repo.roots.check_ours())
        stores = self._mount.store, *(root.store for root in self._repo.roots.ours())
        threads = min(threads_for(*stores), _READ_AT_ONCE_ON_S3)
        for candidate, original, examined in in_order(candidates, examine, threads=threads):
            outcome = examined
            if original:
                self._inventories[candidate.folder] = digest_of(original.head.data)
                try:
                    self._refuse_clash(candidate, original)
                except RepositoryError as error:
                    outcome = error
            if isinstance(outcome, Plan):
                yield candidate, outcome
            elif isinstance(outcome, PurgedError):
                self.purged.append(candidate.mounted_path)
                cause = "it was adopted and then purged, so it was not adopted again."
                warning = Fault.at(candidate.mounted_path, "purged", cause)
                self._end(candidate, ItemStatus.SKIPPED, warnings=[warning])
            else:
                self._task.check()
                self._fail(candidate, RepositoryError.of(outcome))

    def _examine(self, checked: Checked, candidate: Candidate) -> _Examined:
        repo, task, original = self._repo, self._task, None
        task.check()
        try:
            original = Original(self._mount.object(candidate.folder))
            try:
                plan = plan_for(repo, candidate.path, original, checked, task)
            except ElsewhereError as elsewhere:
                if not self._caller.covers(elsewhere.path):
                    raise
                self._elsewhere.add(candidate.mounted_path)
                candidate = candidate._replace(path=elsewhere.path)
                plan = plan_for(repo, candidate.path, original, checked, task)
            if plan.ours is None:
                self._refuse_orphan(candidate, original)
        except (PurgedError, OcflError, RepositoryError) as error:
            if stops_the_run(error, self._mount.store):
                raise
            return _Examined(candidate, original, error)
        return _Examined(candidate, original, plan)

    def _refuse_orphan(self, candidate: Candidate, original: Original) -> None:
        """A running Fedora may have made a container after its folder was listed."""
        if not fedora.is_id(original.inventory.id):
            return
        parent_id = original.inventory.id
        for _, path in parents_alike(candidate.mounted_path, candidate.path):
            with self._repo.database.reading() as connection:
                if path in self._paths or queries.object_at(connection, path):
                    return
            # Fedora lays its root out as we do.
            folder = path_of_id(parent_id := parent_id.rpartition("/")[0])
            if folder not in self._ids and any(self._mount.store.list(folder, recursive=False)):
                raise _container_first(path)

    def _refuse_clash(self, candidate: Candidate, original: Original) -> None:
        for above in self._lacking.intersection(paths.ancestors(candidate.path)):
            raise _container_first(above)
        first = self._ids.setdefault(original.object_root, candidate.mounted_path)
        if first != candidate.mounted_path:
            message = f"'{first}' has the same id, {original.inventory.id}."
            raise RepositoryError(Code.CONFLICT, message)
        if candidate.path in self._paths:
            raise path_taken(candidate.path)
        self._paths.add(candidate.path)

    def _carry_out(self, plans: dict[Candidate, Plan], *, is_first_try: bool = True) -> None:
        together = Round(self._repo, self._caller, self._task)
        changing = {candidate for candidate, plan in plans.items() if plan.has_work}
        (together.rehearse if self._dry_run else together.run)([*plans.values()])
        done = ItemStatus.PLANNED if self._dry_run else ItemStatus.IMPORTED
        # It may be this very object, whose first version a run that died had all but committed.
        again = self._plan_again(plans, together.overtaken) if is_first_try else {}
        for candidate, plan in (each for each in plans.items() if each[0] not in again):
            version = plan.original.inventory.head.name if candidate in changing else None
            self.lacks_purged_files |= plan.is_purged_from
            if plan.is_tombstone and plan.update.type == "Container" and not self._dry_run:
                self._deleted_containers.append(candidate)
            if failure := together.failures.get(plan.path):
                self._fail(candidate, failure, plan)
            elif plan.left_out:
                cause = "it was adopted without its external content:"
                cause = (
                    "it would be adopted without its external content:" if self._dry_run else cause
                )
                errors = [
                    Fault.at(candidate.mounted_path, fault.code, f"{cause} {fault.message}")
                    for fault in plan.left_out
                ]
                self._end(candidate, ItemStatus.FAILED, version, errors)
            else:
                status = done if version else ItemStatus.SKIPPED
                self._end(candidate, status, version, warnings=[*self._remarks(candidate, plan)])
        with self._repo.database.writing() as connection:
            batches.add(connection, self._sequence, self._items)
        self._items = []
        if again:
            self._carry_out(again, is_first_try=False)

    def _plan_again(self, plans: dict[Candidate, Plan], chosen: set[str]) -> dict[Candidate, Plan]:
        """A new plan for each of the chosen paths that no other object has taken."""
        again = {}
        for candidate, old in plans.items():
            if old.path in chosen:
                new = self._examine(self._repo.roots.check_ours(), candidate).outcome
                if isinstance(new, Plan) and new.path == old.path:
                    again[candidate] = new
        return again

    def _remarks(self, candidate: Candidate, plan: Plan) -> Iterator[Fault]:
        if candidate.mounted_path in self._elsewhere:
            cause = f"it was adopted before, at '{candidate.path}', and stays there."
            yield Fault.at(candidate.mounted_path, "adopted_elsewhere", cause)
        if plan.is_purged_from:
            cause = f"a file has been purged from '{candidate.path}', and was not adopted again."
            yield Fault.at(candidate.mounted_path, "purged", cause)
        if plan.extras:
            cause = (
                f"it has files outside its versions, such as {plan.extras[0]}. Adopting it adds a "
                "version to keep them, and no later version from the mount can follow that."
            )
            yield Fault.at(candidate.mounted_path, "version_added", cause)

    def _fail(
        self, candidate: Candidate, failure: RepositoryError, plan: Plan | None = None
    ) -> None:
        self._failed.add(candidate.path)
        with self._repo.database.reading() as connection:
            if candidate.path and queries.object_at(connection, candidate.path) is None:
                self._lacking.add(candidate.path)
        what = "it was not adopted"
        if plan and 0 < plan.held < plan.original.length:
            what += f" beyond {plan.original.inventory.name_of(plan.held)}"
        error = Fault.at(candidate.mounted_path, failure.code, f"{what}: {failure.message}")
        self._end(candidate, ItemStatus.FAILED, errors=[error])

    def _end(
        self,
        candidate: Candidate,
        status: ItemStatus,
        version: str | None = None,
        errors: Sequence[Fault] = (),
        warnings: Sequence[Fault] = (),
    ) -> None:
        self._count += 1
        item = Item(self._count, candidate.path, candidate.mounted_path)
        self._items.append(item.ended(status, version, errors, warnings))
        self.errors += errors
        self.warnings += warnings
        self._task.progress.advance(1, 0)


def _container_first(path: str) -> RepositoryError:
    """An empty container would be made there, and then keep the real one out."""
    return RepositoryError(Code.CONFLICT, f"'{path}', which holds it, must be adopted first.")
