"""Access tokens from an institution's issuer, accepted beside our own."""

import logging
from dataclasses import dataclass

from storage_api.auth.caller import Caller
from storage_api.auth.claims import ClaimRules
from storage_api.auth.issuer import Issuer, VerifiedToken
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_PEOPLE = ("preferred_username", "upn")
_PROGRAMS = ("client_id", "azp", "appid")
_OF_ID_TOKENS = {"nonce", "at_hash", "c_hash"}
# Entra ID's tokens for an application have no scope, but say how the application signed in.
_OF_ACCESS_TOKENS = {"scope", "scp", "azpacr", "appidacr"}


@dataclass(frozen=True)
class ExternalTokens:
    """The trusted issuer, our name there, and what its claims grant."""

    issuer: Issuer
    audience: str
    rules: ClaimRules

    @classmethod
    def configured(cls, settings: Settings) -> "ExternalTokens | None":
        """What the settings describe, or `None` if they trust no issuer."""
        if not (settings.issuer and settings.issuer_audience):
            return None
        issuer = Issuer(settings.issuer, settings.issuer_jwks_uri)
        rules = ClaimRules(settings.issuer_grants, _PEOPLE, _PROGRAMS)
        return cls(issuer, settings.issuer_audience, rules)

    def caller_with(self, access_token: str) -> Caller | None:
        """Whose token this is, if it is live. One that is granted nothing is refused."""
        token = self.issuer.verify(access_token, self.audience)
        if token is None:
            return None
        if not _is_access_token(token):
            _log.info("A JWT was refused: it is not an access token")
            return None
        if caller := self.rules.caller(token):
            return caller
        raise RepositoryError(
            Code.INSUFFICIENT_SCOPE, "The token is valid, but none of its claims is granted access."
        )

    def is_live(self, token: str) -> bool:
        """Whether this is a JWT that the issuer signed for us, and that is in date."""
        return "." in token and self.issuer.verify(token, self.audience) is not None


def _is_access_token(token: VerifiedToken) -> bool:
    """An ID token can have the same issuer, audience and roles, so one must show what it is."""
    kind = str(token.header.get("typ", "jwt")).lower().removeprefix("application/")
    # RFC 9068 allows only its own type, but Entra ID and Keycloak write the plain one.
    if kind not in ("at+jwt", "jwt"):
        return False
    if "typ" in token.claims:  # Keycloak's mark.
        return token.claims["typ"] == "Bearer"
    if kind == "at+jwt":
        return True
    return bool(token.claims.keys() & _OF_ACCESS_TOKENS) and not token.claims.keys() & _OF_ID_TOKENS
