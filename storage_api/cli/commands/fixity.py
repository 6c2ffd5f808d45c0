"""`verify`, `resolve` and `validate`."""

from typing import Annotated, Any

from typer import Argument, Option, Typer

from storage_api.cli.options import AnyPath, Json

app = Typer()


@app.command()
def verify(
    path: AnyPath = "",
    repair: Annotated[bool, Option("--repair", help="Repair damage from an intact copy.")] = False,
    problems_only: Annotated[
        bool, Option("--problems-only", help="Read only the copies that have open problems.")
    ] = False,
    bytes_per_second: Annotated[
        int | None, Option(metavar="N", help="Limit the read rate.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Audit the fixity of every copy under a path. Exits 1 on damage."""
    from storage_api.cli.display import say, size
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.maintenance import AUDIT
    from storage_api.model.wording import counted

    def summarise(job: Any) -> None:
        for file in job["repaired"]:
            what = f"{file['fullPath'] or 'the copy'} in '{file['root']}'"
            say(f"repaired: {file['objectPath'] or '/'}: {what}")
        progress = job["progress"]
        read = f"{counted(progress['filesDone'], 'file')} ({size(progress['bytesDone'])})"
        say(f"Checked {read}: {counted(len(job['problems']), 'open problem')}.")

    with session(as_json) as command:
        fields = {
            "under": path,
            "repair": repair,
            "problemsOnly": problems_only,
            "bytesPerSecond": bytes_per_second,
        }
        run_job(command, command.open(), AUDIT, fields, "Verifying", summarise)


@app.command()
def resolve(
    path: Annotated[str, Argument(metavar="PATH", help="The group or container.")],
    keep: Annotated[str, Option(metavar="ROOT", help="The root whose history is the true one.")],
    as_json: Json = False,
) -> None:
    """Choose between histories that have diverged, or accept that versions are lost.

    Each other history becomes a group of its own, beside this one.
    """
    from storage_api.cli.display import say
    from storage_api.cli.session import session
    from storage_api.repository.core.task import Task
    from storage_api.repository.roots import resolution

    with session(as_json) as command:
        repo = command.open()
        path = command.path(repo, path)
        done = resolution.resolve(repo, command.caller, path, keep, Task())
        document = {"kept": keep, "setAside": done.set_aside, "acceptedLoss": done.accepted_loss}
        if not command.printed({"path": path, **document, "undidPurge": done.undid_purge}):
            for other in done.set_aside:
                say(f"Kept the history in '{keep}'. The other is now at {other}.")
            if done.accepted_loss:
                say(f"Accepted that versions of {path} are lost." if path else "Accepted the loss.")
            if done.undid_purge:
                say(f"Kept {path}, though it had been purged.")


@app.command()
def validate(
    path: AnyPath = "",
    folder: Annotated[
        str | None,
        Option("--object", metavar="DIR", help="Validate the OCFL object in this folder."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Validate objects against the OCFL specification, reading every byte."""
    from storage_api.auth.locations import resolve
    from storage_api.cli.display import progress_bar
    from storage_api.cli.findings import report_findings
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.wording import counted
    from storage_api.repository.core.task import Progress
    from storage_api.repository.fixity import validation

    with session(as_json) as command:
        if folder is not None and path:
            raise RepositoryError(Code.INVALID_REQUEST, "Give PATH or --object, not both.")
        repo, progress = command.open(indexed=bool(path)) if folder is None else None, Progress()
        with progress_bar("Validating", progress, "objects"):
            if repo:
                under = command.path(repo, path)
                result = validation.validate(repo, command.caller, under, progress)
            else:
                result = validation.validate_folder(
                    command.settings, resolve(folder or ""), progress
                )
        counts = {"valid": not result.errors, "objects": result.objects, "invalid": result.invalid}
        summary = f"Validated {counted(result.objects, 'object')}: {result.invalid:,} invalid."
        report_findings(command, counts, summary, result.errors, result.warnings)
