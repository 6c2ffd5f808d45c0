"""`log`, `diff` and `events`."""

from typing import Annotated

from typer import Argument, Option, Typer

from storage_api.cli.options import AnyPath, Group, Json

app = Typer()


@app.command()
def log(path: Group, as_json: Json = False) -> None:
    """List a group's versions, newest first."""
    from storage_api.cli import reports
    from storage_api.cli.session import session
    from storage_api.repository.browse.history import group_versions

    with session(as_json) as command:
        repo = command.open()
        document = group_versions(repo, command.caller, command.links, command.path(repo, path))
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
    from storage_api.repository.browse import history

    with session(as_json) as command:
        repo = command.open()
        group = command.path(repo, path)
        document = history.diff(
            repo, command.caller, command.links, group, from_ or start, to or end
        )
        if not command.printed(document):
            reports.differences(document)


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

    from storage_api.cli.display import table, when, write_csv
    from storage_api.cli.session import session
    from storage_api.model.phrases import for_command_line
    from storage_api.repository.browse.events import Selection, events_as_csv, list_events

    with session(as_json) as command:
        repo, chosen = command.open(), Selection(path, kind, since, until, limit=limit)
        if as_csv:
            write_csv(events_as_csv(repo, command.caller, chosen))
        elif not command.printed(log := list_events(repo, command.caller, command.links, chosen)):
            rows = (
                (
                    when(e["time"]),
                    e["action"],
                    e["outcome"],
                    e["agent"],
                    e["objectPath"],
                    for_command_line(e["message"]),
                )
                for e in log["items"]
            )
            table(["Time", "Action", "Outcome", "Agent", "Path", "Message"], rows)
