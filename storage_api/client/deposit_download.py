"""Fetching the files of a deposit, whose URLs may expire before the last is reached."""

import time
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

from storage_api.client.errors import ApiError, ConflictError, NotFoundError
from storage_api.client.fetching import Wanted, replacing
from storage_api.client.presigned import Presigned
from storage_api.client.transport import Transport
from storage_api.model.deposit_documents import DepositFile, DepositFileList

_SPARE_SECONDS = 60


class DepositDownload:
    """`route` is that of the deposit's files."""

    def __init__(self, transport: Transport, presigned: Presigned, route: str) -> None:
        self._transport, self._presigned, self._route = transport, presigned, route

    def save(self, path: str, folder: Path) -> list[Path]:
        """Write what is at and under a path of the deposit into a folder."""
        written, is_found = [], not path
        for previous, file in self._listed(path[:-1]):
            name = file["path"]
            # "0" is the character after "/".
            if path and name >= path + "0":
                break
            if path and name != path and not name.startswith(path + "/"):
                continue
            is_found, target = True, _inside(folder, name)
            if name.endswith("/"):
                target.mkdir(parents=True, exist_ok=True)
                continue
            if file["url"] is None:
                raise ApiError(f"The server gives no link to '{name}'.", "unsupported_file")
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as into:
                renew = partial(self._renew, previous, file)
                self._presigned.fetch(Wanted(name, file["size"]), file["url"], renew, into)
            written.append(target)
        if not is_found:
            raise NotFoundError(f"The deposit has nothing at '{path}'.", "not_found")
        return written

    def _listed(self, after: str) -> Iterator[tuple[str, DepositFile]]:
        """Each item with the path before it. A page is listed again when its URLs grow old."""
        while True:
            page: DepositFileList = self._transport.get(self._route, {"after": after})
            stale = datetime.fromisoformat(page["expires"]).timestamp() - _SPARE_SECONDS
            for file in page["items"]:
                yield after, file
                after = file["path"]
                if time.time() > stale:
                    break
            else:
                if not page["next"]:
                    return

    def _renew(self, previous: str, file: DepositFile) -> str:
        for _, now in self._listed(previous):
            if now["url"] and {**now, "url": None} == {**file, "url": None}:
                return now["url"]
            if now["path"] >= file["path"]:
                break
        raise ConflictError(f"'{file['path']}' changed while it was being downloaded.", "conflict")


def _inside(folder: Path, name: str) -> Path:
    """A key on S3 can hold anything, and on Windows a backslash is a separator."""
    relative = Path(name)
    if relative.anchor or ".." in relative.parts:
        raise ApiError(f"'{name}' would be written outside {folder}.", "invalid_name")
    return folder / relative
