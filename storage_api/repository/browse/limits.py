"""Showing locks, quotas and limits on file size: where they are set, and which apply to a path."""

from typing import NamedTuple

from storage_api.auth.caller import Caller, Scope
from storage_api.index.limits import objects_with_limits
from storage_api.model import properties
from storage_api.repository.core.context import Repository
from storage_api.repository.objects.write_rules import Holder, Limits


class LimitsAt(NamedTuple):
    """What one group or container sets, for itself and everything in it."""

    path: str
    locked: bool
    quota: int | None
    max_file_size: int | None
    stored: int | None
    """The bytes that count against the quota. `None` if some are hidden from the caller."""

    @property
    def has_any(self) -> bool:
        return self.locked or self.quota is not None or self.max_file_size is not None


def limits_over(repo: Repository, caller: Caller, path: str) -> list[LimitsAt]:
    """The limits that apply to a path, its own and those that it inherits, outermost first."""
    caller.require(Scope.READ)
    holders = Limits.on(repo, path).holders if path and caller.covers(path) else []
    return [limits for holder in holders if (limits := _set_by(holder, caller)).has_any]


def list_limits(
    repo: Repository, caller: Caller, *, after: str = "", limit: int = 100
) -> tuple[list[LimitsAt], str | None]:
    """A page of the limits that are set in the caller's subtrees, and the `after` of the next."""
    caller.require(Scope.READ)
    with repo.database.reading() as connection:
        found = objects_with_limits(connection, caller.grants.under, after, limit + 1)
    holders = [
        Holder(child.object.path, properties.load(child.head.properties), child.totals.stored)
        for child in found[:limit]
    ]
    onward = holders[-1].path if len(found) > limit else None
    return [_set_by(holder, caller) for holder in holders], onward


def _set_by(holder: Holder, caller: Caller) -> LimitsAt:
    return LimitsAt(
        holder.path,
        holder.properties.get("locked", False),
        holder.properties.get("quota"),
        holder.properties.get("maxFileSize"),
        holder.stored if caller.covers(holder.path) else None,
    )
