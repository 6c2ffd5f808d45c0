"""`mkdir` and `patch`."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import Json

app = Typer()


@app.command()
def mkdir(
    path: Annotated[str, Argument(metavar="PATH", help="The container's path.")],
    name: Annotated[str | None, Option(metavar="N", help="Its display name.")] = None,
    as_json: Json = False,
) -> None:
    """Create a container, outside any group."""
    from storage_api.cli.display import say
    from storage_api.cli.requests import parse_options
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.model.requests import NewContainer
    from storage_api.repository.editing.create import create_container

    with session(as_json) as command:
        path, name = from_reference(path), parse_options(NewContainer, {"name": name}).name
        repo = command.open(create=True)
        path = command.path(repo, path)
        document = create_container(repo, command.caller, command.links, path, name)
        command.replicate(repo, path)
        if not command.printed(document):
            say(f"Created {path}.")


@app.command()
def patch(
    path: Annotated[str, Argument(metavar="PATH", help="A container, a group or a file.")],
    change: Annotated[str, Argument(metavar="JSON", help="Such as '{\"locked\": true}'.")],
    as_json: Json = False,
) -> None:
    """Change a name, tags, identifier, label, lock or limits, with a JSON merge patch."""
    import json

    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.properties import Patch
    from storage_api.model.requests import parse
    from storage_api.repository.browse.resources import View, browse
    from storage_api.repository.editing import patch as patching

    with session(as_json) as command:
        try:
            wanted = parse(Patch, json.loads(change))
        except (ValueError, RecursionError) as error:
            raise RepositoryError(
                Code.INVALID_REQUEST, f"The patch is not JSON: {error}."
            ) from error
        repo = command.open()
        path = command.path(repo, path)
        version = patching.patch(repo, command.caller, path, wanted)
        command.replicate(repo, path)
        if not command.printed(
            browse(repo, command.caller, command.links, path, View(lightweight=True))
        ):
            say(f"Changed {path}, in {version}." if version else "Nothing has changed.")
