"""Finding what a mounted root holds now, and the path that each of its objects is to have."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from ocfl_layout.errors import OcflError
from ocfl_layout.maintenance import Survey
from ocfl_layout.stores.internal import in_order, threads_for
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.storage import root_problems
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import Root
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.reindex.mount_scanner import MountScanner, survey_mount
from storage_api.repository.sealing.stored import digest_in

FEDORA_ROOT = "fcr-root"
"""The name for Fedora's own root container, which no mount shows. It can have RDF and an ACL."""


class Candidate(NamedTuple):
    """One object of the mount."""

    path: str
    """Where it is to be."""
    mounted_path: str
    folder: str


class Listing(NamedTuple):
    """What lies under a mounted path."""

    candidates: list[Candidate]
    """Containers come before what they hold."""
    errors: list[Fault]
    """What may be under the path, but is no object that can be read."""
    survey: Survey


def list_mount(
    repo: Repository,
    caller: Caller,
    mount: Root,
    source: str,
    under: str,
    check: Callable[[], None],
) -> Listing:
    """Storage is read, because the index may not have the mount's newest objects."""
    mount.check()
    survey, scanner, point = survey_mount(mount.store), MountScanner(mount), mount.spec.mount or ""
    with repo.database.reading() as connection:
        rows = queries.indexed_in(connection, mount.name)
        lost = [p for p in root_problems.in_roots(connection, [mount.name]) if p.made]
    indexed = {
        row.object_root: row.path for row in rows if row.object_root or row.type != "Container"
    }
    errors = [
        Fault.at(problem.path, Code.DAMAGED, problem.detail + ".")
        for problem in lost
        if paths.is_within(problem.path, source)
    ]
    gone = (
        "it was indexed, but the mount no longer has it. If it was purged there, run `storage-api "
        f"reindex` and then `storage-api resolve {shlex.quote(point)} --keep {mount.name}`."
    )
    errors += [
        Fault.at(indexed[folder], Code.DAMAGED, gone)
        for folder in sorted(indexed.keys() - set(survey.objects))
        if paths.is_within(indexed[folder], source)
    ]
    seals: list[str] = []

    def mounted_path(folder: str) -> str | None:
        check()
        if folder in indexed:
            return indexed[folder]
        found, uri = mount.object(folder), mount.store.uri(folder)
        try:
            head = found.read_head()
            if head is None:
                errors.append(Fault.at(uri, Code.DAMAGED, "the object has no whole version."))
            elif digest_in(head.inventory):
                seals.append(folder)
            elif head.inventory.id + "/" == fedora.ID_PREFIX:
                return paths.join(point, FEDORA_ROOT)
            else:
                return scanner.path_for(found, head.inventory)
        except OcflError as error:
            failure = RepositoryError.of(error)
            errors.append(Fault.at(uri, failure.code, f"it was not adopted: {failure.message}"))
        return None

    shown = [*in_order(survey.objects, mounted_path, threads=threads_for(mount.store))]
    candidates = [
        Candidate(paths.join(under, path[len(source) + 1 :]), path, folder)
        for folder, path in zip(survey.objects, shown, strict=True)
        if path and paths.is_within(path, source)
    ]
    if candidates and source != point:
        folders = {path: key for key, path in zip(survey.objects, shown, strict=True) if path}
        candidates += _containers_above(repo, caller, source, under, folders)
    candidates.sort(key=lambda candidate: (candidate.mounted_path.count("/"), candidate))
    if source == point:
        cause = "it is part of no object, and was not adopted."
        errors += [Fault.at(mount.store.uri(key), "skipped", cause) for key in survey.strays]
        if seals:
            cause = (
                "its repository's event log cannot be adopted. Keep the objects that hold it, "
                f"which have 'events:' in their ids. It has {len(seals):,}, such as {min(seals)}."
            )
            errors.append(Fault.at(point, "skipped", cause))
    return Listing(candidates, errors, survey)


def _containers_above(
    repo: Repository, caller: Caller, source: str, under: str, folders: Mapping[str, str]
) -> Iterator[Candidate]:
    """The originals of missing containers. An empty one in its place would keep each out."""
    for mounted_path, path in parents_alike(source, under):
        with repo.database.reading() as connection:
            if queries.object_at(connection, path):
                return
        if mounted_path in folders and caller.covers(mounted_path) and caller.covers(path):
            yield Candidate(path, mounted_path, folders[mounted_path])


def parents_alike(theirs: str, ours: str) -> Iterator[tuple[str, str]]:
    """The parents of two paths, innermost first, for as long as they have the same names."""
    while paths.last_name(theirs) == paths.last_name(ours) and paths.parent_of(ours):
        theirs, ours = paths.parent_of(theirs), paths.parent_of(ours)
        if paths.last_name(theirs) == paths.last_name(ours):
            yield theirs, ours
