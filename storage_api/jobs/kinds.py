"""The kinds of job: for each, how it is admitted, run and shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical
from storage_api.model.changes import Changes, describe
from storage_api.model.documents import Change
from storage_api.model.errors import Fault
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import Links
from storage_api.model.requests import Body, ExportJob
from storage_api.repository import exporting, importing
from storage_api.repository.context import Repository
from storage_api.repository.plans import with_uris
from storage_api.repository.task import Task

R = TypeVar("R", bound=Body)


class Ending(NamedTuple):
    """How a run ended."""

    outcome: bytes | None = None
    errors: Sequence[Fault] = ()
    warnings: Sequence[Fault] = ()


@dataclass(frozen=True)
class Kind(Generic[R]):
    """One kind of job."""

    request: type[R]
    type: str
    """The `type` of its resource."""
    admit: Callable[[Repository, Caller, R], str]
    """Checks the caller's grants, and gives the path that the job works on."""
    check: Callable[[Repository, R, str], None]
    """Refuses a request that the repository, as it is now, could not satisfy."""
    heading: Callable[[R], Mapping[str, object]]
    """The fields that the job's resource repeats from the request."""
    run: Callable[[Repository, Caller, R, Task], Ending]
    show: Callable[[bytes | None, str, Links], Mapping[str, object]]
    """The fields that the outcome gives, or their empty values while there is none."""


def _run_import(repo: Repository, caller: Caller, job: ImportJob, task: Task) -> Ending:
    outcome = importing.import_group(repo, caller, job, task)
    return Ending(importing.IMPORTED.dump_json(outcome), warnings=outcome.warnings)


def _show_import(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    outcome = importing.Imported(None, None, Changes([], [], [], []))
    if stored:
        outcome = importing.IMPORTED.validate_json(stored)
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
        "filesExcluded": outcome.excluded,
        **{
            noun + verb: [change for change in described if change["type"] == kind]
            for noun, kind in (("binaries", "Binary"), ("containers", "Container"))
            for verb, described in lists.items()
        },
    }


def _run_export(repo: Repository, caller: Caller, job: ExportJob, task: Task) -> Ending:
    outcome = exporting.export_group(repo, caller, job, task)
    return Ending(exporting.EXPORTED.dump_json(outcome), outcome.errors)


def _show_export(stored: bytes | None, path: str, links: Links) -> Mapping[str, object]:
    if stored is None:
        return {"sourceVersion": None, "files": []}
    outcome = exporting.EXPORTED.validate_json(stored)
    return {"sourceVersion": outcome.source_version, "files": outcome.files}


IMPORT = Kind(
    ImportJob,
    "ImportJobResult",
    importing.admit_import,
    importing.check_import,
    lambda job: {
        "source": canonical(job.folder) if job.folder else job.source,
        "dryRun": job.dry_run,
    },
    _run_import,
    _show_import,
)
EXPORT = Kind(
    ExportJob,
    "Export",
    exporting.admit_export,
    exporting.check_export,
    lambda job: {"destination": canonical(job.destination)},
    _run_export,
    _show_export,
)
KINDS: dict[str, Kind[Any]] = {IMPORT.type: IMPORT, EXPORT.type: EXPORT}
