"""`serve` and `worker`."""

from typing import Annotated

from typer import Option, Typer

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
