"""`client`: who may use the API."""

from typing import Annotated

from typer import Argument, Typer

from storage_api.cli.grant_options import (
    Locations,
    NewLocations,
    NewScopes,
    NewUnder,
    NoLocations,
    Scopes,
    Under,
    edit_of,
    grants_of,
    warn_of_hooks,
)
from storage_api.cli.options import Json

app = Typer()
client = Typer(help="Manage the API's clients.", no_args_is_help=True)
app.add_typer(client, name="client")

Existing = Annotated[str, Argument(metavar="NAME", help="The client's name or id.")]


@client.command("add")
def add_client(
    name: Annotated[str, Argument(metavar="NAME", help="Recorded as the author of its changes.")],
    scopes: Scopes = None,
    under: Under = None,
    locations: Locations = None,
    as_json: Json = False,
) -> None:
    """Register a client, and print its id and secret."""
    from storage_api.auth import clients
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        grants = grants_of(scopes, under, locations)
        added, secret = clients.add_client(command.database(), command.caller, name, grants)
        if not command.printed({**added.describe(), "client_secret": secret}):
            reports.credentials(client_id=added.id, client_secret=secret)


@client.command("list")
def list_clients(as_json: Json = False) -> None:
    """List the clients and their grants."""
    from storage_api.auth import clients
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        found = clients.list_clients(command.database(), command.caller)
        items = [each.describe() for each in found]
        if not command.printed_list(items):
            named = {c.id: c.id if c.id == c.name else f"{c.id} ({c.name})" for c in found}
            reports.grants("client", [(named[c.id], c.grants, c.created) for c in found])


@client.command("edit")
def edit_client(
    name: Existing,
    scopes: NewScopes = None,
    under: NewUnder = None,
    locations: NewLocations = None,
    no_locations: NoLocations = False,
    as_json: Json = False,
) -> None:
    """Change a client's grants, keeping its secret. What is taken away stops working at once."""
    from storage_api.auth import clients
    from storage_api.cli import reports
    from storage_api.cli.session import session

    edit = edit_of(scopes, under, locations, no_locations)
    with session(as_json) as command:
        database = command.database()
        edited = clients.edit_client(database, command.caller, name, edit)
        warn_of_hooks(database, command.caller, edited.id, edited.caller)
        if not command.printed(edited.describe()):
            reports.grants("client", [(edited.id, edited.grants, edited.created)])


@client.command("rotate")
def rotate_secret(name: Existing, as_json: Json = False) -> None:
    """Print a new secret for a client. The old one and its tokens stop working at once."""
    from storage_api.auth import clients
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        rotated, secret = clients.rotate_secret(command.database(), command.caller, name)
        if not command.printed({**rotated.describe(), "client_secret": secret}):
            reports.credentials(client_id=rotated.id, client_secret=secret)


@client.command("remove")
def remove_client(name: Existing, as_json: Json = False) -> None:
    """Remove a client. Its secret and tokens stop working at once; its jobs continue."""
    from storage_api.auth import clients
    from storage_api.cli.display import say
    from storage_api.cli.session import session

    with session(as_json) as command:
        removed = clients.remove_client(command.database(), command.caller, name)
        if not command.printed(removed.describe()):
            say(f"Removed {removed.id}, and revoked its tokens.")
