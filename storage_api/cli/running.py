"""Running a job from a command: a progress bar, Ctrl-C, and the exit status."""

import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import typer

from storage_api.cli.display import complain, progress_bar
from storage_api.cli.requests import parse_options
from storage_api.cli.session import Session
from storage_api.index.work.jobs import Job
from storage_api.jobs import service
from storage_api.jobs.in_process import run_here
from storage_api.jobs.kinds.base import Kind, R
from storage_api.jobs.runner import Run
from storage_api.repository.core.context import Repository


def run_job(
    command: Session,
    repo: Repository,
    kind: Kind[R],
    fields: Mapping[str, object],
    label: str,
    summarise: Callable[[Any], None],
    noun: str = "files",
) -> None:
    """Run a job with the fields that are not `None`, and print its final resource or a summary."""
    request = parse_options(
        kind.request, {key: value for key, value in fields.items() if value is not None}
    )
    job = run_here(repo, command.caller, kind, request, partial(watching, label, noun))
    if kind.action in ("import", "restore"):
        command.replicate(repo, job.path, and_under=kind.on_subtree)
    report(command, repo, job, summarise)


@contextmanager
def watching(label: str, noun: str, run: Run) -> Iterator[None]:
    """Show a run's progress, and cancel it on a signal."""

    def cancel(number: int, frame: object) -> None:
        # A second signal ends the process at once, which is safe too.
        signal.signal(number, signal.SIG_DFL)
        run.stop(service.CANCELLED)

    before = {n: signal.signal(n, cancel) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        with progress_bar(label, run.progress, noun):
            yield
    finally:
        # What follows the job, such as replication, must respond to these signals again.
        for number, handler in before.items():
            signal.signal(number, handler)


def report(command: Session, repo: Repository, job: Job, summarise: Callable[[Any], None]) -> None:
    """Print a job's resource or a summary, and fail if it has errors."""
    document = service.show_job(repo, command.links, job)
    complain("warning", [fault["message"] for fault in document["warnings"]])
    complain("error", [fault["message"] for fault in document["errors"]])
    if not command.printed(document):
        summarise(document)
    if document["errors"]:
        raise typer.Exit(1)
