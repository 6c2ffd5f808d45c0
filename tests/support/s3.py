"""moto as a server on loopback, held to the limits that AWS documents and moto lets pass."""

import base64
import hashlib
import io
import logging
import threading
import time
import uuid
from contextlib import closing
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote

import boto3
from moto.server import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response


@dataclass
class Seen:
    """One request."""

    method: str
    bucket: str
    key: str
    query: dict
    headers: dict
    body: bytes

    @property
    def is_copy(self):
        return "x-amz-copy-source" in self.headers


def refusal(status, code, message="injected"):
    """An error as S3 words it."""
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
    return Response(body, status, content_type="application/xml")


def new_client(url, access_key="test", secret_key="test"):
    return boto3.client(
        "s3",
        endpoint_url=url,
        aws_access_key_id=access_key,
        aws_secret_access_key=secret_key,
        region_name="us-east-1",
    )


class S3Service:
    """What tests ask of any S3 server, each of which has a `url` and a `client`."""

    def new_bucket(self):
        name = f"test-{uuid.uuid4().hex[:12]}"
        self.client.create_bucket(Bucket=name)
        return name

    def uploads(self, bucket):
        """The keys of unfinished multipart uploads."""
        return [
            u["Key"] for u in self.client.list_multipart_uploads(Bucket=bucket).get("Uploads", [])
        ]


class S3Server(S3Service):
    """`requests` lists what was asked, without bodies.

    A test may set `hook(seen, forward)`, which answers in moto's place: `forward()` gives moto's
    own response, and a hook that returns `None` changes nothing.
    """

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.requests, self.hook, self.latency = [], None, 0
        self._moto = create_backend_app("s3")
        # moto checks a condition and then writes, which is atomic only one request at a time.
        self._one_at_a_time = threading.Lock()
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self.client = new_client(self.url)

    def close(self):
        self.client.close()
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, environ, start_response):
        request = Request(environ)
        bucket, _, key = unquote(environ["RAW_URI"].partition("?")[0])[1:].partition("/")
        query = {k: v[0] for k, v in parse_qs(environ["QUERY_STRING"], True).items()}
        headers = {name.lower(): value for name, value in request.headers}
        seen = Seen(request.method, bucket, key, query, headers, request.get_data())
        self.requests.append(Seen(request.method, bucket, key, query, headers, b""))
        time.sleep(self.latency)

        def forward():
            if broken := _broken_limit(seen):
                return broken
            passed = {
                name: value
                for name, value in environ.items()
                if not name.startswith("HTTP_")
                or name[5:].lower().replace("_", "-") in seen.headers
            }
            passed |= {"wsgi.input": io.BytesIO(seen.body), "CONTENT_LENGTH": str(len(seen.body))}
            with self._one_at_a_time:
                try:
                    response = Response.from_app(self._moto, passed, buffered=True)
                finally:
                    passed.clear()
            response.automatically_set_content_length = False
            return response

        hook = self.hook
        with closing((hook and hook(seen, forward)) or forward()) as response:
            return response(environ, start_response)


def _broken_limit(seen):
    if len(seen.key.encode()) > 1024:
        return refusal(400, "KeyTooLongError", "Your key is too long")
    if "delete" in seen.query and seen.body.count(b"<Object>") > 1000:
        return refusal(400, "MalformedXML", "More than 1,000 keys")
    if int(seen.query.get("partNumber", 1)) > 10_000:
        return refusal(400, "InvalidArgument", "Part number must be between 1 and 10000")
    if seen.method == "PUT" and not seen.is_copy and "x-amz-trailer" not in seen.headers:
        for header, digest in (
            ("x-amz-checksum-sha256", hashlib.sha256),
            ("content-md5", hashlib.md5),
        ):
            stated = seen.headers.get(header)
            if stated and stated != base64.b64encode(digest(seen.body).digest()).decode():
                return refusal(400, "BadDigest", f"The {header} did not match")
    return None


class SlowRestores:
    """An S3 hook under which restores stay in progress until `done` is set."""

    def __init__(self):
        self.done, self.polls = threading.Event(), 0

    def __call__(self, seen, forward):
        response = forward()
        if "x-amz-restore" in response.headers and not self.done.is_set():
            response.headers["x-amz-restore"] = 'ongoing-request="true"'
            self.polls += 1
        return response
