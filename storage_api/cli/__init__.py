"""The command line. Each command imports what it needs when it runs, to keep `--help` quick."""

from typing import Annotated

import typer

from storage_api.cli.commands import (
    browse,
    clients,
    deletion,
    editing,
    fixity,
    formats,
    history,
    import_export,
    jobs,
    premis,
    reindex,
    roots,
    search,
    serve,
    statistics,
    status,
    users,
)
from storage_api.cli.help import GroupedHelp
from storage_api.cli.interpreter import tune_interpreter

app = typer.Typer(
    help="A digital-preservation repository. Settings come from STORAGE_API_* variables, or from "
    "storage-api.toml in the data folder.",
    cls=GroupedHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (
    browse,
    clients,
    deletion,
    editing,
    fixity,
    formats,
    history,
    import_export,
    jobs,
    premis,
    reindex,
    roots,
    search,
    serve,
    statistics,
    status,
    users,
):
    app.add_typer(_module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"storage-api {version('storage-api')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    """The entry point of `storage-api`."""
    tune_interpreter()
    app(prog_name="storage-api")
