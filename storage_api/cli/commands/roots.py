"""`root`, `replicate`, `migrate` and `adopt`: the storage roots."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

from storage_api.cli.options import AnyPath, Json

if TYPE_CHECKING:
    from storage_api.model.roots import RootSpec

app = Typer()
root = Typer(help="Manage the storage roots beside the main one.", no_args_is_help=True)
app.add_typer(root, name="root")

Name = Annotated[str, Argument(metavar="NAME", help="Letters, digits, dots and hyphens.")]
Uri = Annotated[str, Argument(metavar="URI", help="A folder, or s3://bucket/prefix.")]
Mount = Annotated[
    str | None, Option(metavar="PATH", help="Serve an existing OCFL root here, read-only.")
]
Replica = Annotated[bool, Option("--replica", help="Keep a copy of everything there.")]
Default = Annotated[bool, Option("--default", help="Write new groups there.")]
Writable = Annotated[bool, Option("--writable", help="Use it only as a target for `migrate`.")]
StorageClass = Annotated[str | None, Option(metavar="C", help="An S3 class for content.")]
Endpoint = Annotated[str | None, Option(metavar="URL", help="Its own S3 server.")]
Profile = Annotated[str | None, Option(metavar="P", help="Its own AWS credentials profile.")]
Region = Annotated[str | None, Option(metavar="R", help="Its own S3 region.")]

_ONE_ROLE = "Give one of --mount PATH, --replica, --default and --writable."


@root.command("add")
def add_root(
    name: Name,
    uri: Uri,
    mount: Mount = None,
    replica: Replica = False,
    default: Default = False,
    writable: Writable = False,
    storage_class: StorageClass = None,
    endpoint: Endpoint = None,
    profile: Profile = None,
    region: Region = None,
    as_json: Json = False,
) -> None:
    """Add a root."""
    from storage_api.cli.display import progress_bar, say
    from storage_api.cli.findings import report_indexing
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.repository.core.task import Progress
    from storage_api.repository.roots import admin, mounts

    with session(as_json) as command:
        role = _role(mount, replica, default or writable)
        if role is None:
            raise RepositoryError(Code.INVALID_REQUEST, _ONE_ROLE)
        on_s3 = {"endpoint": endpoint, "profile": profile, "region": region}
        spec = _spec(name, uri, role, mount, default, storageClass=storage_class, **on_s3)
        repo, progress = command.open(create=True), Progress()
        with progress_bar("Indexing", progress, "objects"):
            add = admin.add_root if mount is None else mounts.mount
            result = add(repo, command.caller, spec, progress)
        if mount is not None or result.objects:
            report_indexing(command, result)
        elif not command.printed(repo.roots.named(name).spec.model_dump(by_alias=True)):
            next_step = " Workers will fill it, or run `storage-api replicate`." if replica else ""
            say(f"Added {name}.{next_step}")


@root.command("check")
def check_root(
    uri: Uri,
    mount: Mount = None,
    replica: Replica = False,
    default: Default = False,
    writable: Writable = False,
    storage_class: StorageClass = None,
    endpoint: Endpoint = None,
    profile: Profile = None,
    region: Region = None,
    as_json: Json = False,
) -> None:
    """Test a store, and report which roles it supports.

    Exits 1 if it does not support the given role. If no role is given, it must be writable.
    """
    from storage_api.cli.display import say, table
    from storage_api.cli.session import session
    from storage_api.repository.roots import check

    with session(as_json) as command:
        role = _role(mount, replica, default or writable) or "writable"
        on_s3 = {"endpoint": endpoint, "profile": profile, "region": region}
        spec = _spec("checked", uri, role, mount, default, storageClass=storage_class, **on_s3)
        found = check.check_root(command.settings, spec)
        document = {
            "uri": spec.uri,
            "checks": [
                {"name": name, "result": result, "detail": detail, "wayOut": way_out}
                for name, result, detail, way_out in found.checks
            ],
            "roles": {
                str(name): {"possible": reason is None, "reason": reason}
                for name, reason in found.objections.items()
            },
        }
        if not command.printed(document):
            if found.checks:
                tried = [(c.name, c.result, f"{c.detail} {c.way_out}") for c in found.checks]
                table(["Check", "Result", "Detail"], tried)
                say("")
            rows = [(name, "no" if why else "yes", why) for name, why in found.objections.items()]
            table(["Role", "Possible", "Why not"], rows)
        if found.objections[spec.role]:
            raise Exit(1)


@root.command("default")
def set_default(name: Name, as_json: Json = False) -> None:
    """Write new groups and containers to this root. The main one is called main."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.repository.roots import admin

    with session(as_json) as command:
        admin.set_default(command.open(), command.caller, name)
        if not command.printed({"default": name}):
            say(f"New objects go to {name}.")


@root.command("set")
def set_address(
    name: Name,
    uri: Uri,
    endpoint: Endpoint = None,
    profile: Profile = None,
    region: Region = None,
    as_json: Json = False,
) -> None:
    """Record that a root has moved, and index it at its new address.

    A root that stays on S3 keeps its endpoint, profile and region unless they are given.
    For main, this makes a copy of an installation the real one.
    """
    from storage_api.cli.display import progress_bar, say
    from storage_api.cli.findings import report_indexing
    from storage_api.cli.session import session
    from storage_api.repository.core.task import Progress
    from storage_api.repository.roots import admin

    with session(as_json) as command:
        repo, progress = command.open(), Progress()
        old = repo.roots.named(name).spec
        on_s3 = {"endpoint": endpoint, "profile": profile, "region": region}
        if uri.startswith("s3://"):
            on_s3 = {key: value or getattr(old, key) for key, value in on_s3.items()}
            on_s3["storageClass"] = old.storage_class
        moved = _spec(name, uri, old.role, old.mount, old.default, id=old.id, **on_s3)
        with progress_bar("Indexing", progress, "objects"):
            result = admin.set_address(repo, command.caller, moved, progress)
        if not as_json:
            say(f"{name} is now at {moved.uri}.")
        report_indexing(command, result)


@root.command("refill")
def refill_root(name: Name, as_json: Json = False) -> None:
    """Fill a root from the other copies, after its disk was replaced by an empty one."""
    from storage_api.cli.display import progress_bar
    from storage_api.cli.findings import report_findings
    from storage_api.cli.session import session
    from storage_api.model.roots import MAIN
    from storage_api.model.wording import counted
    from storage_api.repository.core.task import Task
    from storage_api.repository.roots import refill

    with session(as_json) as command:
        if name == MAIN:
            refill.recreate_main(command.settings)
        repo, task = command.open(indexed=name != MAIN), Task()
        with progress_bar("Refilling", task.progress, "objects"):
            result = refill.refill(repo, command.caller, name, task)
        counts = {"objectsCopied": result.objects, "versionsCopied": result.versions}
        summary = f"Copied {counted(result.objects, 'object')} to {name}."
        report_findings(command, counts, summary, result.failures, result.warnings)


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
                (
                    s.name,
                    f"{s.role} (default)" if s is default else s.role,
                    s.mount,
                    s.storage_class,
                    s.uri,
                )
                for s in specs
            ]
            table(["Name", "Role", "Mounted at", "Class", "URI"], rows)


@root.command("remove")
def remove_root(
    name: Name,
    force: Annotated[
        bool, Option("--force", help="Even if it may have the only good copy of something.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Stop using a root. Nothing in it is deleted."""
    from storage_api.cli.display import complain, say
    from storage_api.cli.session import session
    from storage_api.repository.roots import admin

    with session(as_json) as command:
        is_unread = admin.remove_root(command.open(), command.caller, name, force=force)
        if is_unread:
            warning = (
                f"The root '{name}' could not be read. If a backup has been restored since it was "
                "last seen, it may have later versions than any other root: keep its disk, and "
                "add it again to find out."
            )
            complain("warning", [warning])
        if not command.printed({"removed": name, "unread": is_unread}):
            say(f"Removed {name}. Its files are untouched.")


@app.command()
def replicate(path: AnyPath = "", as_json: Json = False) -> None:
    """Bring every replica up to date."""
    from storage_api.cli.display import say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import REPLICATION
    from storage_api.model.wording import counted

    with session(as_json) as command:
        run_job(
            command,
            command.open(),
            REPLICATION,
            {"under": path},
            "Replicating",
            lambda job: say(f"Copied {counted(job['versionsCopied'], 'version')}."),
        )


@app.command()
def migrate(
    path: Annotated[str, Argument(metavar="PATH", help="What to move; / for everything.")],
    root: Annotated[str | None, Argument(metavar="[ROOT]", help="The same as --to.")] = None,
    to: Annotated[str | None, Option(metavar="ROOT", help="The name of a writable root.")] = None,
    as_json: Json = False,
) -> None:
    """Move everything under a path to another root. No URL changes."""
    from storage_api.cli.display import say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import MIGRATION
    from storage_api.model.wording import counted

    with session(as_json) as command:
        run_job(
            command,
            command.open(),
            MIGRATION,
            {"under": path, "to": to or root},
            "Migrating",
            lambda job: say(f"Moved {counted(job['objectsCopied'], 'object')} to {job['root']}."),
        )


@app.command()
def adopt(
    source: Annotated[str, Argument(metavar="MOUNTED_PATH", help="A mount, or a path in one.")],
    destination: Annotated[
        str, Argument(metavar="DESTINATION", help="Where it goes; / keeps the paths in the mount.")
    ],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Read and check everything, and write nothing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Copy a mounted root's objects into the repository, with their ids and whole history.

    Run again, it takes in new objects and versions. The mounted root is never written to.
    """
    from storage_api.cli import job_reports
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.adoption import ADOPTION

    with session(as_json) as command:
        fields = {"source": source, "under": destination, "dryRun": dry_run}
        run_job(
            command, command.open(), ADOPTION, fields, "Adopting", job_reports.adoption, "objects"
        )


def _role(mount: str | None, replica: bool, writable: bool) -> str | None:
    from storage_api.model.errors import Code, RepositoryError

    flags = {"mount": mount is not None, "replica": replica, "writable": writable}
    given = [role for role, is_given in flags.items() if is_given]
    if len(given) > 1:
        raise RepositoryError(Code.INVALID_REQUEST, _ONE_ROLE)
    return given[0] if given else None


def _spec(
    name: str, uri: str, role: str, mount: str | None, default: bool, **on_s3: str | None
) -> "RootSpec":
    from storage_api.auth.locations import canonical, resolve
    from storage_api.cli.requests import parse_options
    from storage_api.model.paths import from_reference
    from storage_api.model.roots import RootSpec

    fields = {
        "name": name,
        "uri": canonical(resolve(uri)),
        "role": role,
        "mount": None if mount is None else from_reference(mount),
        "default": default,
    }
    return parse_options(RootSpec, fields | on_s3, name="NAME")
