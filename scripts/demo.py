"""Preserve a folder, change it, and get the first version back, as a client of the real server.

Each run adds a group to the same repository, and removes nothing that an earlier run made.
"""

import argparse
import hashlib
import itertools
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import httpx

PROJECT = Path(__file__).resolve().parents[1]
PROGRAM = [sys.executable, "-m", "storage_api"]
MOST_FAULTS_SHOWN = 10

Document = dict[str, Any]


class DemoError(Exception):
    """A failure that its message explains."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", help="a folder to preserve, in place of the sample")
    parser.add_argument("--folder", default=PROJECT / "demo", help="where the demo keeps its files")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    # So that the server is stopped whichever signal ends the demo.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        folder = real(arguments.folder)
        source = None if arguments.source is None else checked_source(arguments.source, folder)
        demonstrate(folder, source)
    except (DemoError, OSError, httpx.HTTPError) as error:
        sys.exit(f"The demo stopped: {error}")
    except KeyboardInterrupt:
        sys.exit("The demo was interrupted.")


def demonstrate(folder: Path, source: Path | None) -> None:
    data, run = folder / "data", new_run(folder)
    source = source or write_sample(run / "sample")
    group, changed, exported = f"Demo/{run.name}", run / "changed", run / "exported-v1"
    with serving(data, run / "server.log") as url:
        print(f"1. Started the server at {url}")
        with closing(sign_in(url, data, run, source)) as api:
            print(f"2. Registered an OAuth2 client, confined to {group}")

            job = run_job(api, "import", archivalGroup=group, source=source.as_uri())
            print(f"3. Imported {source} as {group} {summary(job)}")

            try:
                write_changed_copy(source, changed)
                update = {"source": changed.as_uri(), "isUpdate": True, "message": "A changed copy"}
                job = run_job(api, "import", archivalGroup=group, **update)
            finally:
                shutil.rmtree(changed, ignore_errors=True)
            print(f"4. Imported a changed copy as {summary(job)}")

            document = answer(api.get(f"/api/repository/{group}", params={"view": "lightweight"}))
            print("5. The group's versions:")
            for version in document["versions"]:
                columns = ("ocflVersion", "mementoDateTime", "createdBy", "message")
                print("     " + "  ".join(version[column] for column in columns))

            export = {"destination": exported.as_uri(), "sourceVersion": "v1"}
            job = run_job(api, "export", archivalGroup=group, **export)
            compare(source, exported)
            print(f"6. Exported v1 to {exported}")
            print(f"   It matches the source byte for byte (files compared: {len(job['files']):,})")
    say_how_to_go_on(data, add_user(data, run), group, data / "ocfl" / document["origin"])


def real(path: str | Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def checked_source(typed: str, folder: Path) -> Path:
    source = real(typed)
    if not typed or not source.is_dir():
        raise DemoError(f"'{typed}' is not a folder. Give SOURCE a folder, or leave it out.")
    if folder.is_relative_to(source):
        raise DemoError(f"{source} holds {folder}, where the demo writes. Choose another SOURCE.")
    return source


def new_run(folder: Path) -> Path:
    runs = (folder / f"run-{number}" for number in itertools.count(1))
    run = next(r for r in runs if not r.exists() and not imported_before(folder / "data", r.name))
    run.mkdir(parents=True)
    return run


def imported_before(data: Path, name: str) -> bool:
    """Whether the repository has a run's group. Its folder may have been tidied away since."""
    if not data.exists():
        return False
    command = [*PROGRAM, "show", f"Demo/{name}"]
    return subprocess.run(command, env=environment(data), capture_output=True).returncode == 0


def write_sample(folder: Path) -> Path:
    (folder / "pages").mkdir(parents=True)
    (folder / "about.txt").write_text("A sample book of three pages.\n")
    (folder / "Café notes.txt").write_text("Names are kept exactly as they are given.\n")
    for page in (1, 2, 3):
        pixels = bytes(x * y * page % 256 for y in range(256) for x in range(256))
        (folder / "pages" / f"page {page}.pgm").write_bytes(b"P5 256 256 255\n" + pixels)
    return folder


def write_changed_copy(source: Path, copy: Path) -> None:
    """Copy bytes but no permissions, as the source may be read-only; change a file and add one."""
    copy.mkdir()
    files = []
    for path in sorted(source.rglob("*")):
        target = copy / path.relative_to(source)
        if path.is_dir():
            target.mkdir()
        else:
            files.append(shutil.copyfile(path, target))
    with min(files, key=os.path.getsize).open("ab") as smallest:
        smallest.write(b"A line added for v2.\n")
    names = (copy / f"addendum-{number}.txt" for number in itertools.count(1))
    next(name for name in names if not name.exists()).write_text("A file added for v2.\n")


def compare(source: Path, exported: Path) -> None:
    if differing := digests(source).items() ^ digests(exported).items():
        raise DemoError(f"the export differs from the source at {min(p for p, _ in differing)}")


def digests(folder: Path) -> dict[Path, str | None]:
    """The SHA-256 of each file under a folder, and `None` for each folder."""

    def digest(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return {p.relative_to(folder): None if p.is_dir() else digest(p) for p in folder.rglob("*")}


def environment(data: Path) -> dict[str, str]:
    """The user's own settings could name a real repository, so none of them is passed on."""
    kept = {k: v for k, v in os.environ.items() if not k.upper().startswith("STORAGE_API_")}
    return {**kept, "STORAGE_API_DATA": str(data)}


@contextmanager
def serving(data: Path, log: Path) -> Iterator[str]:
    """Run the server on a free loopback port, and give its URL."""
    command = [*PROGRAM, "serve", "--port", "0", "--json"]
    with (
        log.open("w") as stderr,
        subprocess.Popen(
            command, env=environment(data), stdout=subprocess.PIPE, stderr=stderr, encoding="utf-8"
        ) as server,
    ):
        try:
            text = ""
            while not text.endswith("\n}\n") and (line := server.stdout.readline()):
                text += line
            announced = json.loads(text or "{}")
            if "url" not in announced:
                raise DemoError(announced.get("detail", f"the server did not start. See {log}"))
            yield announced["url"]
        finally:
            server.terminate()
            try:
                server.wait(5)
            except subprocess.TimeoutExpired:
                server.kill()


def sign_in(url: str, data: Path, run: Path, source: Path) -> httpx.Client:
    """Register a client with the grants that this run needs, and get it a token."""
    grants = ["--scope", "read,write,export", "--under", f"Demo/{run.name}"]
    grants += ["--location", run.as_uri(), "--location", source.as_uri()]
    # A run that failed before its import leaves its client behind.
    client = register(data, "client", "add", f"demo-{run.name}-{os.urandom(2).hex()}", *grants)
    auth = ClientCredentials(url, client["client_id"], client["client_secret"])
    # No proxy of the user's should see loopback traffic, or the secret in it.
    return httpx.Client(base_url=url, auth=auth, timeout=300, trust_env=False)


def add_user(data: Path, run: Path) -> Document:
    """Make a sign-in for the web interface, with the run's folder as its location."""
    grants = ["--scope", "admin,purge", "--location", run.as_uri()]
    return register(data, "user", "add", f"demo-{run.name.removeprefix('run-')}", *grants)


def register(data: Path, *arguments: str) -> Document:
    command = [*PROGRAM, *arguments, "--json"]
    added = subprocess.run(command, env=environment(data), capture_output=True, encoding="utf-8")
    if added.returncode:
        raise DemoError(added.stderr.strip())
    return json.loads(added.stdout)


class ClientCredentials(httpx.Auth):
    """Gets a token whenever one is needed: a large import can outlast the first."""

    requires_response_body = True

    def __init__(self, url: str, client_id: str, secret: str) -> None:
        form = {"grant_type": "client_credentials", "client_id": client_id, "client_secret": secret}
        self._asking = httpx.Request("POST", f"{url}/oauth/token", data=form)
        self._token = None

    def auth_flow(self, request: httpx.Request) -> Iterator[httpx.Request]:
        for _ in range(2):
            self._token = self._token or answer((yield self._asking))["access_token"]
            request.headers["Authorization"] = f"Bearer {self._token}"
            if (yield request).status_code != 401:
                return
            self._token = None


def answer(response: httpx.Response) -> Document:
    document = response.json()
    if response.is_error:
        raise DemoError(document.get("detail") or document.get("error_description"))
    return document


def run_job(api: httpx.Client, route: str, **body: object) -> Document:
    job = answer(api.post(f"/api/{route}", json=body))
    while not job["dateFinished"]:
        if sys.stderr.isatty():
            count = "{filesDone:,} of {filesTotal:,} files".format(**job["progress"])
            print(f"   {count}", end="\r", file=sys.stderr)
        time.sleep(0.1)
        job = answer(api.get(job["@id"]))
    if sys.stderr.isatty():
        print("\033[K", end="", file=sys.stderr, flush=True)
    if errors := [error["message"] for error in job["errors"]]:
        lines = [f"the {route} failed (errors: {len(errors):,})", *errors[:MOST_FAULTS_SHOWN]]
        raise DemoError("\n  ".join(lines))
    return job


def summary(job: Document) -> str:
    added, changed = len(job["binariesAdded"]), len(job["binariesPatched"])
    return f"{job['newVersion']}: {added:,} added, {changed:,} changed"


def say_how_to_go_on(data: Path, user: Document, group: str, origin: Path) -> None:
    program = shlex.quote(str(Path(sys.executable).with_name("storage-api")))
    program = f"STORAGE_API_DATA={shlex.quote(str(data))} {program}"
    print(f"""
The server has stopped. Everything that the demo made is in {data.parent}.
The group is plain files, which any OCFL tool can read:
  {origin}
To see what changed in it:
  {program} diff {group}

To look at it in a browser, or drop a folder of your own there, run this and open http://127.0.0.1:8000/
  {program} serve
Sign in as {user["username"]} with the password {user["password"]}""")


if __name__ == "__main__":
    main()
