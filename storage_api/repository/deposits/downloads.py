"""Link: a short-lived download of a binary, straight from S3."""

import time
from typing import TYPE_CHECKING

from ocfl_layout.errors import ArchivedError, NotFoundError, StoreError
from ocfl_layout.stores.internal import as_s3, presigner_of
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.queries import EntryRow, ObjectRow
from storage_api.model import paths
from storage_api.model.deposit_documents import LinkDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.phrases import Phrase
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, stored_path
from storage_api.repository.objects.reader import ObjectReader

if TYPE_CHECKING:
    from ocfl_layout.stores.internal import Presigner


def link_to(
    repo: Repository, caller: Caller, links: Links, path: str, version: str | None = None
) -> LinkDocument:
    """A URL that downloads a binary as an attachment, for whoever holds it."""
    caller.require(Scope.EXPORT, path)
    at, entry = _find_binary(repo, caller, path, version)
    presigner = _intact_copy(repo, at.group, entry.content_path, path)
    name = paths.last_name(entry.path)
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


def _intact_copy(repo: Repository, group: ObjectRow, content_path: str, path: str) -> "Presigner":
    """The first copy on S3 that can be read now, and is not known to be damaged."""
    holders = ObjectReader(repo, group).holders(content_path)
    damaged = RepositoryError(
        Code.DAMAGED, f"The stored copy of '{path}' is damaged or missing. {Phrase.REPAIR}"
    )
    refusals = []
    for root in holders:
        if as_s3(root.store) is None:
            message = f"'{path}' is not stored intact on S3, so it has no link. Export it instead."
            refusals.append(RepositoryError(Code.NOT_ON_S3, message))
            continue
        try:
            found = root.check().object(group.object_root)
            presigner = presigner_of(found.store, found.key(content_path))
            presigner.require_readable()
        except ArchivedError:
            message = f"'{path}' is in cold storage. {Phrase.EXPORT_FROM_COLD_STORAGE}"
            refusals.append(RepositoryError(Code.ARCHIVED, message))
        except NotFoundError:
            refusals.append(damaged)
        except StoreError as error:
            refusals.append(RepositoryError.of(error))
        else:
            return presigner
    raise next(iter(refusals), damaged)


def _find_binary(
    repo: Repository, caller: Caller, path: str, version: str | None
) -> tuple[GroupVersion, EntryRow]:
    if path.count("/") > 2 * repo.settings.max_path_depth:
        raise not_found(path)
    stored = stored_path(repo, caller, path)
    with repo.database.reading() as connection:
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
