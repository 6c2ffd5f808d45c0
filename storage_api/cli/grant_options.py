"""The options with which `client` and `user` give and change grants."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

if TYPE_CHECKING:
    from storage_api.auth.caller import Caller, Grants
    from storage_api.index.database import Database

Scopes = Annotated[
    list[str] | None,
    Option(
        "--scope",
        metavar="S",
        help="read (the default), write, export, purge, admin or metrics. Repeatable.",
    ),
]
Under = Annotated[
    list[str] | None, Option("--under", metavar="PATH", help="Confine to a subtree. Repeatable.")
]
Locations = Annotated[
    list[str] | None,
    Option(
        "--location", metavar="URI", help="Allow imports from, and exports to, here. Repeatable."
    ),
]
NewScopes = Annotated[
    list[str] | None,
    Option(
        "--scope",
        metavar="S",
        help="Replace the scopes: read, write, export, purge, admin or metrics. Repeatable.",
    ),
]
NewUnder = Annotated[
    list[str] | None,
    Option("--under", metavar="PATH", help="Replace the subtrees; / is everything. Repeatable."),
]
NewLocations = Annotated[
    list[str] | None, Option("--location", metavar="URI", help="Replace the locations. Repeatable.")
]
NoLocations = Annotated[bool, Option("--no-locations", help="Take every location away.")]


def grants_of(
    scopes: list[str] | None, under: list[str] | None, locations: list[str] | None
) -> "Grants":
    """The grants that these options give to someone new."""
    from storage_api.auth.caller import Grants
    from storage_api.cli.display import complain

    # It may be an unset variable in a script, but scripts also use it to mean just this.
    if "" in (under or ()):
        complain("warning", ["An empty --under grants the whole repository."])
    return Grants.typed(scopes or [], under or [], locations or [])


def edit_of(
    scopes: list[str] | None,
    under: list[str] | None,
    locations: list[str] | None,
    no_locations: bool,
) -> Callable[["Grants"], "Grants"]:
    """The change that these options ask for. What they do not mention is kept."""
    if locations and no_locations:
        raise BadParameter("Give --location or --no-locations, not both.")
    if not (scopes or under or locations or no_locations):
        raise BadParameter("Say what to change: --scope, --under, --location or --no-locations.")
    # An unset variable in a script must not come to mean the default, or the whole repository.
    given = *(scopes or ()), *(under or ()), *(locations or ())
    if not all(value.strip(", ") for value in given):
        raise BadParameter("--scope, --under and --location cannot be empty.")
    return lambda grants: grants.edited(
        scopes or None, under or None, [] if no_locations else locations or None
    )


def warn_of_hooks(database: "Database", caller: "Caller", name: str, holder: "Caller") -> None:
    """Name the webhooks that an edit has left outside the grants of whoever registered them."""
    from storage_api.auth.holders import hooks_beyond_grants
    from storage_api.cli.display import complain

    for hook in hooks_beyond_grants(database, caller, holder):
        message = (
            f"The webhook {hook}, which {name} registered, is outside its grants now. "
            f"It is sent events until an admin deletes /api/hooks/{hook}."
        )
        complain("warning", [message])
