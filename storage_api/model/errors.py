"""The one family of errors, and what each means to an HTTP client and to a shell."""

import codecs
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from ocfl_layout import errors as ocfl
from storage_api.model.documents import Problem, State


class Code(StrEnum):
    """The stable `code` of a problem document, or of one of a job's errors."""

    status: int

    def __new__(cls, value: str, status: int = 422) -> "Code":
        member = str.__new__(cls, value)
        member._value_ = value
        member.status = status
        return member

    INVALID_REQUEST = "invalid_request", 400
    INVALID_PATH = "invalid_path", 400
    INVALID_LOCATION = "invalid_location", 400
    UNAUTHORIZED = "unauthorized", 401
    INSUFFICIENT_SCOPE = "insufficient_scope", 403
    LOCATION_NOT_GRANTED = "location_not_granted", 403
    LOCATION_PROTECTED = "location_protected", 403
    HOST_NOT_ALLOWED = "host_not_allowed", 403
    FORBIDDEN = "forbidden", 403
    LINK_EXPIRED = "link_expired", 403
    READ_ONLY = "read_only", 403
    NOT_FOUND = "not_found", 404
    VERSION_NOT_FOUND = "version_not_found", 404
    METHOD_NOT_ALLOWED = "method_not_allowed", 405
    NOT_ACCEPTABLE = "not_acceptable", 406
    CONFLICT = "conflict", 409
    INSIDE_GROUP = "inside_group", 409
    NOT_A_GROUP = "not_a_group", 409
    NOT_A_BINARY = "not_a_binary", 409
    NOT_ON_S3 = "not_on_s3", 409
    GONE = "gone", 410
    PRECONDITION_FAILED = "precondition_failed", 412
    TOO_LARGE = "too_large", 413
    LIMIT_EXCEEDED = "limit_exceeded"
    IDEMPOTENCY_KEY_REUSED = "idempotency_key_reused"
    QUOTA_EXCEEDED = "quota_exceeded"
    FILE_TOO_LARGE = "file_too_large"
    LOCKED = "locked", 423
    RATE_LIMITED = "rate_limited", 429

    SOURCE_NOT_FOUND = "source_not_found"
    SOURCE_EMPTY = "source_empty"
    SOURCE_CHANGED = "source_changed"
    SOURCE_UNREADABLE = "source_unreadable"
    UNSUPPORTED_FILE = "unsupported_file"
    INVALID_NAME = "invalid_name"
    INVALID_CHANGE = "invalid_change"
    INVALID_BAG = "invalid_bag"
    INVALID_ARCHIVE = "invalid_archive"
    INVALID_CHECKSUMS = "invalid_checksums"
    MISSING_FILE = "missing_file"
    SIZE_MISMATCH = "size_mismatch"
    DIGEST_MISMATCH = "digest_mismatch"
    DESTINATION_CONFLICT = "destination_conflict"
    ARCHIVED = "archived"
    CANCELLED = "cancelled"

    INTERRUPTED = "interrupted", 503
    DAMAGED = "damaged", 503
    STORAGE_ERROR = "storage_error", 503
    DATABASE_ERROR = "database_error", 503
    UNFINISHED = "unfinished", 503
    ISSUER_UNAVAILABLE = "issuer_unavailable", 503
    MISCONFIGURED = "misconfigured", 503
    DISK_FULL = "disk_full", 507
    INTERNAL_ERROR = "internal_error", 500

    @property
    def exit_status(self) -> int:
        """2 for wrong usage, 1 for any other failure."""
        return 2 if self.status == 400 else 1


class Fault(NamedTuple):
    """One thing that is wrong, or worth a warning. The message names the path too."""

    code: str
    message: str
    path: str | None = None

    @classmethod
    def at(cls, path: str, code: str, cause: str) -> "Fault":
        """A fault in one file, whose name need not be valid Unicode."""
        return cls(code, f"{printable(path)}: {cause}", printable(path))


class RepositoryError(Exception):
    """A refusal or a failure that its message explains in full."""

    def __init__(
        self,
        code: Code,
        message: str,
        faults: Sequence[Fault] = (),
        *,
        retry_after: int | None = None,
        state: State | None = None,
    ) -> None:
        self.message = printable(message)
        super().__init__(self.message)
        self.code = code
        self.faults = faults
        self.retry_after = retry_after
        self.state = state
        """The state of a group that cannot be shown because of it."""

    @classmethod
    def listing(cls, faults: Sequence[Fault]) -> "RepositoryError":
        """One error for several faults, under the code of the first."""
        ordered = sorted(faults, key=lambda fault: fault.path or "")
        more = f" ({len(ordered) - 1:,} more faults are listed.)" if len(ordered) > 1 else ""
        return cls(Code(ordered[0].code), ordered[0].message + more, ordered)

    @classmethod
    def of(cls, error: "RepositoryError | ocfl.OcflError") -> "RepositoryError":
        """Convert an error of the OCFL library."""
        match error:
            case RepositoryError():
                return error
            case ocfl.ConflictError():
                return cls(Code.CONFLICT, f"{error}. Nothing was changed; try again.")
            case ocfl.CorruptError():
                return cls(Code.DAMAGED, str(error))
            case ocfl.UnfinishedError():
                return cls(Code.UNFINISHED, f"{error}. It will be finished automatically.")
            case ocfl.AbandonedError():
                return cls(
                    Code.INTERRUPTED, f"{error}. Nothing was changed; try again.", retry_after=1
                )
            case _:
                return cls(Code.STORAGE_ERROR, str(error))

    def problem(self) -> Problem:
        """The error as an RFC 9457 problem document."""
        document: Problem = {
            "type": f"urn:storage-api:problem:{self.code}",
            "title": self.code.replace("_", " ").capitalize(),
            "status": self.code.status,
            "detail": self.message,
            "code": self.code,
        }
        if self.state:
            document["state"] = self.state
        if self.faults:
            document["errors"] = [
                {"code": code, "message": message, "path": path}
                for code, message, path in self.faults
            ]
        return document

    def all_faults(self) -> Sequence[Fault]:
        """The faults that it lists, or else itself as one."""
        return self.faults or [Fault(self.code, self.message)]


def printable(text: str) -> str:
    """Show the bytes of a name that are not UTF-8 as `\\xe9`, so that any output can carry it."""
    if not text.isascii():
        try:
            text = text.encode(errors="surrogateescape").decode(errors="backslashreplace")
        except UnicodeEncodeError:
            text = text.encode(errors="backslashreplace").decode()
    return text.replace("\0", "\\x00")


def why_not_utf8(data: bytes) -> str | None:
    """The end of a sentence about text that is in another encoding, or `None` if it is UTF-8."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:2]:
        return "is in UTF-16, from line 1 on. Save it as UTF-8."
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        column = error.start - data.rfind(b"\n", 0, error.start)
        where = f"line {line}, column {column} has the byte 0x{data[error.start]:02X}"
        return f"is not in UTF-8: {where}. Save it as UTF-8."
    return None
