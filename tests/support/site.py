"""A repository opened in the test's own process, driven through its verbs."""

from storage_api.auth.caller import Caller
from storage_api.index.work import jobs
from storage_api.jobs import service
from storage_api.jobs.in_process import run_here
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.jobs.runner import Policy, Run
from storage_api.model.paths import Links
from storage_api.model.requests import parse
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.opening import ensure_index, open_repository
from storage_api.repository.status.probes import RootProbes
from storage_api.repository.status.report import describe, find_issues
from storage_api.settings import Settings
from tests.support.template import copy_template

LINKS = Links("http://repository.test")
NO_WAITING = Policy(patience=3, sleep=lambda seconds: None)


class Site:
    """`root` is a place. `store` stands in for its store, which is how faults are injected."""

    def __init__(self, data, root, store=None, **settings):
        self.data, self.root = data, root
        self.settings = Settings(data=data, root=root.uri, **settings)
        copy_template(self.settings.database)
        self.repo = open_repository(self.settings, create=True, store=store)
        self.caller = Caller.operator()
        try:
            ensure_index(self.repo)
        except BaseException:
            self.close()
            raise

    def close(self):
        self.repo.database.close()

    def run(self, kind, fields, **options):
        request = parse(kind.request, fields)
        job = run_here(self.repo, self.caller, kind, request, policy=NO_WAITING, **options)
        return service.show_job(self.repo, LINKS, job)

    def resume(self):
        """Take over the one unfinished job, if there is one, as a worker would."""
        for job in unfinished_jobs(self.repo):
            Run(
                self.repo, jobs.acquire(self.repo.database, job, "successor"), NO_WAITING
            ).to_the_end()
            return service.show_job(self.repo, LINKS, jobs.find(self.repo.database, job.id))
        return None

    def try_import(self, source, path="group", **fields):
        return self.run(IMPORT, {"archivalGroup": path, "source": source.uri, **fields})

    def import_(self, source, path="group", **fields):
        return succeeded(self.try_import(source, path, **fields))

    def update(self, source, path="group", **fields):
        return self.import_(source, path, isUpdate=True, **fields)

    def try_export(self, destination, path="group", **fields):
        return self.run(EXPORT, {"archivalGroup": path, "destination": destination.uri, **fields})

    def export(self, destination, path="group", **fields):
        """Export, and return the tree that the destination then holds."""
        succeeded(self.try_export(destination, path, **fields))
        return destination.read()

    def get(self, path="group", **view):
        return browse(self.repo, self.caller, LINKS, path, View(**view))


def succeeded(job):
    assert (job["status"], job["errors"]) == ("completed", []), job["errors"]
    return job


def faults(job, kind="errors"):
    """A job's errors or warnings, as the code of each by its path."""
    return {fault["path"]: fault["code"] for fault in job[kind]}


def binaries(document):
    """Every binary under a container or a group, at any depth."""
    found = list(document["binaries"])
    for container in document["containers"]:
        found += binaries(container)
    return found


def status_of(repo, caller):
    """Check every root now, and report on all that the caller may see."""
    return describe(find_issues(repo, caller, RootProbes()))


def unfinished_jobs(repo):
    """Newest first."""
    with repo.database.reading() as connection:
        found = connection.execute(jobs.JOBS.where(jobs.UNFINISHED))
        return sorted(map(jobs.job_of, found), reverse=True)
