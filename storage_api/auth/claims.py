"""Mapping the claims of an issuer's token to a caller and their grants."""

import logging
from collections.abc import Mapping, Sequence
from itertools import product
from urllib.parse import urlsplit

from storage_api.auth.caller import Caller, Grants, Scope, address_of, implied, outermost
from storage_api.auth.issuer import Claims, VerifiedToken
from storage_api.auth.locations import canonical, lies_within
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.settings import ClaimRule

_log = logging.getLogger(__name__)

_SPACE_SEPARATED = ("scp", "scope")


class ClaimRules:
    """The operator's rules, in order.

    `people` and `programs` are the claims to call each kind of subject by, best first.
    """

    def __init__(
        self, rules: Sequence[ClaimRule], people: Sequence[str], programs: Sequence[str] = ()
    ) -> None:
        self._people, self._programs = people, programs
        self._rules = [(rule, _grants_of(rule)) for rule in rules]

    def caller(self, token: VerifiedToken) -> Caller | None:
        """The token's subject with what the rules grant, or `None` if no rule matches."""
        claims = token.claims
        matched = [grants for r, grants in self._rules if r.value in _values(claims, r.claim)]
        if not matched:
            _log.warning(
                "%.200s was refused: no rule in issuer_grants matches %.500r. "
                "The claims given were: %.500s",
                self._name_of(token),
                {rule.claim: _values(claims, rule.claim) for rule, _ in self._rules},
                ", ".join(sorted(claims)),
            )
            return None
        address = address_of("external", f"{claims['iss']} {token.subject}")
        return Caller(self._name_of(token), address, _combined(matched))

    def _name_of(self, token: VerifiedToken) -> str:
        """A person's name ends in the issuer's host, as no local username can."""
        if person := _first_name(token.claims, self._people):
            return f"{person} ({urlsplit(str(token.claims['iss'])).hostname})"
        return _first_name(token.claims, self._programs) or token.subject


def _first_name(claims: Claims, among: Sequence[str]) -> str | None:
    names = (claims.get(claim) for claim in among)
    return next((n for n in names if isinstance(n, str) and n.strip() and n.isprintable()), None)


def _grants_of(rule: ClaimRule) -> Grants:
    try:
        return Grants.typed(rule.scopes, rule.under, map(canonical, rule.locations))
    except RepositoryError as error:
        raise RepositoryError(
            Code.MISCONFIGURED,
            f"The setting issuer_grants, for {rule.claim} = {rule.value}: {error.message}",
        ) from error


def _values(claims: Claims, name: str) -> list[object]:
    """What a claim holds. Dots lead into objects, unless they are part of a key."""
    if name in claims:
        value = claims[name]
        if isinstance(value, str) and name in _SPACE_SEPARATED:
            return list(value.split())
        return value if isinstance(value, list) else [value]
    for key, inner in claims.items():
        rest = name.removeprefix(key + ".")
        if rest != name and isinstance(inner, Mapping) and (found := _values(inner, rest)):
            return found
    return []


def _combined(matched: Sequence[Grants]) -> Grants:
    """Add up grants in order, skipping any that would together allow more than each does.

    A caller has one set of scopes for all their subtrees, so `read` everywhere and `write` in one
    place would add up to `write` everywhere.
    """
    total = matched[0]
    for grants in matched[1:]:
        wider = Grants(
            total.scopes | grants.scopes,
            outermost({*total.under, *grants.under}),
            tuple(sorted({*(total.locations or ()), *(grants.locations or ())})),
        )
        uses = product(implied(wider.scopes), wider.under, [None, *(wider.locations or ())])
        if all(any(_allows(one, *use) for one in matched) for use in uses):
            total = wider
    return total


def _allows(grants: Grants, scope: str, path: str, location: str | None) -> bool:
    if scope not in implied(grants.scopes):
        return False
    if not any(paths.is_within(path, subtree) for subtree in grants.under):
        return False
    if location is None or scope not in (Scope.WRITE, Scope.EXPORT):
        return True
    return any(lies_within(location, granted) for granted in grants.locations or ())
