"""A receiver of webhooks, on loopback."""

import base64
import hashlib
import hmac
import json
import threading
from contextlib import suppress
from http.client import HTTPMessage
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Post(NamedTuple):
    path: str
    headers: HTTPMessage
    body: bytes

    @property
    def payload(self):
        return json.loads(self.body)

    def is_signed_with(self, secret):
        start = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}."
        mac = hmac.new(base64.b64decode(secret[6:]), start.encode() + self.body, hashlib.sha256)
        return self.headers["webhook-signature"] == f"v1,{base64.b64encode(mac.digest()).decode()}"


class Receiver(ThreadingHTTPServer):
    """Answers 204, unless `answers` has a status for the path, or a function of the handler."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}"
        self.posts, self.answers, self.closing = [], {}, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def at(self, path):
        return [post for post in self.posts if post.path == path]


class _Handler(BaseHTTPRequestHandler):
    def receive(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        answer = self.server.answers.get(self.path, 204)
        self.server.posts.append(Post(self.path, self.headers, body))
        with suppress(ConnectionError):
            if callable(answer):
                answer(self)
            else:
                self.answer(answer)

    def answer(self, status, headers=()):
        self.send_response_only(status)
        for header in dict(headers).items():
            self.send_header(*header)
        self.end_headers()

    do_GET = do_POST = receive  # noqa: N815
