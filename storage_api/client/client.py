"""The client. Its methods are in a module for each part of the API."""

import ssl
from collections.abc import Iterable
from typing import Self

from storage_api.client.deposits import DepositMethods
from storage_api.client.hooks import Hooks
from storage_api.client.jobs import JobMethods
from storage_api.client.monitoring import MonitoringMethods
from storage_api.client.presigned import Presigned
from storage_api.client.reports import ReportMethods
from storage_api.client.resources import ResourceMethods
from storage_api.client.service import ServiceMethods
from storage_api.client.transport import Transport


class Client(
    ResourceMethods, JobMethods, DepositMethods, MonitoringMethods, ReportMethods, ServiceMethods
):
    """A connection to one repository, which threads may share. It signs in when first used.

    A `path` is a repository path, not encoded: a resource's `objectPath`. A `version` is anything
    that `?version=` takes. A method that gives an iterator fetches each page as it is reached.
    """

    def __init__(
        self,
        url: str,
        client_id: str,
        client_secret: str,
        *,
        scopes: Iterable[str] = (),
        timeout: float = 60,
        retries: int = 5,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        self._url = url.rstrip("/")
        scope = scopes if isinstance(scopes, str) else " ".join(scopes)
        sign_in = {"client_id": client_id, "client_secret": client_secret, "scope": scope}
        self._transport = Transport(
            url, sign_in, timeout=timeout, retries=retries, ssl_context=ssl_context
        )
        self.hooks = Hooks(self._transport)
        self._presigned = Presigned(timeout=timeout, retries=retries, ssl_context=ssl_context)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()
        self._presigned.close()
