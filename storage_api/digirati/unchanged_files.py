"""Patches that their diff makes only because a group's digests are not SHA-256.

It compares digests as text, so it patches every file of such a group. That includes the files that
only the METS lists, whose origins do not exist.
"""

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Store
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.jobs.spelling import with_stored_paths
from storage_api.model import paths
from storage_api.model.import_job import ALGORITHM_BY_LENGTH, ImportJob, Subject
from storage_api.model.paths import STORED_LINKS
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.imports.job import admit_import


def with_stored_origins(repo: Repository, caller: Caller, job: ImportJob) -> ImportJob:
    """Make each such file its own origin. The import then checks it against their digest."""
    if not job.binaries_to_patch:
        return job
    job, access = with_stored_paths(repo, caller, job), LocationAccess(repo, caller)
    patches = list(job.binaries_to_patch or ())
    doubtful = _possibly_unchanged(repo, admit_import(repo, caller, job, access), patches)
    origins = {at: access.open_file(str(patches[at].origin)) for at in doubtful}

    def replace_if_absent(at: int) -> None:
        if _is_absent(*origins[at]):
            patches[at] = patches[at].model_copy(update={"origin": doubtful[at]})

    threads = threads_for(*(store for store, _ in origins.values()))
    for_each(origins, replace_if_absent, threads=threads)
    return job.model_copy(update={"binaries_to_patch": patches})


def _is_absent(store: Store, key: str) -> bool:
    try:
        return store.stat(key) is None
    except UnavailableError:
        raise
    except StoreError:
        # The import names an origin that cannot be read.
        return False


def _possibly_unchanged(repo: Repository, path: str, patches: list[Subject]) -> dict[int, str]:
    """The binary's URI for each patch, by index, that has its size and another kind of digest."""
    found = {}
    with repo.database.reading() as connection:
        group = queries.object_at(connection, path)
        for at, patch in enumerate(patches):
            if not (group and patch.digest and patch.origin) or paths.is_resource_uri(patch.origin):
                continue
            if ALGORITHM_BY_LENGTH[len(patch.digest)] != group.digest_algorithm:
                file = paths.from_reference(patch.id)
                inner = file.removeprefix(path + "/")
                entry = queries.entry_at(connection, group, group.head, inner)
                if entry and inner != file and patch.size in (None, entry.size):
                    found[at] = STORED_LINKS.resource(file)
    return found
