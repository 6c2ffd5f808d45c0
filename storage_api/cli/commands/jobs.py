"""`jobs`."""

from typing import Annotated

from typer import Argument, BadParameter, Option, Typer

from storage_api.cli.options import Json

app = Typer()


@app.command()
def jobs(
    job: Annotated[
        str | None, Argument(metavar="[ID]", help="A job's id or URI.", show_default=False)
    ] = None,
    status: Annotated[
        str | None,
        Option(metavar="S", help="waiting, running, completed or completedWithErrors."),
    ] = None,
    kind: Annotated[
        str | None, Option("--type", metavar="T", help="Such as import or audit.")
    ] = None,
    since: Annotated[str | None, Option(metavar="TIME", help="A date or a time.")] = None,
    limit: Annotated[int, Option(min=1, metavar="N", help="How many to list.")] = 100,
    cancel: Annotated[bool, Option("--cancel", help="Ask the job to stop.")] = False,
    approve: Annotated[
        bool, Option("--approve", help="Approve a purge that someone else asked for, and run it.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List jobs, newest first, or show, cancel or approve one."""
    if (cancel or approve) and job is None:
        raise BadParameter(f"{'--cancel' if cancel else '--approve'} needs the ID of a job.")
    if cancel and approve:
        raise BadParameter("Give either --cancel or --approve.")
    if job is not None and (status or kind or since):
        raise BadParameter("--status, --type and --since filter the list, so they take no ID.")
    if job is not None and approve:
        _approve(job.rpartition("/")[2], as_json)
        return

    from storage_api.cli import job_reports
    from storage_api.cli.session import session
    from storage_api.jobs import service

    with session(as_json) as command:
        repo, caller, links = command.open(indexed=False), command.caller, command.links
        if job is None:
            page = service.list_jobs(
                repo, caller, links, status=status, type=kind, since=since, limit=limit
            )
            if not command.printed(page):
                job_reports.listing(page)
            return
        act = service.cancel_job if cancel else service.find_job
        found = act(repo, caller, job.rpartition("/")[2])
        if not command.printed(document := service.show_job(repo, links, found)):
            job_reports.job(document, stopping=found.cancelled and not found.status.is_finished)


def _approve(job_id: str, as_json: bool) -> None:
    from functools import partial

    from storage_api.cli import purge_reports, running
    from storage_api.cli.session import session
    from storage_api.jobs.in_process import approve_here

    with session(as_json) as command:
        repo, watch = command.open(), partial(running.watching, "Purging", "files")
        job = approve_here(repo, command.caller, job_id, watch)
        running.report(command, repo, job, purge_reports.summarise)
