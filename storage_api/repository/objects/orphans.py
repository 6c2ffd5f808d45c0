"""Objects that no listing leads to, as when one comes back after its container has gone."""

from ocfl_layout.maintenance import Outcome
from storage_api.index import queries
from storage_api.index.storage import root_problems
from storage_api.index.storage.root_problems import RootProblem
from storage_api.model.phrases import Phrase
from storage_api.repository.core.context import Repository


def record_orphans(repo: Repository) -> list[RootProblem]:
    """Open a problem for each such object, and close those of the rest."""
    homes = [root.name for root in repo.roots.ours()]
    with repo.database.reading() as connection:
        orphans = queries.orphans(connection, homes)
        old = root_problems.with_outcome(connection, Outcome.INDEX_MISMATCH)
    new = []
    for row, is_in_a_group in orphans:
        detail = f"no listing shows it, because its container is gone or deleted. {Phrase.REPAIR}"
        if is_in_a_group:
            detail = "it lies inside a group. Import a copy of it to another path, and purge it."
        # The slash keeps it apart from the problems that a verdict on the object gives.
        key, detail = row.object_root + "/", detail.removesuffix(".")
        new.append(RootProblem(row.root, key, Outcome.INDEX_MISMATCH, row.path, detail))
    if old or new:
        with repo.database.writing() as connection:
            root_problems.replace(connection, old, new)
    return new
