"""What clients and local accounts have in common, as holders of grants."""

from typing import Protocol, TypeVar

import sqlalchemy as sa

from storage_api.auth import delegation
from storage_api.auth.caller import Caller, Grants, Scope
from storage_api.index.database import Database
from storage_api.index.log import events, webhooks
from storage_api.index.work import deposits, jobs
from storage_api.model.errors import Code, RepositoryError


class _Holder(Protocol):
    @property
    def caller(self) -> Caller: ...


_H = TypeVar("_H", bound=_Holder)


def managed(caller: Caller, holder: _H | None, if_absent: str) -> _H:
    """The holder, if the caller may change it. One that they may not see seems absent."""
    caller.require(Scope.ADMIN)
    if holder is None or not delegation.may_see(caller, holder.caller.grants):
        raise RepositoryError(Code.NOT_FOUND, if_absent)
    delegation.require_manageable(caller, holder.caller.name, holder.caller.grants)
    return holder


def hooks_beyond_grants(database: Database, caller: Caller, holder: Caller) -> list[str]:
    """The ids of the webhooks that a client or a person registered, and now could not."""
    with database.reading() as connection:
        hooks = webhooks.registered_by(connection, holder.name)
    return [
        hook.id
        for hook in hooks
        if caller.covers(hook.under) and not (holder.has(Scope.ADMIN) and holder.covers(hook.under))
    ]


def disinherit(connection: sa.Connection, added: Caller) -> None:
    """Keep from a new client or user the jobs and deposits of a removed one of the same name."""
    jobs.disown(connection, added.address)
    deposits.expire_all_of(connection, added.address)


def record_grant(connection: sa.Connection, caller: Caller, detail: str) -> None:
    """Log a change of who may do what."""
    events.record(connection, "grant", None, caller.name, detail)


def record_edit(
    connection: sa.Connection, caller: Caller, holder: str, old: Grants, new: Grants
) -> None:
    """Log a change of a client's or a user's grants."""
    record_grant(connection, caller, f"Changed the {holder} from {old.dumps()} to {new.dumps()}")
