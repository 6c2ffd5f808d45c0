"""`verify`, `replicate`, `migrate`, `delete`, `restore`, `purge` and `events`."""

from typing import Annotated, Any

from typer import Argument, Option, Typer

from storage_api.cli.options import AnyPath, Group, Json, Version

app = Typer()


@app.command()
def verify(
    path: AnyPath = "",
    repair: Annotated[bool, Option("--repair", help="Mend damage from a sound copy.")] = False,
    bytes_per_second: Annotated[int | None, Option(metavar="N", help="Read no faster.")] = None,
    as_json: Json = False,
) -> None:
    """Reread every copy of everything under a path. Exits 1 on damage."""
    from storage_api.cli.display import plural, say, size
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import AUDIT

    def summarise(job: Any) -> None:
        for mended in job["repaired"]:
            say(f"repaired: {mended['objectPath']}: {mended['fullPath']} in '{mended['root']}'")
        read = (
            f"{plural(job['progress']['filesDone'], 'file')} ({size(job['progress']['bytesDone'])})"
        )
        say(f"Checked {read}: {plural(len(job['problems']), 'open problem')}.")

    with session(as_json) as command:
        fields = {"under": path, "repair": repair, "bytesPerSecond": bytes_per_second}
        run_job(command, command.open(), AUDIT, fields, "Verifying", summarise)


@app.command()
def replicate(path: AnyPath = "", as_json: Json = False) -> None:
    """Bring every replica up to date."""
    from storage_api.cli.display import plural, say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import REPLICATION

    with session(as_json) as command:
        run_job(
            command,
            command.open(),
            REPLICATION,
            {"under": path},
            "Replicating",
            lambda job: say(f"Copied {plural(job['versionsCopied'], 'version')}."),
        )


@app.command()
def migrate(
    path: Annotated[str, Argument(metavar="PATH", help="What to move; / for everything.")],
    root: Annotated[str | None, Argument(metavar="[ROOT]", help="The same as --to.")] = None,
    to: Annotated[str | None, Option(metavar="ROOT", help="The name of a writable root.")] = None,
    as_json: Json = False,
) -> None:
    """Move everything under a path to another root. No URL changes."""
    from storage_api.cli.display import plural, say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import MIGRATION

    with session(as_json) as command:
        run_job(
            command,
            command.open(),
            MIGRATION,
            {"under": path, "to": to or root},
            "Migrating",
            lambda job: say(f"Moved {plural(job['objectsCopied'], 'object')} to {job['root']}."),
        )


@app.command()
def delete(path: Group, as_json: Json = False) -> None:
    """Tombstone a group or an empty container. `restore` brings it back."""
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.model.paths import from_reference
    from storage_api.repository.editing import delete as deletion

    with session(as_json) as command:
        repo, path = command.open(), from_reference(path)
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
    path: Group,
    reason: Annotated[str, Option(metavar="R", help="Why. It is kept on record.")],
    as_json: Json = False,
) -> None:
    """Erase a deleted group or container from every root, for good."""
    from storage_api.cli.display import say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import PURGE
    from storage_api.model.paths import from_reference

    with session(as_json) as command:
        run_job(
            command,
            command.open(),
            PURGE,
            {"path": from_reference(path), "reason": reason},
            "Purging",
            lambda job: None if job["errors"] else say(f"Purged {path}."),
        )


@app.command()
def events(
    path: AnyPath = "",
    kind: Annotated[
        str | None, Option("--type", metavar="T", help="Such as import or audit.")
    ] = None,
    since: Annotated[str | None, Option(metavar="TIME", help="A date or a time.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="A date or a time.")] = None,
    limit: Annotated[int, Option(min=1, metavar="N", help="How many, unless --csv.")] = 100,
    as_csv: Annotated[bool, Option("--csv", help="Print all of them as CSV.")] = False,
    as_json: Json = False,
) -> None:
    """Show the event log, newest first."""
    import sys

    from storage_api.cli.display import table, when
    from storage_api.cli.session import session
    from storage_api.repository.browse.events import Selection, events_as_csv, list_events

    with session(as_json) as command:
        repo, chosen = command.open(), Selection(path, kind, since, until, limit=limit)
        if as_csv:
            sys.stdout.buffer.writelines(events_as_csv(repo, command.caller, chosen))
        elif not command.printed(log := list_events(repo, command.caller, command.links, chosen)):
            rows = (
                (
                    when(e["time"]),
                    e["action"],
                    e["outcome"],
                    e["agent"],
                    e["objectPath"],
                    e["message"],
                )
                for e in log["items"]
            )
            table(["Time", "Action", "Outcome", "Agent", "Path", "Message"], rows)
