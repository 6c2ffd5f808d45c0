"""`premis`."""

from typer import Typer

from storage_api.cli.options import Group, Json, Version

app = Typer()


@app.command()
def premis(path: Group, version: Version = None, as_json: Json = False) -> None:
    """Print a group's files, events and agents as PREMIS 3 XML."""
    from storage_api.cli.display import write_xml
    from storage_api.cli.session import session
    from storage_api.repository.premis.document import premis_of

    with session(as_json) as command:
        repo = command.open()
        path = command.path(repo, path)
        document = premis_of(repo, command.caller, path, version)
        if as_json:
            command.printed({"path": path, "premis": b"".join(document).decode()})
        else:
            write_xml(document)
