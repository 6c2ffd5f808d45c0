"""An adoption as a kind of job."""

from collections.abc import Mapping

import orjson

from storage_api.auth.caller import Caller
from storage_api.index.work.batches import NO_GROUPS
from storage_api.jobs.kinds.base import Ending, Kind
from storage_api.model import paths
from storage_api.model.maintenance_jobs import AdoptionJob
from storage_api.repository.adoption.job import admit_adoption, adopt, check_adoption
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Task


def _heading(job: AdoptionJob) -> Mapping[str, object]:
    return {"source": paths.from_reference(job.source), "dryRun": job.dry_run, **NO_GROUPS}


def _run(repo: Repository, caller: Caller, job: AdoptionJob, task: Task) -> Ending:
    result = adopt(repo, caller, job, task)
    outcome = orjson.dumps({"canRetire": result.can_retire, "conclusion": result.conclusion})
    summary = None if job.dry_run else f"An adoption. {result.conclusion}"
    return Ending(outcome, result.errors, result.warnings, summary)


def _show(stored: bytes | None, path: str, links: paths.Links) -> Mapping[str, object]:
    return dict(orjson.loads(stored)) if stored else {"canRetire": False, "conclusion": None}


ADOPTION = Kind(
    AdoptionJob,
    "Adoption",
    "import",
    admit_adoption,
    check_adoption,
    _heading,
    _run,
    _show,
    on_subtree=True,
    copies_from=lambda repo, job: {orjson.loads(job.heading)["source"]},
)
