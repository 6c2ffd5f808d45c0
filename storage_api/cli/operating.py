"""`serve`, `worker`, `reindex` and `validate`."""

from typing import Annotated

from typer import Option, Typer

from storage_api.cli.options import AnyPath, Json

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
    from storage_api.cli.display import progress_bar
    from storage_api.cli.findings import report_indexing
    from storage_api.cli.session import session
    from storage_api.repository.core.task import Progress
    from storage_api.repository.reindex.rebuild import reindex as rebuild

    with session(as_json) as command:
        repo, progress = command.open(indexed=False), Progress()
        with progress_bar("Indexing", progress, "objects"):
            result = rebuild(repo, progress)
        report_indexing(command, result)


@app.command()
def validate(
    path: AnyPath = "",
    folder: Annotated[
        str | None, Option("--object", metavar="DIR", help="One OCFL object, anywhere, instead.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Validate objects against the OCFL specification, reading every byte."""
    from storage_api.auth.locations import resolve
    from storage_api.cli.display import plural, progress_bar
    from storage_api.cli.findings import report_findings
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError
    from storage_api.model.paths import from_reference
    from storage_api.repository.core.task import Progress
    from storage_api.repository.fixity import validation

    with session(as_json) as command:
        if folder is not None and path:
            raise RepositoryError(Code.INVALID_REQUEST, "Give PATH or --object, not both.")
        repo, progress = command.open(indexed=bool(path)) if folder is None else None, Progress()
        with progress_bar("Validating", progress, "objects"):
            if repo:
                result = validation.validate(repo, command.caller, from_reference(path), progress)
            else:
                result = validation.validate_folder(
                    command.settings, resolve(folder or ""), progress
                )
        counts = {"valid": not result.errors, "objects": result.objects, "invalid": result.invalid}
        summary = f"Validated {plural(result.objects, 'object')}: {result.invalid:,} invalid."
        report_findings(command, counts, summary, result.errors, result.warnings)
