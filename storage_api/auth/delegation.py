"""What an admin may hand on, and whom they may manage: nothing beyond their own grants.

Every operation on an account or a client asks here, so no interface has a rule of its own.
"""

from collections.abc import Iterable

from storage_api.auth.caller import Caller, Grants, Scope, implied
from storage_api.auth.locations import lies_within, readable
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError


def may_see(caller: Caller, held: Grants) -> bool:
    """Whether to show the holder of these grants. They would name paths outside the caller's."""
    return caller.has(Scope.ADMIN) and all(map(caller.covers, held.under))


def may_manage(caller: Caller, held: Grants) -> bool:
    """Whether the caller holds everything that these grants give."""
    return (
        may_see(caller, held)
        and not _scopes_beyond(caller, held)
        and _has_locations(caller, held.locations)
    )


def require_manageable(caller: Caller, holder: str, held: Grants) -> None:
    """Refuse to change someone who holds more. A new secret would give their grants away too."""
    if not may_manage(caller, held):
        raise RepositoryError(
            Code.FORBIDDEN,
            f"{holder} has grants that you lack, so only an admin who has them all can do this.",
        )


def require_grantable(caller: Caller, grants: Grants) -> None:
    """Refuse to give anything that the caller does not hold."""
    caller.require(Scope.ADMIN)
    if scopes := _scopes_beyond(caller, grants):
        raise RepositoryError(
            Code.INSUFFICIENT_SCOPE, f"You cannot grant the scope '{min(scopes)}', which you lack."
        )
    for subtree in grants.under:
        if not caller.covers(subtree):
            named = f"'{subtree}'" if subtree else "the whole repository"
            raise RepositoryError(
                Code.FORBIDDEN,
                f"You cannot grant {named}. You can grant only paths within your own: "
                f"{', '.join(caller.grants.under) or 'none'}.",
            )
    if not _has_locations(caller, grants.locations):
        # The refused location is not quoted: its resolved form would show where a link leads.
        own = ", ".join(map(readable, caller.grants.locations or ()))
        raise RepositoryError(
            Code.LOCATION_NOT_GRANTED,
            f"You can grant only locations within your own: {own or 'none'}. "
            "Symbolic links and '..' are resolved first.",
        )


def unadministered(before: Grants, remaining: Iterable[Grants]) -> list[str]:
    """The subtrees that these grants administered, and that none of the remaining grants does."""
    if Scope.ADMIN not in before.scopes:
        return []
    kept = [path for grants in remaining if Scope.ADMIN in grants.scopes for path in grants.under]
    return [path for path in before.under if not any(paths.is_within(path, top) for top in kept)]


def _scopes_beyond(caller: Caller, grants: Grants) -> frozenset[str]:
    return implied(grants.scopes) - implied(caller.grants.scopes)


def _has_locations(caller: Caller, locations: tuple[str, ...] | None) -> bool:
    own = caller.grants.locations
    if own is None or locations is None:
        return own is None
    return all(any(lies_within(location, top) for top in own) for location in locations)
