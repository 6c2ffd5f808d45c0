"""`root`: the storage roots beside the main one."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import Json

app = Typer()
root = Typer(help="Manage the storage roots beside the main one.", no_args_is_help=True)
app.add_typer(root, name="root")

Name = Annotated[str, Argument(metavar="NAME", help="Letters, digits, dots and hyphens.")]


@root.command("add")
def add_root(
    name: Name,
    uri: Annotated[str, Argument(metavar="URI", help="A folder, or s3://bucket/prefix.")],
    mount: Annotated[
        str | None, Option(metavar="PATH", help="Serve an existing OCFL root here, read-only.")
    ] = None,
    endpoint: Annotated[str | None, Option(metavar="URL", help="Its own S3 server.")] = None,
    profile: Annotated[
        str | None, Option(metavar="P", help="Its own AWS credentials profile.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add a root."""
    from storage_api.auth.locations import canonical, resolve
    from storage_api.cli.display import progress_bar
    from storage_api.cli.findings import report_indexing
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.paths import from_reference
    from storage_api.model.requests import parse
    from storage_api.model.roots import RootSpec
    from storage_api.repository.mounts import mounting
    from storage_api.repository.task import Progress

    with session(as_json) as command:
        if mount is None:
            raise RepositoryError(Code.INVALID_REQUEST, "Say what the root is for: --mount PATH.")
        fields = {
            "name": name,
            "uri": canonical(resolve(uri)),
            "endpoint": endpoint,
            "profile": profile,
        }
        spec = parse(RootSpec, {**fields, "role": "mount", "mount": from_reference(mount)})
        repo, progress = command.open(create=True), Progress()
        with progress_bar("Indexing", progress, "objects"):
            result = mounting.mount(repo, command.caller, spec, progress)
        report_indexing(command, result)


@root.command("list")
def list_roots(as_json: Json = False) -> None:
    """List the roots."""
    from storage_api.cli.display import table
    from storage_api.cli.session import session

    with session(as_json) as command:
        specs = [found.spec for found in command.open().roots.all(fresh=True)]
        items = [spec.model_dump(by_alias=True) for spec in specs]
        if not command.printed({"items": items, "totalItems": len(items), "next": None}):
            table(
                ["Name", "Role", "Mounted at", "URI"],
                [(s.name, s.role, s.mount, s.uri) for s in specs],
            )


@root.command("remove")
def remove_root(name: Name, as_json: Json = False) -> None:
    """Stop using a root. Nothing in it is deleted."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.repository.mounts import mounting

    with session(as_json) as command:
        repo = command.open()
        if repo.roots.named(name).spec.role != "mount":
            raise RepositoryError(Code.CONFLICT, f"The root '{name}' cannot be removed.")
        mounting.unmount(repo, command.caller, name)
        if not command.printed({"removed": name}):
            say(f"Removed {name}. Its files are untouched.")
