"""`delete`, `restore` and `purge`."""

from typing import Annotated, Any

from typer import Argument, Option, Typer

from storage_api.cli.options import Group, Json, Version

app = Typer()


@app.command()
def delete(path: Group, as_json: Json = False) -> None:
    """Mark a group or an empty container as deleted. `restore` undoes this."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.repository.editing import delete as deletion

    with session(as_json) as command:
        repo = command.open()
        path = command.path(repo, path)
        version = deletion.delete(repo, command.caller, path)
        command.replicate(repo, path)
        if not command.printed({"objectPath": path, "newVersion": version}):
            say(f"Deleted {path}, in {version}. Nothing is lost: `restore` brings it back.")


@app.command()
def restore(path: Group, version: Version = None, as_json: Json = False) -> None:
    """Make a past version, or the last one before a deletion, the new head."""
    from storage_api.cli.display import say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import RESTORE
    from storage_api.model.paths import from_reference

    def summarise(job: Any) -> None:
        if job["newVersion"]:
            say(f"Restored {job['sourceVersion']} of {path}, as {job['newVersion']}.")
        elif not job["errors"]:
            say(f"{path} already holds what {job['sourceVersion']} held.")

    with session(as_json) as command:
        fields = {"path": from_reference(path), "version": version}
        run_job(command, command.open(), RESTORE, fields, "Restoring", summarise)


@app.command()
def purge(
    path: Annotated[
        str, Argument(metavar="PATH", help="A deleted group or container, or a removed file.")
    ],
    reason: Annotated[str, Option(metavar="R", help="The reason, for the event log.")],
    version: Annotated[
        str | None, Option(metavar="V", help="Purge only what the file held in this version.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would be erased.")] = False,
    as_json: Json = False,
) -> None:
    """Erase a deleted group or container, or a removed file, from every root, permanently."""
    from storage_api.cli import purge_reports
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.purge import PURGE
    from storage_api.model.paths import from_reference

    with session(as_json) as command:
        fields = {"path": from_reference(path), "reason": reason, "version": version}
        run_job(
            command,
            command.open(),
            PURGE,
            {**fields, "dryRun": dry_run},
            "Purging",
            purge_reports.summarise,
        )
