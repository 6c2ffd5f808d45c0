"""Putting the damage that a wide audit finds among the events of each object that has it."""

from collections import Counter, defaultdict
from collections.abc import Collection

from storage_api.index.log import events
from storage_api.index.storage import copies
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository


def record_damage_below(
    repo: Repository, under: str, unread_roots: Collection[str], agent: str, job: str
) -> None:
    """Record a failed audit of each damaged copy below a path, which has the job's own event.

    No file is named, so that a later purge has no name to redact. The job lists them.
    """
    found: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    with repo.database.reading() as connection:
        for problem in copies.problems_within(connection, [under], damage_only=True):
            if problem.path != under and problem.root not in unread_roots:
                found[problem.path, problem.root][problem.outcome] += 1
    alike = defaultdict(list)
    for (path, root), counts in found.items():
        facts = Facts(root=root, problems=counts.total())
        alike[facts].append((path, _describe(root, counts), False))
    if alike:
        with repo.database.writing() as connection:
            for facts, happened in alike.items():
                events.record_all(connection, "audit", agent, happened, job=job, facts=facts)


def _describe(root: str, counts: Counter[str]) -> str:
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(counts.items()))
    return f"The copy in '{root}' is damaged. Problems: {outcomes}."
