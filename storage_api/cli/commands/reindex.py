"""`reindex`."""

from typer import Typer

from storage_api.cli.options import Json

app = Typer()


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
