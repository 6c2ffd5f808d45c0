"""Signing in and out, and changing a password."""

import re
from urllib.parse import quote, unquote

from starlette.responses import Response

from storage_api.auth import accounts, sessions, sign_ins
from storage_api.auth.accounts import Account
from storage_api.auth.caller import Caller
from storage_api.auth.clients import new_secret
from storage_api.auth.openid import OpenId
from storage_api.model.errors import Code, RepositoryError
from storage_api.ui.visits import SESSION_COOKIE, SIGN_IN_COOKIE, Page, Visit

_PROVIDER_COOKIE = "storage_api_provider"
_PROVIDER_SECONDS = 600
# One of our own pages, relative to /ui/. A sign-in must not redirect anywhere else.
_NEXT = re.compile(r"[a-z][A-Za-z0-9%()._/-]*(\?[A-Za-z0-9%=&+._~-]*)?")


def _sign_in_form(visit: Visit, error: RepositoryError | None = None) -> Response:
    if visit.session:
        return visit.redirect(_next_page(visit, visit.text("next")))
    token = visit.request.cookies.get(SIGN_IN_COOKIE, "")
    token = token if re.fullmatch(r"[0-9a-f]{64}", token) else new_secret()
    page = visit.render("sign_in", token=token, error=error, provider=bool(visit.services.openid))
    return visit.set_cookie(page, SIGN_IN_COOKIE, token)


def _sign_in(visit: Visit) -> Response:
    try:
        account = _authenticate(
            visit, visit.text("username") or "", "The username or password is wrong."
        )
    except RepositoryError as error:
        return _sign_in_form(visit, error)
    return _start_session(visit, account, _next_page(visit, visit.text("next")))


def _go_to_provider(visit: Visit) -> Response:
    secret = new_secret()
    response = visit.redirect(_provider(visit).sign_in_url(secret, _callback(visit)))
    kept = f"{secret}.{quote(visit.text('next') or '', safe='')}"
    return visit.set_cookie(response, _PROVIDER_COOKIE, kept, _PROVIDER_SECONDS)


def _back_from_provider(visit: Visit) -> Response:
    secret, _, next_page = visit.request.cookies.get(_PROVIDER_COOKIE, "").partition(".")
    try:
        if not (code := visit.text("code")):
            raise RepositoryError(Code.FORBIDDEN, "Your institution did not sign you in.")
        caller = _provider(visit).caller(secret, _callback(visit), visit.text("state") or "", code)
        response = _start_session(visit, caller, _next_page(visit, unquote(next_page)))
    except RepositoryError as error:
        response = _sign_in_form(visit, error)
    return visit.set_cookie(response, _PROVIDER_COOKIE, "")


def _sign_out(visit: Visit) -> Response:
    sessions.end_session(visit.repo.database, visit.request.cookies[SESSION_COOKIE])
    return visit.set_cookie(visit.redirect(visit.url("sign-in")), SESSION_COOKIE, "")


def _account_page(visit: Visit, error: RepositoryError | None = None) -> Response:
    return visit.render("account", error=error, shortest=accounts.SHORTEST_PASSWORD)


def _change_password(visit: Visit) -> Response:
    database, new = visit.repo.database, visit.fields.get("new", "")
    try:
        if not (visit.session and visit.session.account):
            raise RepositoryError(Code.FORBIDDEN, "Your password is kept by your institution.")
        account = _authenticate(visit, visit.caller.name, "Your current password is wrong.")
        if new != visit.fields.get("again"):
            raise RepositoryError(Code.INVALID_REQUEST, "The two new passwords differ.")
        changed = accounts.change_password(database, account, new)
    except RepositoryError as error:
        return _account_page(visit, error)
    return _start_session(visit, changed, visit.url("account", changed="yes"))


def _authenticate(visit: Visit, name: str, wrong: str) -> Account:
    database, client = visit.repo.database, visit.request.client
    who = f"user {accounts.key_of(name)}", client.host if client else ""
    sign_ins.refuse_if_barred(database, *who, visit.repo.settings.max_failed_sign_ins)
    if account := accounts.authenticate(database, name, visit.fields.get("password", "")):
        return account
    sign_ins.count_failure(database, *who)
    raise RepositoryError(Code.FORBIDDEN, wrong)


def _start_session(visit: Visit, who: Account | Caller, next_page: str) -> Response:
    token = sessions.open_session(visit.repo.database, who, visit.repo.settings.session_seconds)
    return visit.set_cookie(visit.redirect(next_page), SESSION_COOKIE, token)


def _next_page(visit: Visit, page: str | None) -> str:
    return visit.url(page if page and _NEXT.fullmatch(page) else "")


def _provider(visit: Visit) -> OpenId:
    if visit.services.openid is None:
        raise RepositoryError(Code.NOT_FOUND, "No institutional sign-in is set up.")
    return visit.services.openid


def _callback(visit: Visit) -> str:
    return f"{visit.links.base}/ui/oidc/callback"


PAGES = [
    Page("GET", "sign-in", _sign_in_form, public=True),
    Page("POST", "sign-in", _sign_in, public=True),
    Page("GET", "oidc/start", _go_to_provider, public=True),
    Page("GET", "oidc/callback", _back_from_provider, public=True),
    Page("POST", "sign-out", _sign_out),
    Page("GET", "account", _account_page),
    Page("POST", "account", _change_password),
]
