"""The record on the fence around an object that is being moved or purged."""

import secrets
from typing import Literal

from pydantic import ValidationError

from ocfl_layout.errors import CorruptError
from ocfl_layout.maintenance import Fence
from storage_api.model.purge_record import PurgeRecord
from storage_api.model.requests import Body

Purpose = Literal["move", "purge", "file purge"]


class FenceRecord(Body):
    """Until it names where the object has gone, nothing is decided and the fence may come down."""

    job: str
    path: str
    purpose: Purpose
    nonce: str = ""
    """Tells one run's fence from the next's, so that a run that was paused cannot decide."""
    moved_to: str | None = None
    record: PurgeRecord | None = None

    def text(self) -> bytes:
        """As it is stored."""
        return self.model_dump_json(by_alias=True, exclude_defaults=True).encode() + b"\n"


def new_record(job: str, path: str, purpose: Purpose) -> FenceRecord:
    """The record for a fence that is about to go up."""
    return FenceRecord(job=job, path=path, purpose=purpose, nonce=secrets.token_hex(8))


def read_record(fence: Fence) -> FenceRecord | None:
    """The record of a fence that is up."""
    text = fence.record()
    try:
        record = None if text is None else FenceRecord.model_validate_json(text)
    except ValidationError as error:
        raise _unreadable(fence) from error
    if record and record.text() != text:
        raise _unreadable(fence)
    return record


def _unreadable(fence: Fence) -> CorruptError:
    uri = fence.area.store.uri(fence.area.fence_of(fence.target))
    return CorruptError(f"{uri}: the fence's record cannot be read")
