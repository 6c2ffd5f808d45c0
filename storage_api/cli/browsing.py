"""`show`, `ls`, `log` and `diff`."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import AnyPath, Group, Json, Version

app = Typer()


@app.command()
def show(path: AnyPath = "", version: Version = None, as_json: Json = False) -> None:
    """Describe a container, a group or a file."""
    from storage_api.cli import reports
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.repository.browse.resources import View, browse

    with session(as_json) as command:
        view = View(version, lightweight=not as_json)
        document = browse(command.open(), command.caller, command.links, from_reference(path), view)
        if not command.printed(document):
            reports.resource(document)


@app.command()
def ls(path: AnyPath = "", version: Version = None, as_json: Json = False) -> None:
    """List a container's children, or all the files of a group."""
    from storage_api.cli import reports
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.repository.browse.resources import View, browse

    with session(as_json) as command:
        view = View(version, limit=2**31)
        document = browse(command.open(), command.caller, command.links, from_reference(path), view)
        if not command.printed(document):
            reports.listing(document)


@app.command()
def log(path: Group, as_json: Json = False) -> None:
    """List a group's versions, newest first."""
    from storage_api.cli import reports
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.repository.browse.history import group_versions

    with session(as_json) as command:
        document = group_versions(
            command.open(), command.caller, command.links, from_reference(path)
        )
        if not command.printed(document):
            reports.versions(document)


@app.command()
def diff(
    path: Group,
    start: Annotated[str | None, Argument(metavar="[FROM]", help="The same as --from.")] = None,
    end: Annotated[str | None, Argument(metavar="[TO]", help="The same as --to.")] = None,
    from_: Annotated[
        str | None, Option("--from", metavar="V", help="Default: the one before.")
    ] = None,
    to: Annotated[str | None, Option(metavar="V", help="Default: the head.")] = None,
    as_json: Json = False,
) -> None:
    """Show what changed between two versions of a group."""
    from storage_api.cli import reports
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.repository.browse import history

    with session(as_json) as command:
        group = from_reference(path)
        document = history.diff(
            command.open(), command.caller, command.links, group, from_ or start, to or end
        )
        if not command.printed(document):
            reports.differences(document)
