"""Signing in and out, and changing a password."""

import re
from dataclasses import replace
from urllib.parse import quote, unquote

from starlette.datastructures import QueryParams
from starlette.responses import Response

from storage_api.auth import accounts, openid, sessions, sign_ins
from storage_api.auth.accounts import Account
from storage_api.auth.caller import Caller
from storage_api.auth.openid import OpenId
from storage_api.auth.random_secrets import hashed, new_secret
from storage_api.model.errors import Code, RepositoryError
from storage_api.ui.visits import SESSION_COOKIE, SIGN_IN_COOKIE, Page, Visit

_PROVIDER_COOKIE = "storage_api_provider_"
_PROVIDER_SECONDS = 600
# For the cookies of all unfinished sign-ins. Proxies refuse a header of more than about 8 kB.
_PENDING_BYTES = 4000
# One of our own pages, relative to /ui/. A sign-in must not redirect anywhere else.
_NEXT = re.compile(r"[a-z][A-Za-z0-9%()._/-]*(\?[A-Za-z0-9%=&+._~-]*)?")


def _sign_in_form(visit: Visit, error: RepositoryError | None = None) -> Response:
    if visit.session and error:
        raise error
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
    """Each sign-in has its own cookie, named for its state, so several tabs can have one."""
    provider, secret = _provider(visit), new_secret()
    try:
        response = visit.redirect(provider.sign_in_url(secret, _callback(visit)))
    except RepositoryError as error:
        return _sign_in_form(visit, error)
    next_page = quote(visit.text("next") or "", safe="")
    kept = f"{secret}.{next_page if len(next_page) <= _PENDING_BYTES // 2 else ''}"
    _drop_oldest_sign_ins(visit, response, room=_PENDING_BYTES - len(kept))
    return visit.set_cookie(response, _cookie_for(openid.state_of(secret)), kept, _PROVIDER_SECONDS)


def _drop_oldest_sign_ins(visit: Visit, response: Response, room: int) -> None:
    """A browser sends its oldest cookies first (RFC 6265, section 5.4)."""
    for name, value in reversed(visit.request.cookies.items()):
        if re.fullmatch(_PROVIDER_COOKIE + "[0-9a-f]{16}", name):
            room -= len(name) + len(value)
            if room < 0:
                visit.set_cookie(response, name, "")


def _back_from_provider(visit: Visit) -> Response:
    provider, state = _provider(visit), visit.text("state") or ""
    secret, _, next_page = visit.request.cookies.get(_cookie_for(state), "").partition(".")
    if visit.session and not secret:
        # The Back button has led to a sign-in that is finished.
        return visit.redirect(visit.url())
    try:
        if not (code := visit.text("code")):
            said = [visit.text("error") or "no code", visit.text("error_description")]
            reason = f"the provider answered: {', '.join(filter(None, said))}"
            raise openid.refusal(reason, "Your institution did not sign you in.")
        caller = provider.caller(secret, _callback(visit), state, code)
        response = _start_session(visit, caller, _next_page(visit, unquote(next_page)))
    except RepositoryError as error:
        retry = replace(visit, fields=QueryParams(next=unquote(next_page)))
        response = _sign_in_form(retry, error)
    return visit.set_cookie(response, _cookie_for(state), "")


def _cookie_for(state: str) -> str:
    # Hashed, because the state comes back in a URL and may hold anything.
    return _PROVIDER_COOKIE + hashed(state)[:16]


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
    database = visit.repo.database
    if visit.session:
        if (visit.session.account or visit.session.caller) == who:
            # They signed in from another tab too. A new session would void the forms open there.
            return visit.redirect(next_page)
        sessions.end_session(database, visit.request.cookies[SESSION_COOKIE])
    token = sessions.open_session(database, who, visit.repo.settings.session_seconds)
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
