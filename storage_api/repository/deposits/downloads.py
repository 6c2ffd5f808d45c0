"""Link: a short-lived download of a binary, straight from S3."""

import time

from ocfl_layout.errors import ArchivedError, NotFoundError
from ocfl_layout.stores.internal import as_s3, presigner_of
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import EntryRow
from storage_api.model import paths
from storage_api.model.deposit_documents import LinkDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.phrases import Phrase
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, respelt


def link_to(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None = None
) -> LinkDocument:
    """A URL that downloads a binary as an attachment, for whoever holds it."""
    caller.require(Scope.EXPORT, path)
    at, entry = _find_binary(repo, caller, path, version)
    found, name = repo.stored(at.group), paths.last_name(entry.path)
    s3 = as_s3(found.store)
    if s3 is None:
        raise RepositoryError(
            Code.NOT_ON_S3, f"'{path}' is not stored on S3, so it has no link. Export it instead."
        )
    try:
        presigner = presigner_of(s3, found.key(entry.content_path))
        presigner.require_readable()
    except ArchivedError as error:
        raise RepositoryError(
            Code.ARCHIVED, f"'{path}' is in cold storage. {Phrase.EXPORT_FROM_COLD_STORAGE}"
        ) from error
    except NotFoundError as error:
        raise RepositoryError(
            Code.DAMAGED, f"The stored copy of '{path}' is missing. Audit and repair its group."
        ) from error
    seconds, held = repo.settings.link_seconds, at.version.ocfl_version
    expires, path = time_of(int(time.time()) + seconds), paths.join(at.group.path, entry.path)
    return {
        "@id": f"{links.base}/api/links/{paths.encode(path)}?version={held}",
        "type": "DownloadLink",
        "url": presigner.download(name, seconds),
        "expires": expires,
        "objectPath": path,
        "ocflVersion": held,
        "filename": name,
        "contentType": entry.content_type,
        "size": entry.size,
        "digest": entry.digest,
        "digestAlgorithm": at.group.digest_algorithm,
    }


def _find_binary(
    repo: Repository, caller: Caller, path: str, version: str | None
) -> tuple[GroupVersion, EntryRow]:
    if path.count("/") > 2 * repo.settings.max_path_depth:
        raise not_found(path)
    with repo.database.reading() as connection:
        stored = path if path.isascii() else respelt(connection, path)
        stored = stored if caller.covers(stored) else path
        found = queries.nearest_object(connection, stored) if stored else None
        if stored and not (found and caller.covers(found.path)):
            raise not_found(path)
        if found and found.path != stored:
            if found.type != "ArchivalGroup":
                raise not_found(path)
            at, inner = at_version(connection, found, version), stored[len(found.path) + 1 :]
            entry = queries.entry_at(connection, found, at.version.number, inner)
            if entry is None:
                raise not_found(path)
            if not entry.is_folder:
                return at, entry
    raise RepositoryError(
        Code.NOT_A_BINARY, f"'{path or '/'}' is not a Binary, so it has no link. Export it instead."
    )
