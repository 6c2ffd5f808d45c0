"""`show` and `ls`."""

from typer import Typer

from storage_api.cli.options import AnyPath, Json, Version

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
