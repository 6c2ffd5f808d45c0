"""`user`: who may use the web interface."""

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
user = Typer(help="Manage the web interface's local accounts.", no_args_is_help=True)
app.add_typer(user, name="user")

Name = Annotated[str, Argument(metavar="NAME", help="The username.")]


@user.command("add")
def add_user(
    name: Name,
    scopes: Scopes = None,
    under: Under = None,
    locations: Locations = None,
    as_json: Json = False,
) -> None:
    """Create an account, and print its first password."""
    from storage_api.auth import accounts
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        grants = grants_of(scopes, under, locations)
        account, password = accounts.add_account(command.database(), command.caller, name, grants)
        if not command.printed({**account.describe(), "password": password}):
            reports.credentials(username=account.name, password=password)


@user.command("list")
def list_users(as_json: Json = False) -> None:
    """List the accounts and their grants."""
    from storage_api.auth import accounts
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        found = accounts.list_accounts(command.database(), command.caller)
        items = [account.describe() for account in found]
        if not command.printed_list(items):
            reports.grants("user", [(each.name, each.grants, each.created) for each in found])


@user.command("edit")
def edit_user(
    name: Name,
    scopes: NewScopes = None,
    under: NewUnder = None,
    locations: NewLocations = None,
    no_locations: NoLocations = False,
    as_json: Json = False,
) -> None:
    """Change an account's grants, keeping its password. The change applies at once."""
    from storage_api.auth import accounts
    from storage_api.cli import reports
    from storage_api.cli.session import session

    edit = edit_of(scopes, under, locations, no_locations)
    with session(as_json) as command:
        database = command.database()
        account = accounts.edit_account(database, command.caller, name, edit)
        warn_of_hooks(database, command.caller, account.name, account.caller)
        if not command.printed(account.describe()):
            reports.grants("user", [(account.name, account.grants, account.created)])


@user.command("reset")
def reset_user(name: Name, as_json: Json = False) -> None:
    """Print a new password for an account, and sign it out everywhere."""
    from storage_api.auth import accounts
    from storage_api.cli import reports
    from storage_api.cli.session import session

    with session(as_json) as command:
        account, password = accounts.reset_password(command.database(), command.caller, name)
        if not command.printed({**account.describe(), "password": password}):
            reports.credentials(username=account.name, password=password)


@user.command("remove")
def remove_user(name: Name, as_json: Json = False) -> None:
    """Remove an account, and sign it out everywhere."""
    from storage_api.auth import accounts
    from storage_api.cli.display import say
    from storage_api.cli.session import session

    with session(as_json) as command:
        account = accounts.remove_account(command.database(), command.caller, name)
        if not command.printed(account.describe()):
            say(f"Removed {account.name}.")
