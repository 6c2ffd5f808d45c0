"""An institution's issuer: its discovery document, its keys, and the JWTs that it signs."""

import logging
import math
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import httpx
import orjson
from joserfc import jwk, jws, jwt
from joserfc.errors import JoseError, SecurityWarning

from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import is_secure_url

_log = logging.getLogger(__name__)

Claims = Mapping[str, object]

# Asymmetric only: with HMAC, the issuer's public key would serve as the signing secret.
_ALGORITHMS = [
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    "EdDSA",
    "Ed25519",
]
# RFC 9864 deprecates the name, not the signatures, and it is the issuer that chooses the name.
warnings.filterwarnings("ignore", "EdDSA is deprecated", SecurityWarning)
REFETCH_SECONDS = 10
FRESH_SECONDS = 600
USABLE_SECONDS = 86_400
FETCH_ERRORS = (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError)
_LEEWAY_SECONDS = 60
_TIMEOUT_SECONDS = 5
_LARGEST_DOCUMENT = 1024 * 1024
# RFC 7515, section 4: a header that is not understood is ignored, unless `crit` lists it.
_REGISTRY = jws.JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
# joserfc lets the built-in errors out when a field has the wrong JSON type.
_MALFORMED = (JoseError, ValueError, TypeError, LookupError, AttributeError, RecursionError)


@dataclass(frozen=True)
class VerifiedToken:
    """A JWT that the issuer signed for an audience, and that is in date."""

    header: Claims
    claims: Claims
    subject: str


@dataclass(frozen=True)
class _Published:
    """The result of the last successful fetch, and of the last attempt."""

    keys: tuple[jwk.Key, ...] = ()
    fetched: float = -math.inf
    tried: float = -math.inf
    failing: bool = False

    def keys_called(self, kid: object) -> list[jwk.Key]:
        return [key for key in self.keys if kid is None or key.kid == kid]


class Issuer:
    """Nothing is fetched until a token needs it, so a server starts while the issuer is down."""

    def __init__(
        self, url: str, jwks_uri: str | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.url, self._jwks_uri, self._clock = url, jwks_uri, clock
        self._published = _Published()
        self._fetching = threading.Lock()

    def verify(
        self, token: str, audience: str, *, must_expire: bool = True
    ) -> VerifiedToken | None:
        """Check a JWT of any purpose. Raises only if the issuer's keys cannot be had."""
        try:
            unverified = jws.extract_compact(token.encode(), registry=_REGISTRY)
            header, claims = unverified.headers(), orjson.loads(unverified.payload)
            # These come before the signature so that a stray token causes no fetch.
            if header["alg"] not in _ALGORITHMS:
                raise ValueError("its algorithm is not one of " + ", ".join(_ALGORITHMS))
            self._check_claims(claims, audience, must_expire)
            kid = header.get("kid")
        except _MALFORMED as error:
            _log.info("A JWT was refused: %.200s", error)
            return None
        for key in self._keys_called(kid):
            with suppress(*_MALFORMED):
                jwt.decode(token, key, registry=_REGISTRY)
                return VerifiedToken(header, claims, claims["sub"])
        _log.info("A JWT was refused: no key of the issuer signed it")
        return None

    def discover(self) -> Claims:
        """Fetch the OpenID Connect discovery document."""
        metadata = fetch(self.url.rstrip("/") + "/.well-known/openid-configuration")
        if metadata.get("issuer") != self.url:
            raise ValueError(f"its discovery document is for {metadata.get('issuer')!r}")
        return metadata

    def _check_claims(self, claims: Claims, audience: str, must_expire: bool) -> None:
        given, subject = claims.get("aud"), claims.get("sub")
        expires, begins = claims.get("exp", None if must_expire else math.inf), claims.get("nbf", 0)
        if claims.get("iss") != self.url:
            raise ValueError("its iss is not the trusted issuer")
        if audience not in (given if isinstance(given, list) else [given]):
            raise ValueError(f"its aud is not {audience}")
        if not (isinstance(subject, str) and subject and subject.isprintable()):
            raise ValueError("it has no usable sub")
        if not (isinstance(expires, int | float) and isinstance(begins, int | float)):
            raise ValueError("its exp or nbf is not a time")
        if not begins - _LEEWAY_SECONDS <= time.time() < expires + _LEEWAY_SECONDS:
            raise ValueError("it has expired, or is not yet valid")

    def _keys_called(self, kid: object) -> list[jwk.Key]:
        known = self._published
        age = self._clock() - known.fetched
        usable = age < USABLE_SECONDS and bool(known.keys_called(kid))
        if usable and age < FRESH_SECONDS:
            return known.keys_called(kid)
        # Requests do not queue behind an issuer that hangs, or they would take every thread.
        if self._fetching.acquire(blocking=not usable and not known.failing):
            try:
                if self._clock() - self._published.tried >= REFETCH_SECONDS:
                    self._published = self._refetched()
            finally:
                self._fetching.release()
        known = self._published
        keys = known.keys_called(kid) if self._clock() - known.fetched < USABLE_SECONDS else []
        if known.failing and not keys:
            raise RepositoryError(
                Code.ISSUER_UNAVAILABLE,
                "The token cannot be checked, because its issuer's keys cannot be fetched.",
                retry_after=REFETCH_SECONDS,
            )
        return keys

    def _refetched(self) -> _Published:
        try:
            keys = _signing_keys(fetch(self._jwks_uri or str(self.discover().get("jwks_uri"))))
        except FETCH_ERRORS as error:
            _log.error("The keys of %s cannot be fetched: %s", self.url, error)
            return replace(self._published, tried=self._clock(), failing=True)
        now = self._clock()
        return _Published(keys, fetched=now, tried=now)


def fetch(url: str) -> Claims:
    """A JSON object from the issuer. Raises one of `FETCH_ERRORS`."""
    _, data = download(url)
    return parse_object(url, data)


def download(url: str, headers: Mapping[str, str] | None = None) -> tuple[str, bytes]:
    """A document's media type and bytes. Raises one of `FETCH_ERRORS`."""
    if not is_secure_url(url):
        raise ValueError(f"{url} is not an https address")
    data, deadline = bytearray(), time.monotonic() + _TIMEOUT_SECONDS
    # Plain http is for loopback, so it must not be sent through a proxy.
    secure = url.startswith("https:")
    with httpx.stream(
        "GET", url, headers=headers, timeout=_TIMEOUT_SECONDS, trust_env=secure
    ) as response:
        if response.status_code != 200:
            raise ValueError(f"{url} answered {response.status_code}")
        for chunk in response.iter_bytes():
            data += chunk
            if len(data) > _LARGEST_DOCUMENT or time.monotonic() > deadline:
                raise ValueError(f"{url} is too large or too slow")
    media_type = response.headers.get("content-type", "").partition(";")[0]
    return media_type.strip().lower(), bytes(data)


def parse_object(url: str, data: bytes) -> Claims:
    """The JSON object that was downloaded from an address."""
    document = orjson.loads(data)
    if not isinstance(document, dict):
        raise ValueError(f"{url} is not a JSON object")
    return document


def _signing_keys(key_set: Claims) -> tuple[jwk.Key, ...]:
    listed, keys = key_set.get("keys"), []
    for key in listed if isinstance(listed, list) else []:
        # RFC 7517, section 5: a key that cannot be used does not spoil the others.
        with suppress(*_MALFORMED):
            if key["kty"] in ("RSA", "EC", "OKP") and key.get("use", "sig") == "sig":
                keys.append(jwk.import_key(key))
    if not keys:
        raise ValueError("it publishes no RSA, EC or OKP signing key")
    return tuple(keys)
