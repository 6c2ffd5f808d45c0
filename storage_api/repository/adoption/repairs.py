"""Repairing an adopted object's files from its original, which may be the only other copy."""

from collections.abc import Iterable

from ocfl_layout.digests import Digesting
from ocfl_layout.maintenance import Audit, Finding, Outcome
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.log import events, outbox
from storage_api.index.storage import copies
from storage_api.model.seal import Facts
from storage_api.repository.adoption.planning import Plan
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects.file_repair import repairer_for
from storage_api.repository.objects.reconciliation import reconcile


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
    with repo.database.reading() as connection:
        row = queries.object_at(connection, plan.path)
    if row is None or (row.object_root, row.root) != (original.object_root, root.name):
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
