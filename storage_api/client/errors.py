"""What the client raises: a class for each thing that a caller can do about it."""

from collections.abc import Sequence

from storage_api.model.documents import FaultDocument
from storage_api.model.job_documents import JobDocument


class ApiError(Exception):
    """Any failure. `code` is stable, and `status` is `None` unless the server responded."""

    def __init__(
        self,
        message: str,
        code: str,
        status: int | None = None,
        faults: Sequence[FaultDocument] = (),
        retry_after: float | None = None,
    ) -> None:
        super().__init__(message)
        self.code, self.status, self.retry_after = code, status, retry_after
        self.faults = list(faults)

    def __reduce__(self) -> tuple[object, ...]:
        # A process pool pickles errors, and by default would call __init__ with the message alone.
        return Exception.__new__, (type(self), *self.args), self.__dict__


class InvalidRequestError(ApiError):
    """The request is malformed, or over a limit."""


class UnauthorizedError(ApiError):
    """The server does not accept the client's id and secret."""


class ForbiddenError(ApiError):
    """The client lacks a scope or a location."""


class NotFoundError(ApiError):
    """It is absent, or outside the client's subtrees."""


class ConflictError(ApiError):
    """The repository is not in the state that the request assumed."""


class UnavailableError(ApiError):
    """The server is out of reach, busy or failing, and retrying did not help or was not safe."""


class JobFailedError(ApiError):
    """A job ended with errors. `faults` lists them all, and `code` is that of the first."""

    def __init__(self, job: JobDocument) -> None:
        first, *others = job["errors"]
        more = f" ({len(others):,} more in `faults`.)" if others else ""
        super().__init__(first["message"] + more, first["code"], faults=job["errors"])
        self.job = job


class JobTimeoutError(ApiError):
    """A job did not finish in the time allowed. It goes on, and can be waited for again."""

    def __init__(self, job: JobDocument) -> None:
        super().__init__(f"{job['@id']} is still {job['status']}.", "job_timeout")
        self.job = job


def class_for(status: int) -> type[ApiError]:
    """The error that an HTTP status stands for."""
    match status:
        case 400 | 413 | 422:
            return InvalidRequestError
        case 401:
            return UnauthorizedError
        case 403:
            return ForbiddenError
        case 404 | 410:
            return NotFoundError
        case 409 | 412 | 423:
            return ConflictError
        case _:
            return UnavailableError if status == 429 or status >= 500 else ApiError
