"""A client for the HTTP API. It loads none of the server.

The names in `__all__` are public, and so are the types in `storage_api.model.documents` and
`storage_api.model.deposit_documents` that its methods return.
The modules of this package may change.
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
