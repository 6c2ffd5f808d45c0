"""Storage API as its users meet it: a command, and a server on loopback."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from benchmarks.bench import Bench, Sample, require, sync_disks
from benchmarks.processes import SCRIPTS, peak_of, reset_peak, running, timed
from benchmarks.workloads import Workload

PROGRAM = SCRIPTS / "storage-api"
ID_PREFIX = "urn:storage-api:"
_PATIENCE = 3600


def object_path(path: str) -> str:
    """Where layout 0004 puts a group in its root."""
    digest = hashlib.sha256((ID_PREFIX + path).encode()).hexdigest()
    return f"{digest[:3]}/{digest[3:6]}/{digest[6:9]}/{digest}"


class Repository:
    """A new data folder, with a new storage root on disk unless it is given one."""

    def __init__(self, bench: Bench, root: Path | str | None = None, **variables: str) -> None:
        home = bench.folder / bench.name()
        home.mkdir()
        self.root, self._log, self._files = root or home / "ocfl", home / "log", bench.files
        self._variables = {
            "STORAGE_API_DATA": str(home / "data"),
            "STORAGE_API_ROOT": str(self.root),
            # No audit may start by itself, no token expire, and no reader be told to slow down.
            "STORAGE_API_FIXITY_DAYS": "0",
            # Identification would go on while the other tools are timed, and slow them.
            "STORAGE_API_IDENTIFY_FORMATS": "false",
            "STORAGE_API_ACCESS_TOKEN_SECONDS": "86400",
            "STORAGE_API_MAX_REQUESTS_PER_SECOND": "1000000",
            **variables,
        }

    def object(self, path: str) -> Path:
        return Path(self.root, object_path(path))

    def index_size(self) -> int:
        return sum(file.stat().st_size for file in self._log.parent.glob("data/*.sqlite*"))

    def command(self, *arguments: object) -> Sample:
        return timed(PROGRAM, *arguments, variables=self._variables)

    def import_(self, workload: Workload, path: str) -> Sample:
        sample = self.command("import", workload.folder, path)
        workload.check_object(self.object(path))
        return sample

    @contextmanager
    def serve(self, *locations: str) -> Iterator["Server"]:
        """Run the server, with a client that may use the bench's files and any other locations."""
        grants = ["--scope=read", "--scope=write", "--scope=export"]
        grants += [f"--location={location}" for location in (self._files, *locations)]
        client = json.loads(self.command("client", "add", "benchmark", *grants, "--json").output)
        serve = (PROGRAM, "serve", "--port=0", "--json")
        with (
            self._log.open("w") as log,
            running(*serve, variables=self._variables, log=log) as process,
        ):
            ready = ""
            while not ready.endswith("}\n"):
                line = process.stdout.readline()
                require(line, f"The server did not start:\n{self._log.read_text()}")
                ready += line
            url = json.loads(ready)["url"]
            with httpx.Client(base_url=url, timeout=_PATIENCE, trust_env=False) as http:
                tokens = http.post(
                    "/oauth/token",
                    data={"grant_type": "client_credentials"},
                    auth=(client["client_id"], client["client_secret"]),
                )
                token = tokens.raise_for_status().json()["access_token"]
                http.headers.update(
                    {"Authorization": f"Bearer {token}", "Accept-Encoding": "identity"}
                )
                yield Server(process.pid, http)


def reindex(bench: Bench, root: Path, objects: int) -> tuple[Repository, Sample]:
    """Index a root into a new database."""
    repository = Repository(bench, root)
    sample = repository.command("reindex", "--json")
    found = json.loads(sample.output)["objects"]
    require(found == objects, f"Reindex found {found} objects of {objects}.")
    return repository, sample


@dataclass(frozen=True)
class Server:
    pid: int
    http: httpx.Client

    def get(self, route: str) -> Sample:
        """Time one request, to its last byte."""
        reset_peak(self.pid)
        with self._connected() as ask:
            begun = time.perf_counter()
            answer = ask("GET", route)
            seconds = time.perf_counter() - begun
        return Sample(seconds, peak_of(self.pid), answer.decode())

    def job(self, route: str, **body: object) -> tuple[Sample, dict]:
        """Time a job from its POST to the last byte of the answer that says it is completed."""
        sync_disks()
        reset_peak(self.pid)
        with self._connected() as ask:
            begun = time.perf_counter()
            answer = ask("POST", f"/api/{route}", json.dumps(body))
            while True:
                seconds = time.perf_counter() - begun
                job = json.loads(answer)
                if job["status"] not in ("waiting", "running"):
                    break
                require(seconds < _PATIENCE, f"The {route} job did not finish.")
                # Each poll takes the server from the job, so they thin out as it goes on.
                time.sleep(min(max(0.01, seconds / 50), 1))
                answer = ask("GET", urlsplit(job["@id"]).path)
        require(job["status"] == "completed", f"The {route} job failed: {job['errors'][:3]}")
        return Sample(seconds, peak_of(self.pid)), job

    def import_(self, workload: Workload, path: str, source: str | None = None) -> Sample:
        """Import a workload from its folder, or from a copy at `source`."""
        sample, job = self.job("import", archivalGroup=path, source=source or str(workload.folder))
        added = len(job["binariesAdded"])
        require(added == workload.count, f"The import added {added} of {workload.count} files.")
        return sample

    def import_each(self, groups: dict[str, Workload], under: str) -> Sample:
        source = next(iter(groups.values())).folder.parent
        sample, job = self.job("import/batch", source=str(source), under=under)
        made = job["groupsDone"] - job["groupsSkipped"]
        require(made == len(groups), f"The batch imported {made} of {len(groups)} groups.")
        return sample

    def import_separately(self, groups: dict[str, Workload], under: str) -> Sample:
        """Post a job for each group, and time them all to their end."""
        sync_disks()
        with self._connected() as ask:
            begun = time.perf_counter()
            for name, group in groups.items():
                body = {"archivalGroup": f"{under}/{name}", "source": str(group.folder)}
                ask("POST", "/api/import", json.dumps(body))
            for status in ("waiting", "running"):
                while json.loads(ask("GET", f"/api/jobs?status={status}&limit=1"))["items"]:
                    require(time.perf_counter() - begun < _PATIENCE, "The jobs did not finish.")
                    time.sleep(0.1)
            return Sample(time.perf_counter() - begun)

    def export(self, workload: Workload, path: str, destination: Path | str) -> Sample:
        sample, job = self.job("export", archivalGroup=path, destination=str(destination))
        sent = len(job["files"])
        require(sent == workload.count, f"The export sent {sent} of {workload.count} files.")
        return sample

    def patch(self, path: str, change: Workload) -> Sample:
        """Replace one file of a group, by naming it."""
        [(name, digest)] = change.digests.items()
        binary = {"@id": f"{path}/{name}", "origin": str(change.folder / name), "digest": digest}
        sample, job = self.job(
            "import", archivalGroup=path, isUpdate=True, binariesToPatch=[binary]
        )
        require(job["newVersion"] and len(job["binariesPatched"]) == 1, "Nothing was patched.")
        return sample

    @contextmanager
    def _connected(self) -> Iterator[Callable[..., bytes]]:
        """What is timed goes without httpx, which would take a share of the server's cores."""
        url, headers = self.http.base_url, {"Authorization": self.http.headers["Authorization"]}

        def ask(method: str, route: str, body: str | None = None) -> bytes:
            connection.request(method, route, body, headers)
            response = connection.getresponse()
            answer = response.read()
            require(response.status == (202 if body else 200), f"{method} {route}: {answer[:1000]}")
            return answer

        with closing(HTTPConnection(url.host, url.port, timeout=_PATIENCE)) as connection:
            yield ask
