"""The command line. Each command imports what it needs when it runs, so that help comes at once."""

import typer

from storage_api.cli import (
    access,
    browsing,
    collections,
    maintenance,
    operating,
    roots,
    transfers,
    users,
)
from storage_api.cli.interpreter import tune_interpreter

app = typer.Typer(
    help="A digital-preservation repository. Settings come from STORAGE_API_* variables, or from "
    "storage-api.toml in the data folder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _commands in (
    transfers.app,
    browsing.app,
    collections.app,
    maintenance.app,
    operating.app,
    roots.app,
    access.app,
    users.app,
):
    app.add_typer(_commands)


def main() -> None:
    """The entry point of `storage-api`."""
    tune_interpreter()
    app(prog_name="storage-api")
