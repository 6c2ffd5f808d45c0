"""The OAuth2 endpoints. Their errors take RFC 6749's form."""

from typing import Literal, NotRequired

from authlib.oauth2.rfc6749.util import extract_basic_authorization
from pydantic import BaseModel, ConfigDict
from starlette.responses import Response
from typing_extensions import TypedDict

from storage_api.api.operations import Call, Operation, Query, form_fields
from storage_api.api.responses import render
from storage_api.auth import oauth, sign_ins
from storage_api.auth.caller import Scope
from storage_api.model.errors import Code, RepositoryError

_FORM = "application/x-www-form-urlencoded"
_BODY_LIMIT = 16 * 1024
_NOT_CACHED = {"Cache-Control": "no-store", "Pragma": "no-cache"}
_SECRETS = {"client_secret", "refresh_token", "token"}
# RFC 7009, section 2.2.1. A 200 would mean that the token was revoked.
_NOT_REVOCABLE = oauth.Reply(
    400,
    {
        "error": "unsupported_token_type",
        "error_description": "Another issuer made this token, and it works until it expires.",
    },
    {},
)


class AnyQuery(Query):
    """Unknown parameters are ignored, as RFC 6749, section 3.2, requires."""

    model_config = ConfigDict(extra="ignore")


class ClientForm(BaseModel):
    """A client gives its id and secret here, or by HTTP Basic."""

    client_id: str | None = None
    client_secret: str | None = None


class TokenRequest(ClientForm):
    grant_type: Literal["client_credentials", "refresh_token"]
    scope: str | None = None
    refresh_token: str | None = None


class TokenReference(ClientForm):
    token: str
    token_type_hint: str | None = None


class Tokens(TypedDict):
    token_type: Literal["Bearer"]
    access_token: str
    expires_in: int
    refresh_token: str
    scope: str


class Introspection(TypedDict):
    """Only `active` is given for an expired, revoked or unknown token, or another client's."""

    active: bool
    client_id: NotRequired[str]
    sub: NotRequired[str]
    scope: NotRequired[str]
    iat: NotRequired[int]
    exp: NotRequired[int]
    token_type: NotRequired[Literal["Bearer"]]


class ServerMetadata(TypedDict):
    issuer: str
    token_endpoint: str
    revocation_endpoint: str
    introspection_endpoint: str
    token_endpoint_auth_methods_supported: list[str]
    revocation_endpoint_auth_methods_supported: list[str]
    introspection_endpoint_auth_methods_supported: list[str]
    grant_types_supported: list[str]
    response_types_supported: list[str]
    scopes_supported: list[str]


def get_server_metadata(call: Call[Query]) -> Response:
    """Get the OAuth2 endpoints and what they support (RFC 8414)."""
    base = call.links.base
    metadata = ServerMetadata(
        issuer=base,
        token_endpoint=f"{base}/oauth/token",
        revocation_endpoint=f"{base}/oauth/revoke",
        introspection_endpoint=f"{base}/oauth/introspect",
        token_endpoint_auth_methods_supported=oauth.AUTH_METHODS,
        revocation_endpoint_auth_methods_supported=oauth.AUTH_METHODS,
        introspection_endpoint_auth_methods_supported=oauth.AUTH_METHODS,
        grant_types_supported=oauth.GRANT_TYPES,
        # There is no authorization endpoint, but the RFC requires a non-empty list.
        response_types_supported=["none"],
        scopes_supported=[scope.value for scope in Scope],
    )
    return render(metadata, media_type="application/json")


def post_token(call: Call[Query]) -> Response:
    """Get an access token and a refresh token."""
    return _answer(call, "token")


def post_revoke(call: Call[Query]) -> Response:
    """Revoke an access token, or a refresh token with all that descend from the same sign-in."""
    return _answer(call, "revocation")


def post_introspect(call: Call[Query]) -> Response:
    """Check whether one's own token is active. An unconfined admin can check any token."""
    return _answer(call, "introspection")


def _answer(call: Call[Query], endpoint: str) -> Response:
    request, database = call.request, call.repo.database
    if request.headers.get("content-type", _FORM).partition(";")[0].strip().lower() != _FORM:
        raise RepositoryError(Code.INVALID_REQUEST, f"Send the parameters as a form ({_FORM}).")
    if exposed := _SECRETS.intersection(request.query_params):
        raise RepositoryError(
            Code.INVALID_REQUEST, f"Send {min(exposed)} in the form, not in the address."
        )
    # RFC 6749, section 3.2: a parameter with no value counts as left out.
    form = {name: value for name, value in form_fields(call.data).items() if value}
    # One lookup finds either kind, and RFC 7009, section 2.2, says to ignore an unknown hint.
    form.pop("token_type_hint", None)
    if (needed := "grant_type" if endpoint == "token" else "token") not in form:
        raise RepositoryError(Code.INVALID_REQUEST, f"{needed} is missing.")
    authorization = request.headers.get("authorization", "")
    try:
        basic_id, _ = extract_basic_authorization({"Authorization": authorization})
    except ValueError:
        basic_id, authorization = None, ""
    if basic_id and "client_secret" in form:
        raise RepositoryError(Code.INVALID_REQUEST, "Authenticate by Basic or by form, not both.")
    name = basic_id or form.get("client_id", "")
    address = request.client.host if request.client else ""
    sign_ins.refuse_if_barred(database, name, address, call.repo.settings.max_failed_sign_ins)
    reply = call.services.oauth.answer(endpoint, oauth.Request(form, authorization))
    if reply.status == 401:
        sign_ins.count_failure(database, name, address)
    elif endpoint == "revocation" and reply.status == 200:
        external = call.services.external
        if external and external.is_live(form["token"]):
            reply = _NOT_REVOCABLE
    return render(reply.body, reply.status, {**reply.headers, **_NOT_CACHED}, "application/json")


OPERATIONS = [
    Operation(
        "POST",
        path,
        handler,
        AnyQuery,
        body=form,
        answers={200: answer},
        public=True,
        body_limit=_BODY_LIMIT,
        tag="oauth",
    )
    for path, handler, form, answer in (
        ("/oauth/token", post_token, TokenRequest, Tokens),
        ("/oauth/revoke", post_revoke, TokenReference, dict),
        ("/oauth/introspect", post_introspect, TokenReference, Introspection),
    )
] + [
    Operation(
        "GET",
        "/.well-known/oauth-authorization-server",
        get_server_metadata,
        answers={200: ServerMetadata},
        public=True,
        tag="oauth",
    )
]
