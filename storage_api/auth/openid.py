"""Signing people in at their institution: OpenID Connect's code flow, with PKCE."""

import hashlib
import hmac
import logging
from dataclasses import replace
from urllib.parse import quote_plus

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge

from storage_api.auth.caller import Caller
from storage_api.auth.claims import ClaimRules
from storage_api.auth.issuer import FETCH_ERRORS, AuditResult, Claims, Issuer, fetch
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import Settings, is_secure_url

_log = logging.getLogger(__name__)

# Not `azp` or `client_id`: in an ID token those are our own name, whoever signs in.
_NAMES = ("preferred_username", "upn", "name", "email")


class OpenId:
    """The institution's provider.

    One random `secret`, which only the browser that began a sign-in holds, gives its state, its
    nonce and its PKCE verifier. So nothing is stored for those who have yet to sign in.
    """

    def __init__(self, settings: Settings, issuer: str, client_id: str) -> None:
        self._issuer, self._client_id = Issuer(issuer, settings.issuer_jwks_uri), client_id
        secret = settings.oidc_client_secret
        self._secret = secret.get_secret_value() if secret else None
        self._audiences = [client_id, settings.issuer_audience or client_id]
        self._rules = ClaimRules(settings.issuer_grants, _NAMES)

    @classmethod
    def configured(cls, settings: Settings) -> "OpenId | None":
        """What the settings describe, if anything."""
        if settings.issuer and settings.oidc_client_id:
            return cls(settings, settings.issuer, settings.oidc_client_id)
        return None

    def sign_in_url(self, secret: str, callback: str) -> str:
        """Where to send the browser."""
        # RFC 6749, section 10.5: whoever overhears the code could sign in with it.
        if not is_secure_url(callback):
            raise _failed(ValueError(f"{callback} is not an https address. Set base_url to one."))
        url: str = prepare_grant_uri(
            _endpoint(self._discover(), "authorization_endpoint"),
            self._client_id,
            "code",
            callback,
            "openid profile",
            _derived(secret, "state"),
            nonce=_derived(secret, "nonce"),
            code_challenge=create_s256_code_challenge(_derived(secret, "verifier")),  # type: ignore[no-untyped-call]
            code_challenge_method="S256",
        )
        return url

    def caller(self, secret: str, callback: str, state: str, code: str) -> Caller:
        """Who has come back with a code, and what their claims grant."""
        if not secret or not hmac.compare_digest(
            state.encode(), _derived(secret, "state").encode()
        ):
            raise RepositoryError(
                Code.FORBIDDEN, "That sign-in did not begin here, or took too long. Try again."
            )
        metadata = self._discover()
        id_token, access_token = self._exchange(
            _endpoint(metadata, "token_endpoint"), code, callback, _derived(secret, "verifier")
        )
        token = self._issuer.verify(id_token, self._client_id)
        if (
            token is None
            or token.claims.get("nonce") != _derived(secret, "nonce")
            or not self._is_for_us(token.claims)
        ):
            raise RepositoryError(
                Code.FORBIDDEN, "Your institution's answer could not be trusted. Try again."
            )
        if caller := self._rules.caller(_with_user_info(token, metadata, access_token)):
            return caller
        raise RepositoryError(
            Code.FORBIDDEN, "Your institution knows you, but you have not been given access here."
        )

    def _is_for_us(self, claims: Claims) -> bool:
        """OpenID Connect Core, section 3.1.3.7. The one other audience that we trust is our API."""
        audiences = claims["aud"] if isinstance(claims["aud"], list) else [claims["aud"]]
        if others := [audience for audience in audiences if audience not in self._audiences]:
            _log.warning("An ID token was refused: it is also meant for %.200r", others)
            return False
        if "azp" in claims:
            return claims["azp"] == self._client_id
        return audiences == [self._client_id]

    def _exchange(
        self, url: str, code: str, callback: str, verifier: str
    ) -> tuple[str, str | None]:
        """The ID token, and the access token if it is of the type that we can use."""
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": callback,
            "code_verifier": verifier,
        }
        auth = (quote_plus(self._client_id), quote_plus(self._secret)) if self._secret else None
        try:
            response = httpx.post(
                url,
                data=form if auth else {**form, "client_id": self._client_id},
                auth=auth,
                timeout=10,
                trust_env=url.startswith("https:"),
            )
            if not response.is_success:
                raise ValueError(f"{url} answered {response.status_code}: {response.text!r}")
            tokens = response.json()
            id_token, access_token = str(tokens["id_token"]), str(tokens["access_token"])
            is_bearer = str(tokens.get("token_type")).lower() == "bearer"
            return id_token, access_token if is_bearer else None
        except (*FETCH_ERRORS, LookupError, TypeError) as error:
            raise _failed(error) from error

    def _discover(self) -> Claims:
        try:
            return self._issuer.discover()
        except FETCH_ERRORS as error:
            raise _failed(error) from error


def _endpoint(metadata: Claims, name: str) -> str:
    url = str(metadata.get(name))
    try:
        if not (is_secure_url(url) and httpx.URL(url).host):
            raise ValueError(f"its {name} is not an https address")
    except FETCH_ERRORS as error:
        raise _failed(error) from error
    return url


def _with_user_info(token: AuditResult, metadata: Claims, access_token: str | None) -> AuditResult:
    """OpenID Connect Core, section 5.4: in the code flow, a profile may be at UserInfo alone."""
    if not (url := metadata.get("userinfo_endpoint")):
        return token
    if access_token is None:
        _log.warning("The provider's UserInfo was left out: its token_type is not Bearer")
        return token
    try:
        info = fetch(str(url), {"Authorization": f"Bearer {access_token}"})
        if info.get("sub") != token.subject:
            raise ValueError("it describes someone else")
    except FETCH_ERRORS as error:
        # The error of a header that cannot be sent would quote the access token.
        cause = str(error).replace(access_token, "...")
        _log.warning("The provider's UserInfo was left out: %.300s", cause)
        return token
    return replace(token, claims={**info, **token.claims})


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), hashlib.sha256).hexdigest()


def _failed(error: Exception) -> RepositoryError:
    _log.error("Signing in at the provider failed: %.300s", error)
    return RepositoryError(
        Code.ISSUER_UNAVAILABLE, "Your institution's sign-in is not working just now."
    )
