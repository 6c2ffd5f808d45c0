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
from storage_api.auth.issuer import (
    FETCH_ERRORS,
    Claims,
    Issuer,
    VerifiedToken,
    download,
    parse_object,
)
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import Settings, is_secure_url

_log = logging.getLogger(__name__)

# Not `azp` or `client_id`: in an ID token those are our own name, whoever signs in.
_NAMES = ("preferred_username", "upn", "name", "email", "sub")
_BASIC, _POST = "client_secret_basic", "client_secret_post"
_UNTRUSTED = "Your institution's answer could not be trusted. Try again."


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
        self._scopes = " ".join(settings.oidc_scopes)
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
            self._scopes,
            state_of(secret),
            nonce=_derived(secret, "nonce"),
            code_challenge=create_s256_code_challenge(_derived(secret, "verifier")),  # type: ignore[no-untyped-call]
            code_challenge_method="S256",
        )
        return url

    def caller(self, secret: str, callback: str, state: str, code: str) -> Caller:
        """Who has come back with a code, and what their claims grant."""
        if not secret or not hmac.compare_digest(state.encode(), state_of(secret).encode()):
            raise refusal(
                "the browser has no cookie for its state. It took too long, or began in another "
                "browser or at another address than base_url",
                "That sign-in did not begin here, or took too long. Try again.",
            )
        metadata = self._discover()
        id_token, access_token = self._exchange(
            metadata, code, callback, _derived(secret, "verifier")
        )
        token = self._issuer.verify(id_token, self._client_id)
        if token is None:
            raise refusal("its ID token is not valid", _UNTRUSTED)
        if fault := self._fault_of(token.claims, _derived(secret, "nonce")):
            raise refusal(f"its ID token {fault}", _UNTRUSTED)
        if caller := self._rules.caller(self._with_user_info(token, metadata, access_token)):
            return caller
        raise refusal(
            f"no rule matches the claims of the scopes '{self._scopes}'. If the provider gives "
            "a claim under another scope, add that to oidc_scopes",
            "Your institution knows you, but you have not been given access here.",
        )

    def _fault_of(self, claims: Claims, nonce: str) -> str | None:
        """OpenID Connect Core, section 3.1.3.7. The one other audience that we trust is our API."""
        audiences = claims["aud"] if isinstance(claims["aud"], list) else [claims["aud"]]
        if claims.get("nonce") != nonce:
            return "has the wrong nonce"
        if others := [audience for audience in audiences if audience not in self._audiences]:
            return f"is also meant for {others!r}"
        if "azp" in claims:
            return None if claims["azp"] == self._client_id else f"was issued to {claims['azp']!r}"
        return None if audiences == [self._client_id] else "has several audiences, but no azp"

    def _exchange(
        self, metadata: Claims, code: str, callback: str, verifier: str
    ) -> tuple[str, str | None]:
        """The ID token, and the access token if it is of the type that we can use."""
        url = _endpoint(metadata, "token_endpoint")
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": callback,
            "code_verifier": verifier,
        }
        try:
            # Discovery lists the provider's methods, but not the one that we are registered with.
            for method in self._auth_methods(metadata):
                response = self._post(url, form, method)
                if response.status_code != 401 and "invalid_client" not in response.text:
                    break
            if not response.is_success:
                raise ValueError(f"{url} answered {response.status_code}: {response.text!r}")
            tokens = response.json()
            id_token, access_token = str(tokens["id_token"]), str(tokens["access_token"])
            is_bearer = str(tokens.get("token_type")).lower() == "bearer"
            return id_token, access_token if is_bearer else None
        except (*FETCH_ERRORS, LookupError, TypeError) as error:
            raise _failed(error) from error

    def _auth_methods(self, metadata: Claims) -> list[str]:
        if not self._secret:
            return ["none"]
        listed = metadata.get("token_endpoint_auth_methods_supported")
        offered = listed if isinstance(listed, list) else []
        return [method for method in (_BASIC, _POST) if method in offered] or [_BASIC]

    def _post(self, url: str, form: dict[str, str], method: str) -> httpx.Response:
        auth, secret = None, self._secret or ""
        if method == _BASIC:
            auth = quote_plus(self._client_id), quote_plus(secret)
        elif method == _POST:
            form = {**form, "client_id": self._client_id, "client_secret": secret}
        else:
            form = {**form, "client_id": self._client_id}
        return httpx.post(url, data=form, auth=auth, timeout=10, trust_env=url.startswith("https:"))

    def _with_user_info(
        self, token: VerifiedToken, metadata: Claims, access_token: str | None
    ) -> VerifiedToken:
        """OpenID Connect Core, section 5.4: in the code flow, UserInfo alone may have a profile."""
        if not (url := metadata.get("userinfo_endpoint")):
            return token
        if access_token is None:
            _log.warning("The provider's UserInfo was left out: its token_type is not Bearer")
            return token
        try:
            info = self._user_info(str(url), access_token)
            if info.get("sub") != token.subject:
                raise ValueError("it describes someone else")
        except FETCH_ERRORS as error:
            # The error of a header that cannot be sent would quote the access token.
            cause = str(error).replace(access_token, "...")
            _log.warning("The provider's UserInfo was left out: %.300s", cause)
            return token
        return replace(token, claims={**info, **token.claims})

    def _user_info(self, url: str, access_token: str) -> Claims:
        media_type, data = download(url, {"Authorization": f"Bearer {access_token}"})
        if media_type != "application/jwt":
            return parse_object(url, data)
        # Section 5.3.2: a signed response has an issuer and an audience, but needs no expiry.
        signed = self._issuer.verify(data.decode().strip(), self._client_id, must_expire=False)
        if signed is None:
            raise ValueError("it is not a JWT that the provider signed for us")
        return signed.claims

    def _discover(self) -> Claims:
        try:
            return self._issuer.discover()
        except FETCH_ERRORS as error:
            raise _failed(error) from error


def state_of(secret: str) -> str:
    """The `state` with which the browser comes back from the sign-in that has this secret."""
    return _derived(secret, "state")


def refusal(reason: str, message: str) -> RepositoryError:
    """Log the reason for the operator, and return what the person is told."""
    _log.warning("A sign-in at the provider was refused: %.400s", reason)
    return RepositoryError(Code.FORBIDDEN, message)


def _endpoint(metadata: Claims, name: str) -> str:
    url = str(metadata.get(name))
    try:
        if not (is_secure_url(url) and httpx.URL(url).host):
            raise ValueError(f"its {name} is not an https address")
    except FETCH_ERRORS as error:
        raise _failed(error) from error
    return url


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), hashlib.sha256).hexdigest()


def _failed(error: Exception) -> RepositoryError:
    _log.error("Signing in at the provider failed: %.300s", error)
    return RepositoryError(
        Code.ISSUER_UNAVAILABLE, "Your institution's sign-in is not working just now."
    )
