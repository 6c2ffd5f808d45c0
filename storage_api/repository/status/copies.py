"""Issues of copies that lag, are too few, or have gone unread for too long."""

from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from storage_api.index.reading.status import RootCount, groups_with_fewer_copies
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.model.status import IssueCode
from storage_api.model.wording import counted
from storage_api.repository.status.issue import Issue, sentence, the_rest
from storage_api.repository.status.probes import RootState


def lagging_issue(lagging: RootCount, root: RootState | None, *, with_cause: bool) -> Issue:
    """The copies in one root that lack a version. A cause may give the root's address."""
    message = f"The root '{lagging.root}' lacks the latest version of {_objects(lagging)}. "
    if lagging.error and with_cause:
        message += f"The last try failed: {sentence(lagging.error)} "
    is_down = root is not None and root.error is not None
    if is_down:
        message += "Bring the root back first. "
    message += Phrase.REPLICATE if root and root.spec.role is Role.REPLICA else Phrase.REPAIR
    issue = _of_root(IssueCode.COPIES_BEHIND, message, lagging)
    return issue._replace(may_pass=not (lagging.error or is_down))


def overdue_issue(overdue: RootCount, days: float) -> Issue:
    """The copies in one root whose audit is overdue."""
    message = (
        f"The root '{overdue.root}' has had no audit of {_objects(overdue)} in the last "
        f"{days:g} {'day' if days == 1 else 'days'}. {Phrase.VERIFY}"
    )
    return _of_root(IssueCode.AUDIT_OVERDUE, message, overdue)


def shortage_issues(
    connection: sa.Connection,
    subtrees: Sequence[str],
    roots: Sequence[RootState],
    wanted: int,
    limit: int,
) -> Iterator[Issue]:
    """The groups with fewer than `wanted` copies that are current, undamaged and reachable."""
    reachable = [root.spec.name for root in roots if not root.error]
    mounts = {root.spec.name for root in roots if root.spec.role is Role.MOUNT}
    possible = 1 + sum(root.spec.role is Role.REPLICA for root in roots)
    groups, total = groups_with_fewer_copies(
        connection, subtrees, wanted, reachable, _doubtful(roots, wanted), limit
    )
    issues = []
    for path, home, good in groups:
        way_out = "Bring back, repair or update the others."
        if home in mounts and wanted > 1:
            way_out = "A mounted object is not replicated, so import a copy of it to another path."
        elif possible < wanted:
            way_out = f"There are too few replicas. {Phrase.ADD_REPLICA}"
        message = (
            f"{path}: it has {counted(good, 'good copy', 'good copies')}, and min_copies is "
            f"{wanted}. {way_out}"
        )
        issues.append(Issue(IssueCode.TOO_FEW_COPIES, message, path))
    what = "groups with too few good copies. Deal with those above, and ask again."
    issues += the_rest(IssueCode.TOO_FEW_COPIES, total - len(groups), what)
    # They share a subject, or each import into a repository with too few replicas would be mailed.
    return (issue._replace(subject="", may_pass=possible >= wanted) for issue in issues)


def _doubtful(roots: Sequence[RootState], wanted: int) -> list[str]:
    """The subtrees in which a group can be short of copies though none lags or is damaged."""
    replicas = sum(root.spec.role is Role.REPLICA and not root.error for root in roots)
    homes_are_there = not any(root.spec.role is Role.WRITABLE and root.error for root in roots)
    if replicas + int(homes_are_there) < wanted:
        return [""]
    mounts = (root for root in roots if root.spec.role is Role.MOUNT)
    return [root.spec.mount or "" for root in mounts if root.error or wanted > 1]


def _objects(found: RootCount) -> str:
    if found.copies == 1:
        return found.first_path
    return f"{found.first_path} and {counted(found.copies - 1, 'other object')}"


def _of_root(code: IssueCode, message: str, found: RootCount) -> Issue:
    path = found.first_path if found.copies == 1 else None
    return Issue(code, message, path, found.root, subject=found.root)
