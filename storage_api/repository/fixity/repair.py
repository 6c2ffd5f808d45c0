"""Repair: put right the open problems of one copy, from whichever copy has the right bytes."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from ocfl_layout import Store
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.inventory import INVENTORY, version_number
from ocfl_layout.maintenance import NOTE, Audit, Outcome
from ocfl_layout.stores import read_blob
from storage_api.auth.locations import readable
from storage_api.index import queries
from storage_api.index.log import events, outbox
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, root_problems
from storage_api.index.storage.copies import Problem
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.fixity.copy_audit import check_records
from storage_api.repository.objects.addresses import note_of
from storage_api.repository.objects.copying import catch_up, refuse_purged_files
from storage_api.repository.objects.file_repair import inventory_files, repairer_for
from storage_api.repository.objects.metadata import METADATA, is_adopted
from storage_api.repository.objects.misplaced import find_misplaced
from storage_api.repository.objects.purged_files import cleaning
from storage_api.repository.objects.purged_files.histories import returned_to
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.objects.reconciliation import (
    LOST_WAY_OUT,
    WHOLE_COPY,
    Account,
    describe_divergence,
    reconcile,
)
from storage_api.repository.objects.verdict import Need
from storage_api.repository.reindex.mounted_root import index_mounted_object


class Repair(NamedTuple):
    """A problem that has been repaired."""

    problem: Problem
    quarantined: str | None
    """The URI at which the damaged bytes are kept."""


def repair_copy(
    repo: Repository,
    path: str,
    root: str,
    agent: str,
    failures: list[Fault],
    task: Task | None = None,
) -> list[Repair]:
    """Repair what can be repaired, check it, and record it. What cannot is added to `failures`."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        damage = [p for p in copies.problems_of(connection, path, root) if p.is_damage]
    if row is None or not damage:
        return []
    repairs: list[Repair] = []
    try:
        _repair(repo, row, root, damage, repairs, failures, task or Task())
    except (OcflError, RepositoryError) as error:
        if task:
            task.check()
        cause = f"its copy in '{root}' was not repaired: {RepositoryError.of(error).message}"
        failures.append(Fault.at(path, "not_repaired", cause))
    job, facts = task.id if task else None, Facts(root=root)
    with repo.database.writing() as connection:
        for problem, kept in repairs:
            if problem.file != WHOLE_COPY or problem.outcome is Outcome.INDEX_MISMATCH:
                copies.set_problems(connection, path, root, [problem.file], [])
            is_index = problem.outcome is Outcome.INDEX_MISMATCH
            what = "The index of the copy" if is_index else problem.file or "The copy"
            detail = f"{what} in '{root}' was {problem.outcome}, and is repaired."
            detail += f" What was there is at {kept}." if kept else ""
            events.record(connection, "repair", path, agent, detail, job=job, facts=facts)
        if repairs:
            outbox.post(connection, [outbox.of_repair(path, root, len(repairs), agent)])
        if left := len(damage) - len(repairs):
            detail = f"{left:,} problems of the copy in '{root}' could not be repaired."
            facts = Facts(root=root, problems=left)
            events.record(
                connection, "repair", path, agent, detail, succeeded=False, job=job, facts=facts
            )
    # The copy may have come from a backup, and its purged file have just gone into quarantine.
    with repo.database.reading() as connection:
        opened = root_problems.at_key(connection, row.object_root)
    if any(problem.outcome is Outcome.PURGED for problem in opened):
        cleaning.clean_what_is_open(repo)
    return repairs


def _repair(
    repo: Repository,
    row: ObjectRow,
    root: str,
    damage: list[Problem],
    repairs: list[Repair],
    failures: list[Fault],
    task: Task,
) -> None:
    mismatches = [problem for problem in damage if problem.outcome is Outcome.INDEX_MISMATCH]
    damage = [problem for problem in damage if problem not in mismatches]
    if repo.roots.named(root).is_mount:
        if mismatches:
            index_mounted_object(repo, repo.roots.named(root), row)
            repairs += [Repair(problem, None) for problem in mismatches]
        if damage:
            raise RepositoryError(Code.READ_ONLY, "the root is mounted read-only.")
        return
    account = reconcile(repo, row.object_root, rewrite=bool(mismatches))
    if account.verdict.needs[root] is Need.CLEANING:
        account = cleaning.clean(repo, account, task, [root])
        with repo.database.reading() as connection:
            still = {problem.file for problem in copies.problems_of(connection, row.path, root)}
        damage = [problem for problem in damage if problem.file in still]
    if account.row is None or account.row.created != row.created:
        return
    _refuse_unless_repairable(account, root)
    if mismatches and account.verdict.source is None:
        raise RepositoryError(Code.DAMAGED, "storage has lost a version that no copy has.")
    repairs += [Repair(problem, None) for problem in mismatches]
    if not damage:
        return
    if account.verdict.is_lost:
        cause = f"no root has v{account.row.head}. {LOST_WAY_OUT}"
        failures.append(Fault.at(row.path, "not_repaired", cause))
    _CopyRepair(repo, account, account.row, root, task).repair(damage, repairs, failures)
    # What another system's versions hold is read from their files, which may have been damaged.
    head = account.longest_head()
    after = reconcile(repo, row.object_root, rewrite=bool(head and is_adopted(head.inventory)))
    if not any((p.root, p.file) == (root, WHOLE_COPY) for p in after.problems):
        repairs += [Repair(problem, None) for problem in damage if problem.file == WHOLE_COPY]


def _refuse_unless_repairable(account: Account, root: str) -> None:
    if root in account.seen.errors:
        raise account.seen.errors[root]
    need = account.verdict.needs[root]
    if need is Need.CHOICE:
        raise RepositoryError(Code.CONFLICT, describe_divergence(account) + ".")
    is_former_home = account.seen.sightings[root].is_writable and root != account.verdict.home
    if need in (Need.ERASE, Need.CLEANING) or is_former_home:
        raise RepositoryError(Code.CONFLICT, "it has been moved or purged.")


class _CopyRepair:
    """The repair of a copy that has just been judged to have the true history, or part of it."""

    def __init__(
        self, repo: Repository, account: Account, row: ObjectRow, root: str, task: Task
    ) -> None:
        self._repo, self._account, self._row, self._task = repo, account, row, task
        self._root = account.seen.roots[root]
        self._found = self._root.object(row.object_root)
        self._copies = ObjectReader(repo, row, fallback=account.longest_head())
        self._others = ObjectReader(repo, row, excluding=root)
        self._repairer = repairer_for(repo, row, self._root)

    def repair(self, damage: list[Problem], repairs: list[Repair], failures: list[Fault]) -> None:
        root, verdict = self._root, self._account.verdict
        if root.ocfl.fence(self._found).record() is not None:
            raise RepositoryError(Code.CONFLICT, "it is being moved or purged.")
        copied_from = self._catch_up()
        # The versions that were copied in whole are right. Of the others, it may have some files.
        highest = max(self._account.seen.sightings[root.name].highest, *(p.version for p in damage))
        is_whole = root.name == self._row.root or copied_from is not None
        self._number = min(self._copies.length, self._row.head if is_whole else highest)
        if not self._number:
            raise RepositoryError(Code.DAMAGED, "no copy has an intact inventory.")
        inventory = self._copies.inventory_of(self._number).inventory
        if not self._account.seen.sightings[root.name].highest:
            refuse_purged_files(self._repo, inventory, root)
        note = note_of(self._repo, self._row)
        self._texts = {inventory.declaration: inventory.declaration_text, NOTE: note}
        content = {path: digest for digest, at in inventory.manifest.items() for path in at}
        self._own_files = [*content, *(f"{v.name}/{INVENTORY}" for v in inventory.versions)]
        # A stray must still be one, beside any version made since the audit. Its problem gives its
        # name escaped.
        before = Audit(self._found, inventory, strict=True, note=note)
        self._strays = {printable(stray.path): stray.path for stray in before.strays()}
        self._is_rival = before.is_rival
        self._returned = returned_to(
            inventory.versions, self._account.seen.sightings[root.name].file_purges
        )
        self._possible_versions = set(before.possible_versions())
        pair = INVENTORY, inventory.sidecar_name
        wrong = {finding.path for finding in before.check_records()}
        self._root_damage = [file for file in pair if file in wrong]
        tried: dict[Problem, str | None] = {}
        # The root inventory comes last, because it is restored from its version's.
        for problem in sorted(damage, key=lambda problem: problem.file in pair):
            self._task.check()
            is_copied = copied_from is not None and problem.version > copied_from
            try:
                if problem.file == WHOLE_COPY:
                    continue
                if problem.version > self._number and problem.outcome is not Outcome.UNEXPECTED:
                    raise RepositoryError(Code.DAMAGED, "no copy has its version's inventory.")
                is_right = is_copied and problem.outcome is Outcome.MISSING
                tried[problem] = (
                    None if is_right else self._repair(problem, content.get(problem.file))
                )
            except (OcflError, RepositoryError) as error:
                why = RepositoryError.of(error).message
                cause = f"{problem.file} in '{root.name}' was not repaired: {why}"
                failures.append(Fault.at(problem.path, "not_repaired", cause))
        audit = Audit(self._found, inventory, strict=True, note=note)
        still = {printable(f.path) for f in check_records(root, self._found, audit)}
        for problem, kept in tried.items():
            finding = audit.check_content(problem.file) if problem.file in content else None
            if problem.file not in still and (finding is None or not finding.outcome.is_damage):
                repairs.append(Repair(problem, kept))
        if verdict.is_diverged and root.name == self._row.root:
            raise RepositoryError(Code.CONFLICT, describe_divergence(self._account) + ".")

    def _catch_up(self) -> int | None:
        """Copy in the versions that the copy lacks. If that works, returns how many it had."""
        verdict = self._account.verdict
        if verdict.needs[self._root.name] is Need.CATCH_UP and verdict.source:
            # If one file is intact nowhere, the others are still restored, one by one.
            with suppress(CorruptError, RepositoryError):
                catch_up(self._repo, self._row, self._root, self._task)
                return verdict.held[self._root.name]
        return None

    def _repair(self, problem: Problem, digest: str | None) -> str | None:
        file = problem.file
        if self._is_rival(top := file.partition("/")[0]):
            raise RepositoryError(
                Code.CONFLICT,
                f"{top} holds another version of that number, which may exist nowhere else. Move "
                f"{readable(self._found.store.uri(self._found.key(top)))} out of the root, and "
                "keep it: its files are in its `content`. Then repair again.",
            )
        if digest:
            if any(digest in record.digests for record in self._returned):
                raise RepositoryError(Code.CONFLICT, "it has been purged.")
            return self._repair_content(file, digest)
        if problem.outcome is Outcome.UNEXPECTED:
            return self._remove(self._strays[file]) if file in self._strays else None
        if text := self._texts.get(file):
            return self._replace(file, text)
        if number := version_number(file.partition("/")[0]):
            pair = inventory_files(self._copies.inventory_of(number))
            return {path: self._replace(path, data) for path, data in pair.items()}[file]
        if self._account.seen.sightings[self._root.name].highest > self._number:
            raise RepositoryError(Code.DAMAGED, "its last version has no intact inventory.")
        # This rewrites both files of the pair, so both are quarantined first if both are damaged.
        self._repairer.rewrite_root_inventory(self._root_damage)
        return self._repairer.kept.get(file)

    def _repair_content(self, file: str, digest: str) -> str | None:
        def replace(chunks: Iterable[bytes], size: int) -> str | None:
            return self._repairer.replace(file, chunks, size=size)

        try:
            return self._others.feed(file, digest, replace)
        except RepositoryError as error:
            if error.code is Code.DAMAGED and self._is_metadata(file, digest):
                return self._rebuild_metadata(file)
            if error.code is Code.DAMAGED and (found := self._misplaced(digest.lower())):
                with found[0].read(found[1]) as reading:
                    algorithm = self._row.digest_algorithm
                    return replace(Digesting(reading, algorithm, {algorithm: digest}), reading.size)
            if error.code is Code.DAMAGED:
                way_out = "Import the group again with the original file, to repair it."
                raise RepositoryError(error.code, f"{error.message} {way_out}") from error
            if error.code is not Code.ARCHIVED:
                raise
        if self._others.thaw(file):
            message = "the only other copy is in cold storage. Its restore has been asked for: "
            raise RepositoryError(Code.ARCHIVED, message + "repair again when that is done.")
        return self._others.feed(file, digest, replace)

    def _is_metadata(self, file: str, digest: str) -> bool:
        versions = self._copies.inventory_of(self._number).inventory.versions
        stored_in = versions[(version_number(file.partition("/")[0]) or 0) - 1]
        return METADATA in stored_in.state.get(digest, ())

    def _misplaced(self, digest: str) -> tuple[Store, str] | None:
        with self._repo.database.reading() as connection:
            size = queries.size_of(connection, self._row, digest)
        return (
            None
            if size is None
            else find_misplaced(self._repo, size, self._row.digest_algorithm, digest)
        )

    def _rebuild_metadata(self, file: str) -> str | None:
        states = self._account.states(self._repo, self._copies.inventory_of(self._number))
        data = states.rebuilt_metadata(version_number(file.partition("/")[0]) or 0)
        if data is None:
            raise RepositoryError(
                Code.DAMAGED,
                "no copy has it, and the index cannot give its exact bytes. Restore the file from "
                "a backup. The version's other files can still be exported.",
            )
        return self._replace(file, data)

    def _remove(self, file: str) -> str | None:
        if self._leads_to_content(file):
            message = "it is a link, and the object's files are behind it. Put the folder that it "
            raise RepositoryError(Code.CONFLICT, message + "points to in its place.")
        top = file.partition("/")[0]
        number = version_number(top) or 0
        is_unreadable = number <= self._account.seen.sightings[self._root.name].highest
        if number > self._number and (is_unreadable or self._found.has_version(top)):
            folder = self._found.store.uri(self._found.key(top))
            raise RepositoryError(
                Code.CONFLICT,
                f"{top} may be a committed version that cannot be read. Restore it from a backup. "
                f"To give it up, move {readable(folder)} out of the root, run `storage-api resolve "
                "PATH --keep main`, and repair again.",
            )
        if file in self._possible_versions:
            message = (
                "it may be part of a version. Put it in its place, or move it out of the root."
            )
            raise RepositoryError(Code.CONFLICT, message)
        return self._repairer.remove(file)

    def _leads_to_content(self, stray: str) -> bool:
        entry = self._found.store.stat(self._found.key(stray))
        if entry is None or entry.kind != "other":
            return False
        behind = [path for path in self._own_files if path.startswith(stray + "/")]
        return any(self._found.store.stat(self._found.key(path)) for path in behind)

    def _replace(self, path: str, data: bytes) -> str | None:
        with suppress(OcflError):
            blob = read_blob(self._found.store, self._found.key(path))
            if blob and blob.data == data:
                return self._repairer.kept.get(path)
        return self._repairer.replace(path, [data], size=len(data))
