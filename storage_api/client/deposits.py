"""Deposits, and transferring files with presigned URLs."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from storage_api.client.deposit_download import DepositDownload
from storage_api.client.errors import InvalidRequestError
from storage_api.client.fetching import Wanted, replacing
from storage_api.client.presigned import Presigned
from storage_api.client.requests import route_of_document, route_to
from storage_api.client.transport import Query, Transport
from storage_api.client.uploads import Source, Uploader, files_in
from storage_api.model.deposit_documents import (
    DepositDocument,
    DepositFile,
    LinkDocument,
    UploadDocument,
)


class DepositMethods:
    """The part of `Client` that moves files. A deposit or an upload is a document or an `@id`."""

    _transport: Transport
    _presigned: Presigned

    def create_deposit(self) -> DepositDocument:
        """A private, expiring folder. Its `location` is a source and a destination for jobs."""
        return cast(DepositDocument, self._transport.request("POST", "/api/deposits", body={}))

    def deposit(self, deposit: DepositDocument | str) -> DepositDocument:
        """One of the client's deposits."""
        return cast(DepositDocument, self._transport.get(route_of_document("deposits", deposit)))

    def deposits(self, *, page_size: int | None = None) -> Iterator[DepositDocument]:
        """The client's deposits that have not expired."""
        yield from self._transport.items("/api/deposits", {"limit": page_size})

    def delete_deposit(self, deposit: DepositDocument | str) -> None:
        """Delete a deposit and all that it holds, given the deposit or its `@id`."""
        self._transport.request("DELETE", route_of_document("deposits", deposit))

    def deposit_files(self, deposit: DepositDocument | str) -> Iterator[DepositFile]:
        """What a deposit holds, in order of path. Each file has a `url` to download."""
        yield from self._transport.items(route_of_document("deposits", deposit) + "/files")

    def upload(
        self,
        deposit: DepositDocument | str,
        source: str | os.PathLike[str] | IO[bytes],
        path: str = "",
        *,
        threads: int = 8,
    ) -> None:
        """Send a folder, a file or an open binary file to `path` in a deposit.

        What is there already and matches is skipped, so calling it again resumes.
        """
        path, route = path.strip("/"), route_of_document("deposits", deposit)
        files: dict[str, Source]
        if not isinstance(source, str | os.PathLike):
            files = {path: source}
        elif os.path.isdir(source):
            files = dict(files_in(os.fspath(source), path))
        else:
            files = {path or os.path.basename(source): os.fspath(source)}
        for name in files:
            if not name or name.encode(errors="replace").decode() != name:
                message = f"{name!a} cannot be a path in a deposit. Give one that is UTF-8."
                raise InvalidRequestError(message, "invalid_name")
        present: dict[str, tuple[int, str | None]] = {}
        last = max(files, default="")
        for file in self._transport.items(f"{route}/files", {"after": min(files, default="")[:-1]}):
            present[file["path"]] = file["size"], file["etag"]
            if file["path"] >= last:
                break
        Uploader(self._transport, self._presigned, route, present, threads).send(files)

    def begin_upload(self, deposit: DepositDocument | str, path: str) -> UploadDocument:
        """The unfinished multipart upload to a path, which is begun if there is none."""
        route, body = route_of_document("deposits", deposit) + "/uploads", {"path": path}
        return cast(
            UploadDocument, self._transport.request("POST", route, body=body, repeatable=True)
        )

    def upload_state(self, upload: UploadDocument | str) -> UploadDocument:
        """An unfinished multipart upload, with the parts that have arrived."""
        return cast(UploadDocument, self._transport.get(_upload_route(upload)))

    def abort_upload(self, upload: UploadDocument | str) -> None:
        """End an unfinished multipart upload, and discard its parts."""
        self._transport.request("DELETE", _upload_route(upload))

    def download(
        self,
        path: str,
        target: str | os.PathLike[str] | IO[bytes],
        *,
        version: str | None = None,
        paths: str | Iterable[str] | None = None,
    ) -> LinkDocument:
        """Fetch a binary to a path or an open binary file, and check its digest.

        A group or a folder comes as a ZIP, which `paths` narrows to some of what is in it.
        """
        chosen = [paths] if isinstance(paths, str) else None if paths is None else list(paths)
        if chosen == []:
            raise InvalidRequestError(
                "paths: choose at least one, or give None.", "invalid_request"
            )
        query: Query = {"version": version, "paths": chosen}
        link: LinkDocument = self._transport.get(route_to("links", path), query)
        wanted = Wanted(link["objectPath"], link["size"], link["digestAlgorithm"], link["digest"])
        with ExitStack() as stack:
            if isinstance(target, str | os.PathLike):
                target = stack.enter_context(replacing(Path(target)))
            self._presigned.fetch(
                wanted, link["url"], lambda: self._transport.follow(link["@id"])["url"], target
            )
        return link

    def download_deposit(
        self, deposit: DepositDocument | str, folder: str | os.PathLike[str], path: str = ""
    ) -> list[Path]:
        """Fetch all of a deposit, or the file or folder at `path`, such as a finished export.

        Each file goes to its path in the deposit, under `folder`. Returns the files written.
        """
        route = route_of_document("deposits", deposit) + "/files"
        return DepositDownload(self._transport, self._presigned, route).save(
            path.strip("/"), Path(folder)
        )


def _upload_route(upload: UploadDocument | str) -> str:
    uri = upload if isinstance(upload, str) else upload["@id"]
    found = re.search(r"/api/deposits/\w+/uploads/\w+$", uri, re.ASCII)
    if found is None:
        raise InvalidRequestError(f"'{uri}' is not the @id of an upload.", "invalid_request")
    return found[0]
