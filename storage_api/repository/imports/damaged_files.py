"""Repairing stored files that are known to be damaged, when an import brings their bytes again.

An object stores each file once, so without this the good bytes would be dropped as a duplicate.
"""

from collections.abc import Mapping

from ocfl_layout.digests import Digesting
from ocfl_layout.errors import CorruptError, OcflError
from ocfl_layout.maintenance import Outcome
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.log import events, outbox
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies
from storage_api.index.storage.copies import Problem
from storage_api.model.errors import Fault
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.imports.draft import Draft, ReadResult
from storage_api.repository.objects.file_repair import repairer_for
from storage_api.repository.objects.loading import LoadedObject
from storage_api.sources.intake import SourceFile


def repair_from_source(
    repo: Repository,
    caller: Caller,
    loaded: LoadedObject,
    draft: Draft,
    results: Mapping[str, ReadResult],
    task: Task,
) -> list[Fault]:
    """Repair every copy that the source has the right bytes for, with a warning for each.

    If the object's own copy cannot be repaired this raises, since a new version would rely on it.
    """
    if loaded.head is None:
        return []
    with repo.database.reading() as connection:
        row = queries.object_at(connection, loaded.path)
        damaged = [copy for copy in copies.copies_of(connection, loaded.path) if copy.is_damaged]
        problems = [p for c in damaged for p in copies.problems_of(connection, c.path, c.root)]
    if row is None or not problems:
        return []
    sources = {results[file.path].digest: file for file in draft.to_read}
    digests = {
        path: d.lower() for d, paths in loaded.head.inventory.manifest.items() for path in paths
    }
    diverged = {problem.root for problem in problems if problem.outcome is Outcome.DIVERGED}
    warnings = []
    for problem in problems:
        digest = digests.get(problem.file, "")
        if not problem.is_damage or digest not in sources or problem.root in diverged:
            continue
        file, where = sources[digest], f"the stored copy in '{problem.root}' was {problem.outcome}"
        try:
            kept = _replace(repo, row, problem, file, digest, task)
        except OcflError as error:
            if problem.root == row.root:
                raise
            warnings.append(Fault.at(file.path, "damaged_copy", f"{where}, and still is: {error}"))
            continue
        with repo.database.writing() as connection:
            copies.set_problems(connection, row.path, problem.root, [problem.file], [])
            detail = f"{problem.file} in '{problem.root}' was {problem.outcome}, and an import has "
            detail += "repaired it." + (f" What was there is at {kept}." if kept else "")
            facts = Facts(root=problem.root)
            events.record(
                connection, "repair", row.path, caller.name, detail, job=task.id, facts=facts
            )
            outbox.post(connection, [outbox.of_repair(row.path, problem.root, 1, caller.name)])
        warnings.append(Fault.at(file.path, "repaired", f"{where}, and has been repaired."))
    return warnings


def _replace(
    repo: Repository, row: ObjectRow, problem: Problem, file: SourceFile, digest: str, task: Task
) -> str | None:
    task.check()
    root = repo.roots.named(problem.root).check()
    if not root.object(row.object_root).has_version(problem.file.partition("/")[0]):
        raise CorruptError(f"the root '{root.name}' lacks the whole of v{problem.version}")
    with file.store.read(file.entry.key, tag=file.entry.tag or None) as reading:
        checked = Digesting(reading, row.digest_algorithm, {row.digest_algorithm: digest})
        return repairer_for(repo, row, root).replace(problem.file, checked, size=file.entry.size)
