"""Jobs, for a person to read."""

from storage_api.cli.display import say, size, table, when
from storage_api.model.job_documents import Adoption, JobDocument, JobList
from storage_api.model.paths import from_reference
from storage_api.model.phrases import for_command_line
from storage_api.model.wording import counted

_FEW_FAULTS = 20


def listing(page: JobList) -> None:
    """A page of jobs."""
    if not page["items"]:
        say("There are no such jobs.")
        return
    rows = (
        (
            _id(each),
            each["type"],
            _status(each),
            when(each["created"]),
            each["createdBy"],
            _path(each),
        )
        for each in page["items"]
    )
    table(["Id", "Type", "Status", "Submitted", "By", "Path"], rows)
    if page["next"]:
        shown = f"{len(page['items']):,} of {counted(page['totalItems'], 'job')}"
        say(f"These are the newest {shown}. --limit shows more.")


def job(document: JobDocument, *, stopping: bool) -> None:
    """One job. It is `stopping` if it has been cancelled, but has not ended yet."""
    progress, begun, finished = (
        document["progress"],
        document["dateBegun"],
        document["dateFinished"],
    )
    files = f"{progress['filesDone']:,} of {counted(progress['filesTotal'], 'file')}"
    rows = [
        ("Id", _id(document)),
        ("Type", document["type"]),
        ("Path", _path(document)),
        ("Status", _status(document)),
        ("To purge", document.get("objectPath")),
        ("Reason", document.get("reason")),
        ("Submitted", f"{when(document['created'])} by {document['createdBy']}"),
        ("Begun", begun and when(begun)),
        ("Finished", finished and when(finished)),
        ("Progress", f"{files}, {size(progress['bytesDone'])} of {size(progress['bytesTotal'])}"),
    ]
    if "groupsTotal" in document:
        groups = counted(progress["filesTotal"], "group")
        rows[-1] = ("Progress", f"{progress['filesDone']:,} of {groups}")
    for label, faults in (("Error", document["errors"]), ("Warning", document["warnings"])):
        rows += [(label, for_command_line(fault["message"])) for fault in faults[:_FEW_FAULTS]]
        if len(faults) > _FEW_FAULTS:
            rows.append((label, f"and {len(faults) - _FEW_FAULTS:,} more, which --json lists."))
    table(["", ""], [row for row in rows if row[1]])
    if stopping:
        say("The job has been asked to stop. A version that it has committed is kept.")


def adoption(document: Adoption) -> None:
    """What became of a mount's objects, and whether the mount is still needed."""
    taken = counted(document["groupsDone"] - document["groupsSkipped"], "object")
    say(
        f"{'Would adopt' if document['dryRun'] else 'Adopted'} {taken}. "
        f"Unchanged: {document['groupsSkipped']:,}. Failed: {document['groupsFailed']:,}."
    )
    if document["conclusion"]:
        say(document["conclusion"])


def _status(document: JobDocument) -> str:
    return "awaiting approval" if document.get("awaitingApproval") else document["status"]


def _id(document: JobDocument) -> str:
    return document["@id"].rpartition("/")[2]


def _path(document: JobDocument) -> str:
    return from_reference(document.get("archivalGroup") or document["under"]) or "/"
