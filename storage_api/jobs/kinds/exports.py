"""An export, as a kind of job."""

from collections.abc import Mapping

import orjson

from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical
from storage_api.index.work.jobs import Part, read_part
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.paths import Links
from storage_api.model.requests import ExportJob
from storage_api.model.seal import Facts
from storage_api.repository.core import location_access
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task
from storage_api.repository.exports.job import EXPORTED, admit_export, check_export, export_group


def _run(repo: Repository, caller: Caller, job: ExportJob, task: Task) -> Ending:
    with repo.database.reading() as connection:
        replacements = orjson.loads(read_part(connection, task.id, Part.REPLACEMENTS) or b"{}")
    outcome = export_group(repo, caller, job, task, replacements)
    summary = (
        f"Exported {outcome.source_version} to {job.destination}. Files: {len(outcome.files):,}."
    )
    return Ending(
        EXPORTED.dump_json(outcome),
        outcome.errors,
        outcome.warnings,
        summary,
        facts=Facts(outcome.source_version),
    )


def _show(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    if stored is None:
        return {"sourceVersion": None, "files": []}
    outcome = EXPORTED.validate_json(stored)
    return {"sourceVersion": outcome.source_version, "files": outcome.files}


EXPORT = Kind(
    ExportJob,
    "Export",
    "export",
    admit_export,
    check_export,
    lambda job: {
        "destination": canonical(job.destination),
        **({"package": job.package} if job.package else {}),
    },
    _run,
    _show,
    deposits=location_access.deposits_written,
)
