"""Signing people in at their institution: OpenID Connect's code flow, with PKCE."""

import hashlib
import hmac
import logging
from urllib.parse import quote_plus

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge

from storage_api.auth.caller import Caller
from storage_api.auth.claims import ClaimRules
from storage_api.auth.issuer import Issuer
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import Settings, is_secure_url

_log = logging.getLogger(__name__)


class OpenId:
    """The institution's provider.

    One random `secret`, which only the browser that began a sign-in holds, gives its state, its
    nonce and its PKCE verifier. So nothing is stored for those who have yet to sign in.
    """

    def __init__(self, settings: Settings, issuer: str, client_id: str) -> None:
        self._issuer, self._client_id = Issuer(issuer, settings.issuer_jwks_uri), client_id
        secret = settings.oidc_client_secret
        self._secret = secret.get_secret_value() if secret else None
        self._rules = ClaimRules(settings.issuer_grants)

    @classmethod
    def configured(cls, settings: Settings) -> "OpenId | None":
        """What the settings describe, if anything."""
        if settings.issuer and settings.oidc_client_id:
            return cls(settings, settings.issuer, settings.oidc_client_id)
        return None

    def sign_in_url(self, secret: str, callback: str) -> str:
        """Where to send the browser."""
        url: str = prepare_grant_uri(
            self._endpoint("authorization_endpoint"),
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
        id_token = self._exchange(code, callback, _derived(secret, "verifier"))
        token = self._issuer.verify(id_token, self._client_id)
        if (
            token is None
            or token.claims.get("nonce") != _derived(secret, "nonce")
            or token.claims.get("azp", self._client_id) != self._client_id
        ):
            raise RepositoryError(
                Code.FORBIDDEN, "Your institution's answer could not be trusted. Try again."
            )
        if caller := self._rules.caller(token):
            return caller
        raise RepositoryError(
            Code.FORBIDDEN, "Your institution knows you, but you have not been given access here."
        )

    def _exchange(self, code: str, callback: str, verifier: str) -> str:
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": callback,
            "code_verifier": verifier,
        }
        auth = (quote_plus(self._client_id), quote_plus(self._secret)) if self._secret else None
        url = self._endpoint("token_endpoint")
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
            return str(response.json()["id_token"])
        except (httpx.HTTPError, ValueError, LookupError, TypeError) as error:
            raise _failed(error) from error

    def _endpoint(self, name: str) -> str:
        try:
            url = str(self._issuer.discover().get(name))
            if not is_secure_url(url):
                raise ValueError(f"its {name} is not an https address")
        except (httpx.HTTPError, OSError, ValueError) as error:
            raise _failed(error) from error
        return url


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), hashlib.sha256).hexdigest()


def _failed(error: Exception) -> RepositoryError:
    _log.error("Signing in at the provider failed: %.300s", error)
    return RepositoryError(
        Code.ISSUER_UNAVAILABLE, "Your institution's sign-in is not working just now."
    )
