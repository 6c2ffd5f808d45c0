"""Issues from the open problems: damage, divergence, lost versions, and purges that were undone."""

from collections.abc import Collection, Iterator, Sequence

import sqlalchemy as sa

from storage_api.index.reading.status import ProblemGroup, Trouble, problem_groups
from storage_api.model.phrases import Phrase
from storage_api.model.status import IssueCode
from storage_api.model.wording import counted
from storage_api.repository.status.issue import Issue, sentence, the_rest

_CODES = {
    Trouble.LOST: (IssueCode.VERSIONS_LOST, "objects that have lost versions"),
    Trouble.DIVERGED: (IssueCode.DIVERGED, "objects whose copies have different histories"),
    Trouble.DAMAGED: (IssueCode.DAMAGED, "damaged copies"),
    Trouble.PURGED: (IssueCode.PURGED_RETURNED, "copies of purged objects"),
}


def damage_issues(
    connection: sa.Connection, subtrees: Sequence[str], mounts: Collection[str], limit: int
) -> Iterator[Issue]:
    """Up to `limit` issues of each kind, and a count of the rest."""
    for kind, (code, plural) in _CODES.items():
        groups, total = problem_groups(connection, kind, subtrees, limit)
        for group in groups:
            root = None if kind is Trouble.DIVERGED else group.root
            message = _describe(kind, group, is_mounted=group.root in mounts)
            yield Issue(code, message, group.path or None, root, f"{root}/{group.path}")
        yield from the_rest(code, total - len(groups), f"{plural}. {Phrase.LIST_PROBLEMS}")


def _describe(kind: Trouble, group: ProblemGroup, *, is_mounted: bool) -> str:
    name = group.path or group.first_file
    if kind in (Trouble.LOST, Trouble.DIVERGED, Trouble.PURGED):
        return f"{name}: {sentence(group.detail)}"
    found = counted(group.problems, "open problem")
    if group.first_file:
        found += f", {'at' if group.problems == 1 else 'beginning with'} {group.first_file}"
    if is_mounted:
        way_out = f"A mount is never written, so put it right at its source. {Phrase.VERIFY}"
    elif group.path:
        way_out = f"{Phrase.REPAIR} If it cannot be repaired, the repair says what else to do."
    else:
        way_out = f"{Phrase.REPAIR} Restore from a backup whatever that cannot repair."
    if group.path:
        return f"{group.path}: its copy in the root '{group.root}' has {found}. {way_out}"
    return f"Outside its known objects, the root '{group.root}' has {found}. {way_out}"
