"""Format identification as a kind of job."""

from collections.abc import Mapping

from storage_api.auth.caller import Caller
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model.maintenance_jobs import IdentificationJob
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import find_subtree
from storage_api.repository.core.task import Task
from storage_api.repository.identification.job import (
    IDENTIFIED,
    Identified,
    admit_identification,
    identify,
)


def _run(repo: Repository, caller: Caller, job: IdentificationJob, task: Task) -> Ending:
    outcome, faults = identify(repo, job, task)
    # Like the background work, it makes no event: each format has its own time and tool.
    return Ending(IDENTIFIED.dump_json(outcome), faults.errors, faults.warnings, summary=None)


def _show(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = IDENTIFIED.validate_json(stored) if stored else Identified()
    return {
        "tool": outcome.tool,
        "filesIdentified": outcome.files,
        "filesArchived": outcome.archived,
    }


IDENTIFICATION = Kind(
    IdentificationJob,
    "Identification",
    "identification",
    admit_identification,
    lambda repo, job, path: find_subtree(repo, path),
    lambda job: {},
    _run,
    _show,
    on_subtree=True,
)
