"""Link: a short-lived download of a binary, or of a folder or a group as a ZIP."""

import time
from collections.abc import Sequence
from urllib.parse import urlencode

from ocfl_layout.errors import ArchivedError, NotFoundError, StoreError
from ocfl_layout.stores.internal import as_s3, presigner_of
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.auth.signed_links import LinkSigner
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.index.queries import EntryRow
from storage_api.index.storage import copies
from storage_api.model import paths
from storage_api.model.deposit_documents import LinkDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import FileDownload, ZipDownload
from storage_api.model.paths import Links
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import GroupVersion, at_version, stored_path
from storage_api.repository.downloads.stored_file import archived, damaged
from storage_api.repository.downloads.versions import describe_file, entries_to_zip, zip_name
from storage_api.repository.objects.reader import ObjectReader


def link_to(
    repo: Repository,
    caller: Caller,
    links: Links,
    path: str,
    version: str | None = None,
    chosen: Sequence[str] = (),
) -> LinkDocument:
    """A URL that downloads something as an attachment, for whoever holds it.

    `chosen` narrows the ZIP of a group or a folder to some paths within it.
    """
    caller.require(Scope.EXPORT, path)
    at, entry = _find(repo, caller, path, version)
    inner, held = entry.path if entry else "", at.version.ocfl_version
    path, binary = (
        paths.join(at.group.path, inner),
        entry if entry and not entry.is_folder else None,
    )
    if binary and chosen:
        message = f"paths: '{path}' is a Binary, so there is nothing in it to choose."
        raise RepositoryError(Code.INVALID_REQUEST, message)
    expires = time_of(int(time.time()) + repo.settings.link_seconds)
    if binary:
        url = _file_url(repo, caller, links, at, binary)
    else:
        within = [_stored_within(repo, caller, path, each) for each in chosen]
        url = _zip_url(repo, caller, links, at, inner, within)
    query = urlencode({"version": held, "paths": chosen}, doseq=True)
    return {
        "@id": f"{links.base}/api/links/{paths.encode(path)}?{query}",
        "type": "DownloadLink",
        "url": url,
        "expires": expires,
        "objectPath": path,
        "ocflVersion": held,
        "filename": paths.last_name(inner) if binary else zip_name(at, inner, chosen),
        "contentType": binary.content_type if binary else "application/zip",
        "size": binary.size if binary else None,
        "digest": binary.digest if binary else None,
        "digestAlgorithm": at.group.digest_algorithm if binary else None,
    }


def _file_url(
    repo: Repository, caller: Caller, links: Links, at: GroupVersion, entry: EntryRow
) -> str:
    """A link to the first copy that can be read now, and is not known to be damaged."""
    path, seconds = paths.join(at.group.path, entry.path), repo.settings.link_seconds
    refusals = []
    for root in ObjectReader(repo, at.group).holders(entry.content_path):
        is_on_disk = as_s3(root.store) is None
        if is_on_disk and not repo.settings.transfers:
            message = f"'{path}' is not stored intact on S3, and the setting transfers is off, so "
            refusals.append(
                RepositoryError(Code.NOT_ON_S3, message + "it has no link. Export it instead.")
            )
            continue
        try:
            found = root.check().object(at.group.object_root)
            if is_on_disk:
                target = FileDownload(*_held(at), entry.path)
                return LinkSigner(repo.database, caller, links, seconds).url(target)
            presigner = presigner_of(found.store, found.key(entry.content_path))
            presigner.require_readable()
        except ArchivedError:
            refusals.append(archived(path))
        except NotFoundError:
            refusals.append(damaged(path))
        except StoreError as error:
            refusals.append(RepositoryError.of(error))
        else:
            with repo.database.writing() as connection:
                detail = f"Gave a link that downloads {describe_file(at, entry)} from S3."
                events.record(connection, "download", at.group.path, caller.name, detail)
            return presigner.download(paths.last_name(entry.path), seconds)
    raise next(iter(refusals), damaged(path))


def _zip_url(
    repo: Repository, caller: Caller, links: Links, at: GroupVersion, folder: str, chosen: list[str]
) -> str:
    if not repo.settings.transfers:
        raise RepositoryError(
            Code.NOT_A_BINARY,
            f"'{paths.join(at.group.path, folder)}' is not a Binary, and the setting transfers is "
            "off, so it has no link. Export it instead.",
        )
    with repo.database.reading() as connection:
        suspect = {path for _, path in copies.damaged_files(connection, at.group.path)}
        entries = entries_to_zip(connection, at, folder, chosen) if chosen or suspect else []
    reader = ObjectReader(repo, at.group)
    for entry in entries:
        if entry.content_path in suspect and not reader.holders(entry.content_path):
            raise damaged(paths.join(at.group.path, entry.path))
    signer = LinkSigner(repo.database, caller, links, repo.settings.link_seconds)
    return signer.url(ZipDownload(*_held(at), folder, chosen))


def _held(at: GroupVersion) -> tuple[str, str, str]:
    return at.group.path, at.version.ocfl_version, at.version.made


def _stored_within(repo: Repository, caller: Caller, folder: str, path: str) -> str:
    if not (inner := paths.checked(path)):
        raise RepositoryError(Code.INVALID_REQUEST, "paths: a path cannot be empty.")
    return stored_path(repo, caller, f"{folder}/{inner}").removeprefix(folder + "/")


def _find(
    repo: Repository, caller: Caller, path: str, version: str | None
) -> tuple[GroupVersion, EntryRow | None]:
    """The group that a path is or is in, and the entry unless it is the group itself."""
    if path.count("/") > 2 * repo.settings.max_path_depth:
        raise not_found(path)
    stored = stored_path(repo, caller, path)
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, stored) if stored else None
        if stored and not (found and caller.covers(found.path)):
            raise not_found(path)
        if found and found.type == "ArchivalGroup":
            at, inner = at_version(connection, found, version), stored[len(found.path) + 1 :]
            entry = queries.entry_at(connection, found, at.version.number, inner) if inner else None
            if inner and entry is None:
                raise not_found(path)
            return at, entry
    if found and found.path != stored:
        raise not_found(path)
    raise RepositoryError(
        Code.NOT_A_BINARY,
        f"'{path or '/'}' is a Container outside any ArchivalGroup, so it has no link. Ask for "
        "that of each group in it.",
    )
