"""Repairing an adopted object's files from its original, which may be the only other copy."""

from collections.abc import Iterable

from ocfl_layout.digests import Digesting
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Audit, Finding, Outcome
from ocfl_layout.stores import read_blob
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.log import events, outbox
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies
from storage_api.model.purge_record import file_purges_in
from storage_api.model.seal import Facts
from storage_api.repository.adoption.planning import Plan
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects.file_repair import inventory_files, repairer_for
from storage_api.repository.objects.reconciliation import reconcile


def restore_old_inventories(
    repo: Repository, caller: Caller, root: CheckedRoot, plan: Plan, task: Task
) -> None:
    """A repair makes an old inventory from the last one, without any fixity that only it had."""
    original = plan.original
    numbers = [number for number in original.with_fixity_of_their_own() if number <= plan.held]
    # A purge has moved that fixity to the last inventory.
    if not (numbers and plan.ours) or any(map(file_purges_in, plan.ours.inventory.versions)):
        return
    if (row := _row_in(repo, root, plan)) is None:
        return
    found, repairer = root.object(row.object_root), repairer_for(repo, row, root)
    for head in map(original.inventory_of, numbers):
        name = head.inventory.head.name
        stored = read_blob(found.store, found.key(name, INVENTORY))
        if stored and stored.data == head.data:
            continue
        pair = inventory_files(head)
        # The inventory goes last, because it is what shows that the work has been done.
        for path, data in reversed(pair.items()):
            repairer.replace(path, [data], size=len(data))
        with repo.database.writing() as connection:
            copies.set_problems(connection, row.path, root.name, pair, [])
            detail = f"An adoption has put back the original {name}/{INVENTORY} in '{root.name}'."
            facts = Facts(root=root.name)
            events.record(
                connection, "repair", row.path, caller.name, detail, job=task.id, facts=facts
            )


def repair_from_original(
    repo: Repository,
    caller: Caller,
    root: CheckedRoot,
    plan: Plan,
    audit: Audit,
    findings: Iterable[Finding],
    task: Task,
) -> list[Finding]:
    """Replace and read back each damaged file that the original has. Returns what is left."""
    original, left = plan.original, list(findings)
    if (row := _row_in(repo, root, plan)) is None:
        return left
    repairable = [
        finding
        for finding in left
        if finding.outcome in (Outcome.MISSING, Outcome.CORRUPT)
        and (digest := audit.content.get(finding.path))
        and digest == original.audit.content.get(finding.path)
    ]
    if not repairable:
        return left
    repairer, algorithm = repairer_for(repo, row, root), row.digest_algorithm
    kept = {}
    for finding in repairable:
        task.check()
        with original.found.store.read(original.files[finding.path].key) as reading:
            checked = Digesting(reading, algorithm, {algorithm: audit.content[finding.path]})
            kept[finding] = repairer.replace(finding.path, checked, size=reading.size)
    after = audit.again()
    repaired = {finding for finding in repairable if not after.check_content(finding.path)}
    with repo.database.writing() as connection:
        copies.set_problems(connection, row.path, root.name, [f.path for f in repaired], [])
        for finding in sorted(repaired):
            detail = f"{finding.path} in '{root.name}' was {finding.outcome}, and an adoption has "
            detail += "repaired it."
            detail += f" What was there is at {kept[finding]}." if kept[finding] else ""
            facts = Facts(root=root.name)
            events.record(
                connection, "repair", row.path, caller.name, detail, job=task.id, facts=facts
            )
        if repaired:
            outbox.post(
                connection, [outbox.of_repair(row.path, root.name, len(repaired), caller.name)]
            )
    # The index may have taken a size or a title from a damaged file.
    reconcile(repo, row.object_root, rewrite=True)
    return [finding for finding in left if finding not in repaired]


def _row_in(repo: Repository, root: CheckedRoot, plan: Plan) -> ObjectRow | None:
    with repo.database.reading() as connection:
        row = queries.object_at(connection, plan.path)
    is_there = row and (row.object_root, row.root) == (plan.original.object_root, root.name)
    return row if is_there else None
