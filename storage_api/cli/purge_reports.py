"""What a purge has done, would do or is waiting for, for a person to read."""

from storage_api.cli.display import say, table
from storage_api.model.job_documents import Purge
from storage_api.model.paths import from_reference


def summarise(job: Purge) -> None:
    """Say what became of a purge. Its errors have been printed already."""
    path = from_reference(job["archivalGroup"])
    if job["awaitingApproval"]:
        say(
            "Nothing is purged yet. Another person must approve it, with `storage-api jobs "
            f"{job['@id'].rpartition('/')[2]} --approve`."
        )
    elif job["newVersion"]:
        say(f"Purged the file from every version of {path}. {job['newVersion']} records that.")
        _say_other_groups(job)
    elif job["dryRun"] and not job["errors"]:
        _preview(job, path)
    elif not job["errors"]:
        say(f"Purged {path}.")


def _preview(job: Purge, path: str) -> None:
    if job["occurrences"]:
        say(f"These would be purged from {path}:")
        rows = ((o["path"], ", ".join(o["versions"]), o["digest"]) for o in job["occurrences"])
        table(["Name", "Versions", "Digest"], rows)
    else:
        say(f"All of {path} would be purged: {', '.join(job['versions'])}.")
    if job["tagFiles"]:
        say(f"These tag files of its bag would lose a line: {', '.join(job['tagFiles'])}.")
    say(f"The copies in these roots would change: {', '.join(job['roots'])}.")
    _say_other_groups(job)
    say("This was a dry run, so nothing has changed.")


def _say_other_groups(job: Purge) -> None:
    if others := ", ".join(map(from_reference, job["otherGroups"])):
        say(f"The same bytes are also in these groups, which keep them: {others}.")
