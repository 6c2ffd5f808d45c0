"""What an operator can ask of an open repository, and what it then says."""

import re
from typing import NamedTuple

from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.storage import copies
from storage_api.index.work import jobs
from storage_api.jobs import housekeeping, runner, service
from storage_api.jobs.in_process import run_here
from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.kinds.maintenance import AUDIT, MIGRATION, REPLICATION, RESTORE
from storage_api.jobs.kinds.purge import PURGE
from storage_api.jobs.runner import Policy, Run
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.requests import parse
from storage_api.model.roots import RootSpec
from storage_api.repository.core.task import Progress, Task
from storage_api.repository.editing import delete as deletion
from storage_api.repository.reindex import rebuild
from storage_api.repository.roots import admin, mounts, refill, replication, resolution
from tests.support.site import LINKS, status_of, unfinished_jobs

OPERATOR = Caller.operator()
# The product's `time` is the run's own clock.
POLICY = Policy(patience=3, sleep=lambda seconds: runner.time.sleep(seconds))


class Acknowledged(NamedTuple):
    """A version that the repository says it has made."""

    path: str
    name: str
    job: str | None = None
    source: str | None = None


class Listed(NamedTuple):
    """An object as the index has it."""

    folder: str
    made: tuple
    is_deleted: bool
    current: list
    """The addresses of the roots whose copies it calls current."""


def import_(repo, path, source, is_update):
    fields = {"archivalGroup": path, "source": source.uri, "isUpdate": is_update}
    return _acknowledged(_run(repo, IMPORT, fields))


def delete(repo, path):
    return [Acknowledged(path, deletion.delete(repo, OPERATOR, path))]


def restore(repo, path):
    return _acknowledged(_run(repo, RESTORE, {"path": path}))


def purge(repo, path):
    _run(repo, PURGE, {"path": path, "reason": "A court order"})


def purge_file(repo, path, version):
    fields = {"path": f"{path}/edited", "version": version, "reason": "A court order"}
    return _acknowledged(_run(repo, PURGE, fields))


def replicate(repo):
    _run(repo, REPLICATION, {})


def replicate_at_once(repo, path):
    replication.catch_up(repo, Task(), path)


def migrate(repo, under, to):
    _run(repo, MIGRATION, {"under": under, "to": to})


def mount(repo, place):
    spec = RootSpec(name="old", uri=f"file://{place.uri}", role="mount", mount="old")
    mounts.mount(repo, OPERATOR, spec, Progress())


def adopt(repo, head):
    """Saying that the mount can be retired promises every version of it, unless it was purged."""
    job = _run(repo, ADOPTION, {"source": "old", "under": ""})
    return [Acknowledged("b", head, 0)] if job["canRetire"] and not job["warnings"] else []


def set_default(repo, root):
    admin.set_default(repo, OPERATOR, root)


def reindex(repo):
    rebuild.reindex(repo, Progress())


def verify(repo, repair):
    """Whether it ended without errors."""
    job = _run(repo, AUDIT, {"repair": repair})
    return job["status"] == "completed" and not job["errors"]


def folders_to_give_up(repo):
    """The URI of each version folder that a repair says cannot be read."""
    messages = "\n".join(
        error["message"] for error in _run(repo, AUDIT, {"repair": True})["errors"]
    )
    return set(re.findall(r"To give it up, move (\S+) out of the root", messages))


def status_is_ok(repo):
    return status_of(repo, OPERATOR)["status"] == "ok"


def sweep(repo):
    housekeeping.sweep(repo)


def resume_jobs(repo):
    """Take over every unfinished job, as a worker does whether its process is dead or paused."""
    made = []
    for job in reversed(unfinished_jobs(repo)):
        try:
            Run(repo, jobs.acquire(repo.database, job, "successor"), POLICY).to_the_end()
        except RepositoryError:
            continue
        made += _acknowledged(_shown(repo, jobs.find(repo.database, job.id)))
    return made


def resolve(repo, path, keep):
    return resolution.resolve(repo, OPERATOR, path, keep, Task())


def refill_root(repo, root):
    refill.refill(repo, OPERATOR, root, Task())


def export(repo, path, version, destination):
    """The tree that was exported, or the errors."""
    fields = {"archivalGroup": path, "destination": destination.uri, "sourceVersion": version}
    destination.clear()
    return _run(repo, EXPORT, fields)["errors"] or destination.read()


def listing(database, addresses):
    """Each object by its path. `addresses` gives each root's by its name."""
    with database.reading() as connection:
        found = {}
        for row in [r for r in queries.objects_within(connection, "") if r.root != "old"]:
            versions = queries.versions_of(connection, row)
            held = copies.copies_of(connection, row.path)
            current = [addresses[copy.root] for copy in held if copy.version >= row.head]
            made = tuple(version.made for version in versions)
            found[row.path] = Listed(row.object_root, made, versions[-1].deleted, current)
        return found


def _run(repo, kind, fields):
    request = parse(kind.request, fields)
    return _shown(repo, run_here(repo, OPERATOR, kind, request, policy=POLICY))


def _shown(repo, job):
    shown = service.show_job(repo, LINKS, job)
    bugs = [error for error in shown["errors"] if error["code"] == Code.INTERNAL_ERROR]
    assert not bugs, f"a job met a bug: {bugs}"
    return shown


def _acknowledged(job):
    if job["status"] != "completed" or not job.get("newVersion"):
        return []
    path, job_id = (job[key].rpartition("/")[2] for key in ("archivalGroup", "@id"))
    return [Acknowledged(path, job["newVersion"], job_id, job.get("source"))]
