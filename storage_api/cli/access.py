"""`client`: who may use the API."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import Json

app = Typer()
client = Typer(help="Manage the API's clients.", no_args_is_help=True)
app.add_typer(client, name="client")

Scopes = Annotated[
    list[str] | None,
    Option(
        "--scope",
        metavar="S",
        help="read (the default), write, export, purge or admin. Repeatable.",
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


@client.command("add")
def add_client(
    name: Annotated[str, Argument(metavar="NAME", help="Shown as createdBy in what it makes.")],
    scopes: Scopes = None,
    under: Under = None,
    locations: Locations = None,
    as_json: Json = False,
) -> None:
    """Register a client, and print its id and secret."""
    from storage_api.auth import clients
    from storage_api.auth.caller import Grants
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        grants = Grants.typed(scopes or [], under or [], locations or [])
        added, secret = clients.add_client(command.database(), name, grants)
        if not command.printed({**added.describe(), "client_secret": secret}):
            reports.credentials(added, secret)
