"""Turning boto3's failures into ours, and retrying the ones that boto3 does not."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from botocore import exceptions as boto
from botocore.parsers import ResponseParserError
from urllib3.exceptions import HTTPError

from ocfl_layout.errors import (
    ArchivedError,
    BadNameError,
    ChangedError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.retries import AFTER_A_FAULT, Retries
from ocfl_layout.stores.s3.dialect import NOT_IMPLEMENTED

T = TypeVar("T")

TRANSIENT_CODES = frozenset(
    {"InternalError", "ServiceUnavailable", "SlowDown", "RequestTimeout", "OperationAborted"}
)
BROKEN_CONNECTION = (
    boto.HTTPClientError,
    boto.ConnectionError,
    boto.IncompleteReadError,
    HTTPError,
)
_RIVAL_WRITE = "ConditionalRequestConflict"
_COMPLETE = "CompleteMultipartUpload"


class RetryStoppedError(Exception):
    """Raised inside boto3 in place of a retry, when the caller is stopping."""


def request(uri: str, send: Callable[[], T]) -> T:
    """Make one request about `uri`.

    boto3 retries throttling, 5xx answers and lost connections. It does not retry the 409 that S3
    gives to one of two conditional writes that overlap. After that 409 a multipart upload cannot
    be completed, only begun again.
    """
    retries = Retries(AFTER_A_FAULT)
    while True:
        try:
            return send()
        except boto.ClientError as error:
            failure = _translate(uri, error)
            overlapped = failure.code == _RIVAL_WRITE and error.operation_name != _COMPLETE
            if not (overlapped and retries.may_retry(failure)):
                raise failure from error
        except (*BROKEN_CONNECTION, RetryStoppedError) as error:
            raise UnavailableError(uri, str(error)) from error
        except ResponseParserError as error:
            raise UnavailableError(uri, "the answer was not S3's XML") from error
        except UnicodeEncodeError as error:
            raise BadNameError(uri, "S3 takes only UTF-8") from error
        except boto.BotoCoreError as error:
            raise StoreError(uri, " ".join(str(error).split())) from error


def confirmed(uri: str, result: Mapping[str, Any]) -> str:
    """The ETag that ends a copy or a multipart upload.

    S3 answers these with 200 before it has done them. boto3 notices an error in the body that
    follows, but not a body that never comes.
    """
    if not result.get("ETag"):
        raise UnavailableError(uri, "S3 began to answer, but did not say that it had finished")
    return str(result["ETag"])


def _translate(uri: str, error: boto.ClientError) -> StoreError:
    reply = error.response.get("ResponseMetadata")
    status = reply.get("HTTPStatusCode", 0) if reply else 0
    code = error.response.get("Error", {}).get("Code") or str(status)
    message = error.response.get("Error", {}).get("Message")
    cause = f"S3 answered {error.operation_name} with {code}" + (f": {message}" if message else "")
    kind = _kind_of(error.operation_name, status, code, bool(reply and reply.get("RetryAttempts")))
    if kind is ArchivedError:
        cause = "it is in cold storage, and must be restored before it is read"
    elif kind is ChangedError:
        cause = "changed by another writer"
    return kind(uri, cause, code=NOT_IMPLEMENTED if status == 501 else code)


def _kind_of(operation: str, status: int, code: str, retried: bool) -> type[StoreError]:
    if retried and (operation, code) == (_COMPLETE, "NoSuchUpload"):
        # The try before this one, whose answer was lost, may be what ended the upload.
        return UnavailableError
    if code in ("NoSuchKey", "NoSuchUpload", "404"):
        return NotFoundError
    if code in ("InvalidObjectState", "ObjectNotInActiveTierError"):
        return ArchivedError
    if status == 412:
        return ChangedError
    if (
        (status >= 500 and status != 501)
        or status == 429
        or code in {*TRANSIENT_CODES, _RIVAL_WRITE}
    ):
        return UnavailableError
    if retried and operation == "PutObject":
        # The refusal is of a retry. The try before it, whose answer was lost, may yet land.
        return UnavailableError
    return StoreError
