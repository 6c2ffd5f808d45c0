"""The end of a command that looks for damage. It exits 1 if it found any."""

from collections.abc import Mapping, Sequence

from typer import Exit

from storage_api.cli.display import complain, say
from storage_api.cli.session import Session
from storage_api.model.errors import Fault
from storage_api.model.wording import counted
from storage_api.repository.reindex.run import Reindexed


def report_findings(
    command: Session,
    counts: Mapping[str, object],
    summary: str,
    errors: Sequence[Fault],
    warnings: Sequence[Fault],
) -> None:
    """Print what was found."""
    document = {
        **counts,
        "errors": [fault._asdict() for fault in errors],
        "warnings": [fault._asdict() for fault in warnings],
    }
    if not command.printed(document):
        complain("warning", [fault.message for fault in warnings])
        complain("error", [fault.message for fault in errors])
        say(summary)
    if errors:
        raise Exit(1)


def report_indexing(command: Session, result: Reindexed) -> None:
    """Print what indexing found."""
    resumed = f" ({result.resumed:,} by an earlier run)" if result.resumed else ""
    faults = counted(len(result.faults), "fault")
    summary = f"Read {counted(result.objects, 'object')}{resumed}, with {faults}."
    counts = {"objects": result.objects, "resumed": result.resumed}
    report_findings(command, counts, summary, result.faults, result.warnings)
