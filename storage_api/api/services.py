"""What one server's requests share."""

import asyncio
import functools
import re
from collections.abc import Callable

from starlette.requests import Request

from storage_api.api.health import Health
from storage_api.api.job_watch import JobWatch
from storage_api.api.metrics import Metrics
from storage_api.api.rate_limit import Rates
from storage_api.auth import tokens
from storage_api.auth.caller import Caller
from storage_api.auth.external import ExternalTokens
from storage_api.auth.oauth import AuthorizationServer
from storage_api.auth.openid import OpenId
from storage_api.jobs.service import Dispatch
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.previews.previewer import Previewer
from storage_api.repository.status.recent import RecentStatus

_PREVIEWS_AT_ONCE = 2
_HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")


class Services:
    """`dispatch` queues a job, and `wake` tells this process's worker, if any, to poll."""

    def __init__(self, repo: Repository, dispatch: Dispatch, wake: Callable[[], None]) -> None:
        self.repo, self.dispatch, self.wake = repo, dispatch, wake
        self.oauth = AuthorizationServer(repo.database, repo.settings)
        self.external = ExternalTokens.configured(repo.settings)
        self.openid = OpenId.configured(repo.settings)
        self.rates = Rates(repo.settings.max_requests_per_second)
        self._configured = Links(repo.settings.base_url) if repo.settings.base_url else None
        self.health = Health(repo)
        self.job_watch = JobWatch(repo.database)
        self.status = RecentStatus(repo)
        self.metrics = Metrics(repo, self.status)
        self.previewer = Previewer(repo)
        self.preview_turns = asyncio.Semaphore(_PREVIEWS_AT_ONCE)

    def caller_with(self, access_token: str) -> Caller | None:
        """The caller that a token belongs to, if the token is active."""
        # Our own tokens are hex, so one with dots can only be a JWT.
        if self.external and "." in access_token:
            return self.external.caller_with(access_token)
        return tokens.caller_with(self.repo.database, access_token)

    def links(self, request: Request) -> Links:
        """URIs under the configured address, or else under the one that the request was sent to."""
        host = request.headers.get("host", "")
        return self._configured or _links_at(request.scope["scheme"], host, request.scope["server"])


@functools.lru_cache(maxsize=64)
def _links_at(scheme: str, host: str, server: tuple[str, int]) -> Links:
    if not _HOST.fullmatch(host):
        name, port = server
        host = f"[{name}]:{port}" if ":" in name else f"{name}:{port}"
    return Links(f"{scheme}://{host}")
