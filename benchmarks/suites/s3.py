"""Small files go to and from a storage root on S3, which moto plays on loopback. moto answers one
request at a time, so the counts say more than the times. Transfers overlap if a job, with 20 ms
added to each request, takes less than the sum of those delays.
"""

import base64
import hashlib
import json
import statistics
from collections.abc import Callable
from contextlib import closing
from functools import partial

from benchmarks.bench import Bench, Sample, require
from benchmarks.product import Repository, Server
from benchmarks.workloads import KIB, MARK, Workload, generate
from tests.support.s3 import S3Server

_DELAY = 0.02


def run(bench: Bench) -> None:
    workload = generate(bench, bench.scaled(300), 4 * KIB)
    with closing(S3Server()) as s3:
        root, outside = s3.new_bucket(), s3.new_bucket()
        _upload(s3, outside, workload)
        repository = Repository(bench, f"s3://{root}/ocfl", AWS_ENDPOINT_URL=s3.url)
        with repository.serve(f"s3://{outside}") as server:
            source = f"s3://{outside}/source"
            server.import_(workload, "group", source)

            def export() -> Sample:
                return server.export(workload, "group", f"s3://{outside}/{bench.name()}")

            measure = partial(_measure, bench, s3, workload)
            case = f"Disk to S3, import of {workload.case}"
            requests, moved = measure(case, lambda: server.import_(workload, bench.name()))
            require(moved >= workload.count * workload.size, "Content went by uncounted.")
            bench.target(case, "requests a file", requests, "at most", 3)
            for verb, job in {
                "import": lambda: server.import_(workload, bench.name(), source),
                "export": export,
            }.items():
                case = f"S3 to S3, {verb} of {workload.case}"
                _, moved = measure(case, job)
                bench.target(case, "content bytes through the worker", moved, "at most", 0)
            _browse(bench, s3, server, workload)


def _upload(s3: S3Server, bucket: str, workload: Workload) -> None:
    """With a checksum given, S3 can vouch for each file's SHA-256."""
    for path in workload.digests:
        body = (workload.folder / path).read_bytes()
        checksum = base64.b64encode(hashlib.sha256(body).digest()).decode()
        s3.client.put_object(
            Bucket=bucket,
            Key=f"source/{path}",
            Body=body,
            ChecksumAlgorithm="SHA256",
            ChecksumSHA256=checksum,
        )


def _measure(
    bench: Bench, s3: S3Server, workload: Workload, case: str, job: Callable[[], Sample]
) -> tuple[float, int]:
    """Record a job's times. Gives its requests a file, and the most content bytes that it moved."""
    counts, moved = [], []

    def sample(delay: float) -> Sample:
        bodies = []

        def weigh(seen, forward):
            response = forward()
            bodies.extend(len(body) for body in (seen.body, response.get_data()) if MARK in body)
            return response

        s3.requests.clear()
        s3.latency, s3.hook = delay, weigh
        taken = job()
        counts.append(len(s3.requests))
        moved.append(sum(bodies))
        return taken

    subjects = {"no delay": lambda: sample(0), "20 ms a request": lambda: sample(_DELAY)}
    delayed = bench.interleave(case, subjects)["20 ms a request"]
    per_file = [Sample(count / workload.count) for count in counts[-2 * bench.rounds :]]
    requests = bench.record(case, "requests", per_file, "a file").median
    in_series = statistics.median(counts) * _DELAY
    bench.target(case, "time ÷ sum of the delays", delayed.median / in_series, "under", 1)
    return requests, max(moved)


def _browse(bench: Bench, s3: S3Server, server: Server, workload: Workload) -> None:
    path, digest = next(iter(workload.digests.items()))
    s3.requests.clear()
    for inside in ("", "group", "group?version=v1", "group/" + path.partition("/")[0]):
        server.get(f"/api/repository/{inside}")
    binary = json.loads(server.get(f"/api/repository/group/{path}").output)
    require(binary["digest"] == digest, "Browsing gave another file.")
    case = "Browsing the root, a group, a folder and a file"
    bench.target(case, "S3 requests", len(s3.requests), "at most", 0)
