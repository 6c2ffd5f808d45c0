"""What `client edit` and `user edit` share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

if TYPE_CHECKING:
    from storage_api.auth.caller import Caller, Grants
    from storage_api.index.database import Database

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
    if not all(
        value.strip(", ") for value in [*(scopes or ()), *(under or ()), *(locations or ())]
    ):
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
