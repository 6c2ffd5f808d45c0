"""`serve`, `worker` and `reindex`."""

from typing import Annotated

from typer import Exit, Option, Typer

from storage_api.cli.options import Json

app = Typer()


@app.command()
def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    no_worker: Annotated[bool, Option("--no-worker", help="Leave jobs to `worker`.")] = False,
    as_json: Json = False,
) -> None:
    """Serve the API, and run its jobs."""
    from storage_api.cli.daemon import run_daemon
    from storage_api.cli.session import session

    with session(as_json) as command:
        run_daemon(command, address=(host, port), work=not no_worker)


@app.command()
def worker(as_json: Json = False) -> None:
    """Run jobs, without serving the API."""
    from storage_api.cli.daemon import run_daemon
    from storage_api.cli.session import session

    with session(as_json) as command:
        run_daemon(command, address=None, work=True)


@app.command()
def reindex(as_json: Json = False) -> None:
    """Rebuild the index from storage. Safe beside a live server; resumes if interrupted."""
    from storage_api.cli.display import complain, plural, progress_bar, say
    from storage_api.cli.session import session
    from storage_api.repository.reindex import reindex as rebuild
    from storage_api.repository.task import Progress

    with session(as_json) as command:
        repo, progress = command.open(indexed=False), Progress()
        with progress_bar("Indexing", progress, "objects"):
            result = rebuild(repo, progress)
        complain("error", [fault.message for fault in result.faults])
        errors = [fault._asdict() for fault in result.faults]
        if not command.printed(
            {"objects": result.objects, "resumed": result.resumed, "errors": errors}
        ):
            resumed = f" ({result.resumed:,} by an earlier run)" if result.resumed else ""
            faults = plural(len(errors), "fault")
            say(f"Read {plural(result.objects, 'object')}{resumed}, with {faults}.")
        if errors:
            raise Exit(1)
