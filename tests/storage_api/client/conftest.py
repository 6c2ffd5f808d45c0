"""The real server, and a proxy in front of it that can lose replies or refuse requests."""

import http.client
import threading
import uuid
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest

from storage_api.auth.caller import Caller, Grants
from storage_api.auth.clients import add_client
from storage_api.client import Client
from tests.storage_api.api.conftest import api, book, connect, served, top  # noqa: F401


class Seen(NamedTuple):
    method: str
    path: str
    headers: http.client.HTTPMessage
    body: bytes


class Proxy(ThreadingHTTPServer):
    """Links in what it passes on name the server, not the proxy."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.url = target, f"http://127.0.0.1:{self.server_port}"
        self.seen, self.faults = [], []
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def lose_reply(self, start):
        """The next request that starts so reaches the server, but its reply is lost."""
        self.faults.append((start, None))

    def answer(self, start, status, headers=(), body=b"<h1>Sorry</h1>", times=1):
        """The next requests that start so get this answer, and do not reach the server."""
        self.faults += [(start, (status, dict(headers), body))] * times

    def requests(self, start):
        return [seen for seen in self.seen if f"{seen.method} {seen.path}".startswith(start)]


class _Relay(BaseHTTPRequestHandler):
    def relay(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        proxy.seen.append(Seen(self.command, self.path, self.headers, body))
        fault = next((f for f in proxy.faults if self.requestline.startswith(f[0])), None)
        if fault:
            proxy.faults.remove(fault)
        status, headers, data = (fault and fault[1]) or self.forward(body)
        if not fault or fault[1]:
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(data)

    def forward(self, body):
        host = self.server.target.removeprefix("http://")
        with closing(http.client.HTTPConnection(host)) as connection:
            connection.request(self.command, self.path, body, {**self.headers, "Host": host})
            reply = connection.getresponse()
            # A streamed body is passed on whole.
            headers = {k: v for k, v in reply.getheaders() if k.lower() != "transfer-encoding"}
            return reply.status, headers, reply.read()

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = relay  # noqa: N815


@pytest.fixture
def new_proxy(served):  # noqa: F811
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Proxy(served.server.url)))


@pytest.fixture
def proxy(new_proxy):
    return new_proxy()


@pytest.fixture
def credentials(served, tmp_path):  # noqa: F811
    grants = Grants.typed(["read", "write", "export"], (), [str(tmp_path)])
    added, secret = add_client(
        served.database, Caller.operator(), f"client-{uuid.uuid4().hex[:8]}", grants
    )
    return added.id, secret


@pytest.fixture
def client(proxy, credentials):
    with Client(proxy.url, *credentials, retries=2) as made:
        yield made
