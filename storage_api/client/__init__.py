"""A client for the HTTP API. It loads none of the server.

The names in `__all__` are public, and so are the types that its methods return, from `documents`,
`job_documents`, `deposit_documents`, `report_documents`, `hooks` and `status` in
`storage_api.model`.
The modules of this package are private, and may change.
"""

from storage_api.client.client import Client
from storage_api.client.errors import (
    ApiError,
    ConflictError,
    ForbiddenError,
    InvalidRequestError,
    JobFailedError,
    JobTimeoutError,
    NotFoundError,
    UnauthorizedError,
    UnavailableError,
)

__all__ = [
    "ApiError",
    "Client",
    "ConflictError",
    "ForbiddenError",
    "InvalidRequestError",
    "JobFailedError",
    "JobTimeoutError",
    "NotFoundError",
    "UnauthorizedError",
    "UnavailableError",
]
