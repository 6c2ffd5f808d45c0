"""Repair: mend the open problems of one copy from whichever copy has the right bytes."""

from contextlib import suppress
from typing import NamedTuple

from ocfl_layout import OcflObject
from ocfl_layout.errors import OcflError
from ocfl_layout.inventory import INVENTORY, version_number
from ocfl_layout.maintenance import DECLARATION, DECLARATION_TEXT, Audit, Outcome
from ocfl_layout.stores import read_blob
from storage_api.index import copies, events, queries
from storage_api.index.copies import Problem
from storage_api.index.queries import ObjectRow
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.repository.core.context import Repository
from storage_api.repository.fixity.copy_audit import check_records
from storage_api.repository.objects.reader import ObjectReader
from storage_api.repository.reindex.rebuild import index_one


class Repair(NamedTuple):
    """A problem that has been mended."""

    problem: Problem
    quarantined: str | None
    """The URI at which the damaged bytes are kept."""


def repair_copy(
    repo: Repository,
    path: str,
    root: str,
    agent: str,
    failures: list[Fault],
    job: str | None = None,
) -> list[Repair]:
    """Mend what can be mended, check it, and record it. What cannot is added to `failures`."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
        held = {copy.root: copy for copy in copies.copies_of(connection, path)}
        found = copies.problems_of(connection, path, root)
    damage = [p for p in found if p.is_damage]
    if row is None or root not in held or not damage:
        return []
    repairs: list[Repair] = []
    try:
        _CopyRepair(repo, row, root, held[root].checked_version).repair(damage, repairs, failures)
    except (OcflError, RepositoryError) as error:
        cause = f"its copy in '{root}' was not repaired: {RepositoryError.of(error).message}"
        failures.append(Fault.at(path, "not_repaired", cause))
    with repo.database.writing() as connection:
        for problem, kept in repairs:
            copies.set_problems(connection, path, root, [problem.file], [])
            detail = (
                f"{problem.file or 'The index'} in '{root}' was {problem.outcome}, and is mended."
            )
            detail += f" What was there is at {kept}." if kept else ""
            events.record(connection, "repair", path, agent, detail, job=job)
        if left := len(damage) - len(repairs):
            detail = f"{left:,} problems of the copy in '{root}' could not be mended."
            events.record(connection, "repair", path, agent, detail, succeeded=False, job=job)
    return repairs


class _CopyRepair:
    def __init__(self, repo: Repository, row: ObjectRow, root: str, audited: int) -> None:
        self._repo, self._row, self._root = repo, row, repo.roots.named(root)
        self._found = OcflObject(self._root.store, row.object_root)
        self._copies = ObjectReader(repo, row)
        self._others = ObjectReader(repo, row, excluding=root)
        self._repairer = self._root.ocfl.repairer(self._found)
        self._number = row.head if root == row.root else min(row.head, audited) or row.head

    def repair(self, damage: list[Problem], repairs: list[Repair], failures: list[Fault]) -> None:
        for problem in damage:
            if problem.outcome is Outcome.INDEX_MISMATCH:
                self._reindex()
                repairs.append(Repair(problem, None))
        damage = [problem for problem in damage if problem.outcome is not Outcome.INDEX_MISMATCH]
        if not damage:
            return
        if self._root.is_mount:
            raise RepositoryError(Code.READ_ONLY, "the root is mounted read-only.")
        if self._root.ocfl.fence(self._found).record() is not None:
            raise RepositoryError(Code.CONFLICT, "it is being moved or purged.")
        inventory = self._copies.inventory_of(self._number).inventory
        content = {path: digest for digest, at in inventory.manifest.items() for path in at}
        # A stray must still be one, beside any version made since the audit. Its problem gives its
        # name escaped.
        strays = Audit(self._found, inventory, strict=True).strays()
        self._strays = {printable(stray.path): stray.path for stray in strays}
        pair = INVENTORY, inventory.sidecar_name
        self._root_damage = [problem.file for problem in damage if problem.file in pair]
        tried: dict[Problem, str | None] = {}
        # The root inventory comes last, because it is restored from its version's.
        for problem in sorted(damage, key=lambda problem: problem.file in pair):
            try:
                tried[problem] = self._repair(problem, content.get(problem.file))
            except (OcflError, RepositoryError) as error:
                why = RepositoryError.of(error).message
                cause = f"{problem.file} in '{self._root.name}' was not repaired: {why}"
                failures.append(Fault.at(problem.path, "not_repaired", cause))
        audit = Audit(self._found, inventory, strict=True)
        still = {
            printable(f.path)
            for f in check_records(self._repo, self._root.name, self._found, inventory, audit)
        }
        for problem, kept in tried.items():
            finding = audit.check_content(problem.file) if problem.file in content else None
            if problem.file not in still and (
                finding is None or finding.outcome is Outcome.ARCHIVED
            ):
                repairs.append(Repair(problem, kept))

    def _reindex(self) -> None:
        # Whichever copy showed the mismatch, the index describes the one in the object's own root.
        home = self._repo.roots.named(self._row.root)
        head = self._repo.stored(self._row).read_head()
        if home.is_ours and (not head or len(head.inventory.versions) < self._row.head):
            raise RepositoryError(Code.DAMAGED, "storage has lost a version that no copy has.")
        index_one(self._repo, home, self._row)

    def _repair(self, problem: Problem, digest: str | None) -> str | None:
        file = problem.file
        if digest:
            return self._others.feed(
                file, digest, lambda chunks, size: self._repairer.replace(file, chunks, size=size)
            )
        if problem.outcome is Outcome.UNEXPECTED:
            return self._remove(self._strays[file]) if file in self._strays else None
        if file == DECLARATION:
            return self._replace(file, DECLARATION_TEXT)
        if number := version_number(file.partition("/")[0]):
            head = self._copies.inventory_of(number)
            sidecar = f"{head.inventory.head.name}/{head.inventory.sidecar_name}"
            pair = {
                f"{head.inventory.head.name}/{INVENTORY}": head.data,
                sidecar: head.inventory.sidecar_for(head.data),
            }
            return {path: self._replace(path, data) for path, data in pair.items()}[file]
        # This rewrites both files of the pair, so both are quarantined first if both are damaged.
        self._repairer.rewrite_root_inventory(self._root_damage)
        return self._repairer.kept.get(file)

    def _remove(self, file: str) -> str | None:
        top = file.partition("/")[0]
        if (version_number(top) or 0) > self._number and self._found.has_version(top):
            raise RepositoryError(
                Code.CONFLICT, f"{top} has an inventory, so it may be a committed version."
            )
        return self._repairer.remove(file)

    def _replace(self, path: str, data: bytes) -> str | None:
        with suppress(OcflError):
            blob = read_blob(self._found.store, self._found.key(path))
            if blob and blob.data == data:
                return self._repairer.kept.get(path)
        return self._repairer.replace(path, [data], size=len(data))
