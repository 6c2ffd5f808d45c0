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
    replica: Annotated[bool, Option("--replica", help="Keep a copy of everything there.")] = False,
    default: Annotated[bool, Option("--default", help="Write new groups there.")] = False,
    writable: Annotated[bool, Option("--writable", help="Only migrate there.")] = False,
    storage_class: Annotated[
        str | None, Option(metavar="C", help="An S3 class for content.")
    ] = None,
    endpoint: Annotated[str | None, Option(metavar="URL", help="Its own S3 server.")] = None,
    profile: Annotated[
        str | None, Option(metavar="P", help="Its own AWS credentials profile.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add a root."""
    from storage_api.auth.locations import canonical, resolve
    from storage_api.cli.display import progress_bar, say
    from storage_api.cli.findings import report_indexing
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.paths import from_reference
    from storage_api.model.requests import parse
    from storage_api.model.roots import RootSpec
    from storage_api.repository import root_admin
    from storage_api.repository.mounts import mounting
    from storage_api.repository.task import Progress

    with session(as_json) as command:
        if sum((mount is not None, replica, default or writable)) != 1:
            raise RepositoryError(
                Code.INVALID_REQUEST,
                "Give one of --mount PATH, --replica, --default and --writable.",
            )
        fields = {
            "name": name,
            "uri": canonical(resolve(uri)),
            "role": "replica" if replica else "writable" if mount is None else "mount",
            "mount": None if mount is None else from_reference(mount),
            "default": default,
            "endpoint": endpoint,
            "profile": profile,
            "storageClass": storage_class and storage_class.upper(),
        }
        spec = parse(RootSpec, fields)
        repo, progress = command.open(create=True), Progress()
        with progress_bar("Indexing", progress, "objects"):
            add = root_admin.add_root if mount is None else mounting.mount
            result = add(repo, command.caller, spec, progress)
        if mount is not None or result.objects:
            report_indexing(command, result)
        elif not command.printed(spec.model_dump(by_alias=True)):
            say(f"Added {name}." + " Workers fill it, or run `storage-api replicate`." * replica)


@root.command("default")
def set_default(name: Name, as_json: Json = False) -> None:
    """Write new groups and containers to this root. The main one is called main."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.repository import root_admin

    with session(as_json) as command:
        root_admin.set_default(command.open(), command.caller, name)
        if not command.printed({"default": name}):
            say(f"New objects go to {name}.")


@root.command("list")
def list_roots(as_json: Json = False) -> None:
    """List the roots."""
    from storage_api.cli.display import table
    from storage_api.cli.session import session

    with session(as_json) as command:
        specs = [found.spec for found in command.open().roots.all(fresh=True)]
        items = [spec.model_dump(by_alias=True) for spec in specs]
        if not command.printed_list(items):
            default = next((spec for spec in specs if spec.default), specs[0])
            rows = [
                (s.name, s.role + " (default)" * (s is default), s.mount, s.storage_class, s.uri)
                for s in specs
            ]
            table(["Name", "Role", "Mounted at", "Class", "URI"], rows)


@root.command("remove")
def remove_root(name: Name, as_json: Json = False) -> None:
    """Stop using a root. Nothing in it is deleted."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.repository import root_admin

    with session(as_json) as command:
        root_admin.remove_root(command.open(), command.caller, name)
        if not command.printed({"removed": name}):
            say(f"Removed {name}. Its files are untouched.")
