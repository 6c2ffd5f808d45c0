"""`identify` and `report`."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option, Typer

from storage_api.cli.options import AnyPath, Json

app = Typer()


class ReportKind(StrEnum):
    FILES = "files"
    FORMATS = "formats"
    FIXITY = "fixity"


@app.command()
def identify(path: AnyPath = "", as_json: Json = False) -> None:
    """Identify the formats that are not yet identified, by signature."""
    from storage_api.cli.display import say
    from storage_api.cli.running import run_job
    from storage_api.cli.session import session
    from storage_api.jobs.kinds.identification import IDENTIFICATION
    from storage_api.model.wording import counted

    def summarise(job: Any) -> None:
        if job["tool"]:
            say(f"Identified {counted(job['filesIdentified'], 'file')} with {job['tool']}.")

    with session(as_json) as command:
        run_job(command, command.open(), IDENTIFICATION, {"under": path}, "Identifying", summarise)


@app.command()
def report(
    kind: Annotated[ReportKind, Argument(metavar="files|formats|fixity", show_default=False)],
    path: AnyPath = "",
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with every column.")] = False,
    as_json: Json = False,
) -> None:
    """Report on the files, the formats or the fixity under a path.

    The fixity report exits 1 if any copy is damaged, or is not known to be intact.
    """
    from storage_api.cli import subtree_reports
    from storage_api.cli.session import session
    from storage_api.model.errors import Code, RepositoryError

    printers = {
        ReportKind.FILES: subtree_reports.files,
        ReportKind.FORMATS: subtree_reports.formats,
        ReportKind.FIXITY: subtree_reports.fixity,
    }
    with session(as_json) as command:
        if as_csv and as_json:
            raise RepositoryError(Code.INVALID_REQUEST, "Give --csv or --json, not both.")
        printers[kind](command, path, as_csv)
