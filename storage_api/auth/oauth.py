"""The OAuth2 authorization server: Authlib's grants and endpoints on our tables."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from authlib.oauth2 import rfc6749, rfc6750, rfc7009, rfc7662

from storage_api.auth import tokens
from storage_api.auth.caller import Scope, address_of, implied
from storage_api.auth.clients import Client, find_client
from storage_api.auth.random_secrets import hashed, new_secret
from storage_api.index.access.clients import Token
from storage_api.index.database import Database
from storage_api.settings import Settings

AUTH_METHODS = ["client_secret_basic", "client_secret_post"]
GRANT_TYPES = ["client_credentials", "refresh_token"]


class Reply(NamedTuple):
    """What to answer an OAuth2 request with."""

    status: int
    body: Mapping[str, object]
    headers: Mapping[str, str]


class Request(rfc6749.OAuth2Request):
    """A form posted to one of the endpoints."""

    def __init__(self, form: dict[str, str], authorization: str | None) -> None:
        # Authlib refuses any address but https. TLS ends at the proxy in front of the server.
        super().__init__(
            "POST", "https://localhost/", headers={"Authorization": authorization or ""}
        )
        self.payload = rfc6749.requests.BasicOAuth2Payload(form)
        self._form = form

    @property
    def form(self) -> dict[str, str]:
        return self._form


@dataclass(frozen=True)
class _Client(rfc6749.ClientMixin):
    client: Client

    def get_client_id(self) -> str:
        return self.client.id

    def check_client_secret(self, client_secret: str) -> bool:
        return self.client.has_secret(client_secret)

    def check_endpoint_auth_method(self, method: str, endpoint: str) -> bool:
        return method in AUTH_METHODS

    def check_grant_type(self, grant_type: str) -> bool:
        return grant_type in GRANT_TYPES

    def get_allowed_scope(self, scope: Any) -> str:
        held = self.client.grants.scopes
        wanted = set((scope or "").split()) or held
        if not wanted <= implied(held):
            raise rfc6749.InvalidScopeError(f"This client's scopes are: {' '.join(sorted(held))}.")
        return " ".join(sorted(wanted))


@dataclass(frozen=True)
class _Token(rfc6749.TokenMixin):
    token: Token

    def check_client(self, client: _Client) -> bool:
        return self.token.client == client.client.id

    def get_scope(self) -> str:
        return " ".join(sorted(implied(self.token.scope.split())))

    def is_expired(self) -> bool:
        return self.token.expires <= time.time()

    def is_revoked(self) -> bool:
        return self.token.spent


class _ClientCredentials(rfc6749.ClientCredentialsGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = AUTH_METHODS

    def generate_token(self, *args: Any, **options: Any) -> Any:
        # RFC 6749 advises against a refresh token here, but the Storage API's clients expect one.
        return super().generate_token(*args, **{**options, "include_refresh_token": True})


class _Refresh(rfc6749.RefreshTokenGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = AUTH_METHODS
    INCLUDE_NEW_REFRESH_TOKEN = True
    server: "AuthorizationServer"

    def authenticate_refresh_token(self, refresh_token: str) -> Any:
        found = self.server.query_token(refresh_token)
        if not found or found.token.kind != "refresh_token" or found.is_expired():
            return None
        request: Any = self.request
        if found.is_revoked() and found.check_client(request.client):
            self.server.refuse_reuse(found.token)
        return found

    def authenticate_user(self, refresh_token: Any) -> Any:
        return self.request.client

    def issue_token(self, user: Any, refresh_token: Any) -> Any:
        # Left to itself, Authlib would spell out the scopes that `admin` implies.
        # A scope of spaces counts as none, or it would come to mean all that the client holds.
        scope = self.request.form.get("scope", "").strip() or refresh_token.token.scope
        return self.generate_token(user=user, scope=scope, include_refresh_token=True)

    def revoke_old_credential(self, refresh_token: Any) -> None:
        """`save_token` spends it, in the transaction that stores its successor."""


class _Revocation(rfc7009.RevocationEndpoint):
    CLIENT_AUTH_METHODS = AUTH_METHODS
    server: "AuthorizationServer"

    def query_token(self, token_string: str, token_type_hint: str) -> Any:
        return self.server.query_token(token_string)

    def revoke_token(self, token: Any, request: Any) -> None:
        tokens.revoke(self.server.database, token.token)


class _Introspection(rfc7662.IntrospectionEndpoint):
    CLIENT_AUTH_METHODS = AUTH_METHODS
    server: "AuthorizationServer"

    def query_token(self, token_string: str, token_type_hint: str) -> Any:
        return self.server.query_token(token_string)

    def check_permission(self, token: Any, client: Any, request: Any) -> bool:
        asker = client.client.caller
        return bool(token.check_client(client) or (asker.has(Scope.ADMIN) and asker.covers("")))

    def introspect_token(self, token: Any) -> Any:
        found: Token = token.token
        return {
            "active": True,
            "client_id": found.client,
            "sub": address_of("client", found.client),
            "scope": found.scope,
            "iat": int(found.issued),
            "exp": int(found.expires),
            # A refresh token has no type, which keeps it from being taken for an access token.
            **({"token_type": "Bearer"} if found.kind == "access_token" else {}),
        }


class AuthorizationServer(rfc6749.AuthorizationServer):
    """Issues, rotates, describes and revokes tokens."""

    def __init__(self, database: Database, settings: Settings) -> None:
        super().__init__(scopes_supported=list(Scope))
        self.database = database
        self._settings = settings
        generator = rfc6750.BearerTokenGenerator(
            lambda **_: new_secret(),
            lambda **_: new_secret(),
            lambda client, grant_type: settings.access_token_seconds,
        )
        self.register_token_generator("default", generator)
        self.register_grant(_ClientCredentials)
        self.register_grant(_Refresh)
        self.register_endpoint(_Revocation)
        self.register_endpoint(_Introspection)

    def answer(self, endpoint: str, request: Request) -> Reply:
        """Answer a request to `token`, or to an endpoint by Authlib's name for it."""
        untyped: Any = self
        if endpoint == "token":
            reply: Reply = untyped.create_token_response(request)
        else:
            reply = untyped.create_endpoint_response(endpoint, request)
        if reply.body.get("error") == "invalid_client":
            # One answer for an unknown client and for a wrong secret.
            body = {"error": "invalid_client", "error_description": "Wrong client id or secret."}
            return Reply(401, body, {"WWW-Authenticate": 'Basic realm="storage-api"'})
        return reply

    def query_client(self, client_id: str) -> Any:
        client = find_client(self.database, client_id)
        return client and _Client(client)

    def query_token(self, token_string: str) -> _Token | None:
        token = tokens.find_token(self.database, token_string)
        return _Token(token) if token else None

    def save_token(self, token: dict[str, Any], request: Any) -> None:
        old: Token | None = request.refresh_token and request.refresh_token.token
        client, now = request.client.client.id, time.time()
        family = old.family if old else secrets.token_hex(16)
        access = Token(
            hashed(token["access_token"]),
            "access_token",
            client,
            family,
            token["scope"],
            now,
            now + self._settings.access_token_seconds,
        )
        # RFC 6749, section 6: narrowing the access token does not narrow the refresh token.
        refresh = Token(
            hashed(token["refresh_token"]),
            "refresh_token",
            client,
            family,
            old.scope if old else token["scope"],
            now,
            now + self._settings.refresh_token_seconds,
        )
        outcome = tokens.save_tokens(self.database, request.client.client, [access, refresh], old)
        if outcome == "secret changed":
            raise rfc6749.InvalidClientError()
        if outcome == "spent" and old:
            self.refuse_reuse(old)

    def refuse_reuse(self, spent: Token) -> NoReturn:
        """Revoke a family. Two parties hold its token, and there is no telling which is a thief.

        Threads that share a session all refresh at once, so that race revokes nothing.
        """
        if tokens.was_just_spent(self.database, spent):
            raise rfc6749.InvalidGrantError(
                "This refresh token has just been used. Use the tokens that it was exchanged for."
            )
        tokens.revoke(self.database, spent)
        raise rfc6749.InvalidGrantError(
            "This refresh token was used before, so every token that came of it is revoked."
        )

    def send_signal(self, name: str, *args: Any, **kwargs: Any) -> None:
        """Nothing listens to Authlib's signals."""

    def create_oauth2_request(self, request: Any) -> Any:
        return request

    def handle_response(self, status: int, body: Any, headers: Any) -> Reply:
        return Reply(status, body, dict(headers))
