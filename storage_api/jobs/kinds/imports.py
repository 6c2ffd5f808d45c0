"""The import of one group, as a kind of job."""

from collections.abc import Mapping
from dataclasses import replace

import orjson

from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical
from storage_api.index.work.jobs import Job, Part, read_part
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.changes import NO_CHANGES, describe
from storage_api.model.documents import Change
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import Links, is_resource_uri, paths_among
from storage_api.model.seal import Facts
from storage_api.repository.core import location_access
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.imports.job import (
    IMPORTED,
    Imported,
    admit_import,
    check_import,
    import_group,
)
from storage_api.repository.imports.plan import with_uris


def _run(repo: Repository, caller: Caller, job: ImportJob, task: Task) -> Ending:
    outcome = import_group(repo, caller, job, task)
    summary = f"Made {outcome.new_version}." if outcome.new_version else "Nothing had changed."
    stored = IMPORTED.dump_json(outcome)
    return Ending(
        stored,
        (),
        outcome.warnings,
        None if job.dry_run else summary,
        facts=Facts(outcome.new_version),
    )


def _show(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = Imported(None, None, NO_CHANGES)
    if stored:
        outcome = IMPORTED.validate_json(stored)
    changes = outcome.changes
    lists: dict[str, list[Change]] = {
        "Added": [describe(item, path, links) for item in changes.added],
        "Patched": [describe(new, path, links, old=old) for old, new in changes.changed],
        "Deleted": [describe(item, path, links) for item in changes.removed],
        "Renamed": [describe(new, path, links, old=old) for old, new in changes.renamed],
    }
    return {
        "sourceVersion": outcome.source_version,
        "newVersion": outcome.new_version,
        "plan": outcome.plan and with_uris(outcome.plan, links),
        "filesChecked": outcome.checked,
        "checksumLists": [{"path": at, "filesCovered": files} for at, files in outcome.lists],
        "filesExcluded": outcome.excluded,
        **{
            noun + verb: [change for change in described if change["type"] == kind]
            for noun, kind in (("binaries", "Binary"), ("containers", "Container"))
            for verb, described in lists.items()
        },
    }


def _copies_from(repo: Repository, job: Job) -> set[str]:
    """A purge clears the request, but the heading keeps its source."""
    with repo.database.reading() as connection:
        stored = read_part(connection, job.id, Part.REQUEST)
    requested = ImportJob.model_validate_json(stored).locations if stored else []
    return paths_among([orjson.loads(job.heading).get("source"), *requested])


def _redact(job: Job, outcome: bytes) -> bytes | None:
    """Leave out the files that did not reach the group. In a dry run, none did."""
    if orjson.loads(job.heading)["dryRun"]:
        return None
    return IMPORTED.dump_json(replace(IMPORTED.validate_json(outcome), excluded=[]))


IMPORT = Kind(
    ImportJob,
    "ImportJobResult",
    "import",
    admit_import,
    check_import,
    lambda job: {
        "source": canonical(job.folder)
        if job.folder and not is_resource_uri(job.folder)
        else job.source,
        "dryRun": job.dry_run,
    },
    _run,
    _show,
    writes=lambda job: not job.dry_run,
    deposits=location_access.deposits_read,
    copies_from=_copies_from,
    redact=_redact,
)
