"""The real `storage-api`, as commands and as servers, and an HTTP client for its server."""

import json
import os
import subprocess
import sys
import threading
import time
import uuid

import httpx

from tests.support.commands import run_in_process
from tests.support.site import succeeded

PROGRAM = [sys.executable, "-m", "storage_api"]


def eventually(condition, seconds=60):
    """Wait for a function to return something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


class Installation:
    """One repository's settings, and every process started with them.

    `run` uses the test's own process where it can. Set `always_spawn` in a test that is about the
    program as a whole, or about what one process leaves for the next.
    """

    def __init__(self, folder, **settings):
        self.folder, self.data = folder, folder / "data"
        self.settings = {"data": self.data, **settings}
        self.always_spawn = False
        self._started, self._clients = [], []

    def close(self):
        for client in self._clients:
            client.close()
        for process in self._started:
            process.kill()
            process.communicate()

    def start(self, *arguments, prefix=(), settings=None, **options):
        variables = self._variables(settings)
        options = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "cwd": self.folder,
            **options,
        }
        command = [*prefix, *PROGRAM, *map(str, arguments)]
        process = subprocess.Popen(command, env=os.environ | variables, text=True, **options)
        self._started.append(process)
        return process

    def _variables(self, settings):
        given = {**self.settings, **(settings or {})}
        return {f"STORAGE_API_{k.upper()}": str(v) for k, v in given.items() if v is not None}

    def run(self, *arguments, status=0, settings=None, **options):
        """Run a command, which must end with `status` and without a traceback."""
        is_daemon = arguments[:1] in [("serve",), ("worker",)]
        # A job sets signal handlers, which only the main thread may do.
        on_main_thread = threading.current_thread() is threading.main_thread()
        if self.always_spawn or options or is_daemon or not on_main_thread:
            process = self.start(*arguments, settings=settings, **options)
            out, err = process.communicate(timeout=300)
            actual = process.returncode
        else:
            words = [str(argument) for argument in arguments]
            actual, out, err = run_in_process(words, self.folder, self._variables(settings))
        assert actual == status, out + err
        assert "Traceback" not in err
        return subprocess.CompletedProcess(arguments, status, out, err)

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def daemon(self, *arguments, **options):
        """Start `serve` or `worker`, and return the process once it is ready."""
        log = self.folder / f"{arguments[0]}-{uuid.uuid4().hex[:6]}.log"
        with log.open("w") as stderr:
            process = self.start(*arguments, "--json", stderr=stderr, **options)
        text = ""
        while not text.endswith("}\n"):
            line = process.stdout.readline()
            assert line, log.read_text()
            text += line
        process.url, process.log = json.loads(text)["url"], log
        return process

    def serve(self, *arguments, port=0, **options):
        return self.daemon("serve", "--port", port, *arguments, **options)

    def add_client(self, *options, name=None):
        added = self.json("client", "add", name or f"client-{uuid.uuid4().hex[:8]}", *options)
        return added["client_id"], added["client_secret"]

    def connect(self, server, credentials=None):
        """An HTTP client, signed in if credentials are given."""
        self._clients.append(Api(server.url, credentials))
        return self._clients[-1]


class Api(httpx.Client):
    def __init__(self, url, credentials):
        super().__init__(base_url=url, timeout=120, trust_env=False)
        self.url, self.credentials = url, credentials
        if credentials:
            self.tokens = self.token(grant_type="client_credentials").raise_for_status().json()
            self.headers["Authorization"] = f"Bearer {self.tokens['access_token']}"

    def token(self, **form):
        return self.post("/oauth/token", data=form, auth=self.credentials)

    def resource(self, path, **query):
        """The document at an encoded repository path."""
        return self.get(f"/api/repository/{path}", params=query).raise_for_status().json()

    def submit(self, route, **body):
        response = self.post(f"/api/{route}", json=body)
        assert response.status_code == 202, response.text
        return response.json()

    def poll(self, job):
        """Ask this server about a job, whichever server took it."""
        return self.get("/api/jobs/" + job["@id"].rpartition("/")[2]).raise_for_status().json()

    def wait(self, job, seconds=120):
        return eventually(lambda: (now := self.poll(job))["dateFinished"] and now, seconds)

    def run(self, route, **body):
        """Run a job, which must succeed."""
        return succeeded(self.wait(self.submit(route, **body)))


def refused(response, status, code):
    """Check a problem document, and return its detail."""
    assert (response.status_code, response.json().get("code")) == (status, code), response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]
