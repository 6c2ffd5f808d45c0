"""The status as a server gives it, which no page view or scrape waits long for."""

import time
from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope
from storage_api.repository.core.context import Repository
from storage_api.repository.status.issue import Issue
from storage_api.repository.status.probes import RootProbes, reuse_seconds
from storage_api.repository.status.report import find_issues

_WAIT_FOR_ROOTS_SECONDS = 2


class _Kept(NamedTuple):
    issues: list[Issue]
    until: float


class RecentStatus:
    """An answer that was slow to find is given again for a short while."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self._probes = repo, RootProbes(_WAIT_FOR_ROOTS_SECONDS)
        self._by_subtrees: dict[tuple[str, ...], _Kept] = {}

    def issues(self, caller: Caller) -> list[Issue]:
        """What needs attention, of what the caller may see."""
        caller.require(Scope.READ)
        began, subtrees = time.monotonic(), caller.grants.under
        if (kept := self._by_subtrees.get(subtrees)) and began < kept.until:
            return kept.issues
        issues = find_issues(self._repo, caller, self._probes)
        ended = time.monotonic()
        # Other threads may be reading the dictionary, so it is replaced and never changed.
        current = {key: kept for key, kept in self._by_subtrees.items() if kept.until > ended}
        self._by_subtrees = current | {
            subtrees: _Kept(issues, ended + reuse_seconds(ended - began))
        }
        return issues
