"""The pages of those who hold grants. People and clients have the same ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from starlette.responses import Response

from storage_api.auth import accounts, clients
from storage_api.auth.accounts import Account
from storage_api.auth.caller import Caller, Grants, Scope
from storage_api.auth.clients import Client
from storage_api.auth.delegation import may_manage
from storage_api.auth.holders import hooks_beyond_grants
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError
from storage_api.ui.forms import form_pages, required
from storage_api.ui.pages.admin import grant_fields
from storage_api.ui.visits import Page, Visit

_H = TypeVar("_H", Account, Client)


@dataclass(frozen=True)
class _Kind(Generic[_H]):
    """The verbs that the commands `user` and `client` use too."""

    page: str
    key_of: Callable[[_H], str]
    every: Callable[[Database, Caller], Sequence[_H]]
    find: Callable[[Database, Caller, str], _H]
    add: Callable[[Database, Caller, str, Grants], tuple[_H, str]]
    edit: Callable[[Database, Caller, str, Callable[[Grants], Grants]], _H]
    renew: Callable[[Database, Caller, str], tuple[_H, str]]
    remove: Callable[[Database, Caller, str], _H]


_PEOPLE = _Kind[Account](
    "people",
    lambda account: account.name,
    accounts.list_accounts,
    accounts.managed_account,
    accounts.add_account,
    accounts.edit_account,
    accounts.reset_password,
    accounts.remove_account,
)
_CLIENTS = _Kind[Client](
    "clients",
    lambda client: client.id,
    clients.list_clients,
    clients.managed_client,
    clients.add_client,
    clients.edit_client,
    clients.rotate_secret,
    clients.remove_client,
)


def _kind(visit: Visit) -> _Kind[Any]:
    visit.caller.require(Scope.ADMIN)
    kinds: dict[str, _Kind[Any]] = {"people": _PEOPLE, "clients": _CLIENTS}
    if kind := kinds.get(visit.request.path_params["path"]):
        return kind
    raise RepositoryError(Code.NOT_FOUND, "There is no such page.")


def _name(visit: Visit) -> str:
    """A name is sent as a field, because a browser would change one such as `..` in a path."""
    return visit.fields.get("name", "")


def _list(visit: Visit, kind: _Kind[Any]) -> Response:
    every, order = kind.every(visit.repo.database, visit.caller), visit.order()
    rows = [
        (kind.key_of(holder), holder, may_manage(visit.caller, holder.grants))
        for holder in order.page_of(every)
    ]
    return visit.render("admin/holders", tab=kind.page, rows=rows, order=order, total=len(every))


def _add_form(visit: Visit) -> dict[str, Any]:
    suggested = Grants(frozenset([Scope.READ]), visit.caller.grants.under)
    return {"tab": _kind(visit).page, **grant_fields.shown(visit, suggested)}


def _add(visit: Visit) -> Response:
    kind, name = _kind(visit), required(visit, "name", "Give a name.")
    grants = grant_fields.submitted(visit, visit.caller.grants)
    return _credentials(visit, kind, *kind.add(visit.repo.database, visit.caller, name, grants))


def _about(visit: Visit) -> dict[str, Any]:
    kind, database = _kind(visit), visit.repo.database
    holder = kind.find(database, visit.caller, _name(visit))
    return {
        "tab": kind.page,
        "key": kind.key_of(holder),
        "holder": holder,
        "is_own": holder.caller.address == visit.caller.address,
        "stray_hooks": hooks_beyond_grants(database, visit.caller, holder.caller),
    }


def _edit_form(visit: Visit) -> dict[str, Any]:
    about = _about(visit)
    return {**about, **grant_fields.shown(visit, about["holder"].grants)}


def _edit(visit: Visit) -> Response:
    kind, database = _kind(visit), visit.repo.database
    wanted = grant_fields.submitted(visit, kind.find(database, visit.caller, _name(visit)).grants)

    def unless_changed(grants: Grants) -> Grants:
        if grants != wanted and grants.dumps() != visit.fields.get("was"):
            message = "Someone else has changed this since you began. Open it again to see what."
            raise RepositoryError(Code.PRECONDITION_FAILED, message)
        return wanted

    holder = kind.edit(database, visit.caller, _name(visit), unless_changed)
    if holder.caller.address == visit.caller.address:
        return visit.redirect(visit.url("account"))
    return visit.redirect(visit.url("admin/edit", kind.page, name=kind.key_of(holder), saved="yes"))


def _renew(visit: Visit) -> Response:
    kind = _kind(visit)
    return _credentials(visit, kind, *kind.renew(visit.repo.database, visit.caller, _name(visit)))


def _remove(visit: Visit) -> Response:
    kind = _kind(visit)
    kind.remove(visit.repo.database, visit.caller, _name(visit))
    return visit.redirect(visit.url(f"admin/{kind.page}"))


def _credentials(visit: Visit, kind: _Kind[Any], holder: Account | Client, secret: str) -> Response:
    """The answer to the form itself shows the secret, so that it is in no address."""
    return visit.render("admin/credentials", tab=kind.page, key=kind.key_of(holder), secret=secret)


PAGES = [
    Page("GET", "admin/people", lambda visit: _list(visit, _PEOPLE)),
    Page("GET", "admin/clients", lambda visit: _list(visit, _CLIENTS)),
    *form_pages("admin/add", _add_form, _add),
    *form_pages("admin/edit", _edit_form, _edit),
    *form_pages("admin/renew", _about, _renew),
    *form_pages("admin/remove", _about, _remove),
]
