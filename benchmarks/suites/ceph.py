"""A folder becomes a new object in a storage root on a one-node Ceph, which runs on loopback and
shares the cores. rclone only copies the files to a new prefix, with `copy --transfers 16`.
"""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks import peers
from benchmarks.bench import CEPH, COMMAND, OURS, RCLONE, Bench, Sample, require
from benchmarks.product import Repository, Server, object_path
from benchmarks.workloads import KIB, MIB, Workload, generate
from tests.support.ceph import Ceph
from tests.support.places import S3Place


def run(bench: Bench) -> None:
    cases = [
        (generate(bench, bench.scaled(60), 5 * MIB), 2),
        (generate(bench, bench.scaled(1500), 4 * KIB), 2.5),
    ]
    if CEPH in bench.without:
        for workload, limit in cases:
            bench.target(workload.case, f"{OURS} ÷ {RCLONE}", None, "at most", limit)
        return
    # Nothing is deleted between rounds, because Ceph would do that work during the next sample.
    gibibytes = 8 + 2 * bench.rounds
    with closing(Ceph(bench.folder, gibibytes, tcp_nodelay=False)) as ceph:
        served = _new_place(ceph)
        with _repository(bench, served).serve() as server:
            for workload, limit in cases:
                _compare(bench, served, server, workload, limit)


def _compare(
    bench: Bench, served: S3Place, server: Server, workload: Workload, limit: float
) -> None:
    ceph = served.server
    unserved, copies = _new_place(ceph), _new_place(ceph)
    repository = _repository(bench, unserved)

    def by_server() -> Sample:
        sample = server.import_(workload, path := bench.name())
        _check_object(workload, served / object_path(path))
        return sample

    def by_command() -> Sample:
        sample = repository.command("import", workload.folder, path := bench.name())
        _check_object(workload, unserved / object_path(path))
        return sample

    def by_rclone() -> Sample:
        sample = peers.rclone_copy(workload, target := copies / bench.name())
        require(_digests(target) == workload.digests, f"{target.uri} is not a copy.")
        return sample

    subjects = {OURS: by_server, COMMAND: by_command, RCLONE: by_rclone}
    bench.ratio(bench.interleave(workload.case, subjects), OURS, RCLONE, "at most", limit)


def _new_place(ceph: Ceph) -> S3Place:
    """Each has a bucket of its own, so that no subject fills another's bucket index."""
    return S3Place(ceph, ceph.new_bucket(), "files")


def _repository(bench: Bench, root: S3Place) -> Repository:
    return Repository(bench, root.uri, AWS_ENDPOINT_URL=root.server.url, **Ceph.owner.variables)


def _read(place: S3Place, name: str) -> bytes:
    reply = place.server.client.get_object(Bucket=place.bucket, Key=f"{place.prefix}/{name}")
    return reply["Body"].read()


def _digests(place: S3Place) -> dict[str, str]:
    """The SHA-256 of every file, read back from Ceph."""
    names = place.names()
    with ThreadPoolExecutor(10) as pool:
        digests = pool.map(lambda name: hashlib.sha256(_read(place, name)).hexdigest(), names)
        return dict(zip(names, digests, strict=True))


def _check_object(workload: Workload, place: S3Place) -> None:
    """The head must name every file by its digest, and the object must hold those bytes."""
    stored = _digests(place)
    require("inventory.json" in stored, f"{place.uri} is not an object.")
    inventory = json.loads(_read(place, "inventory.json"))
    state = inventory["versions"][inventory["head"]]["state"]
    for path, digest in workload.digests.items():
        require(path in state.get(digest, ()), f"{place.uri} lacks {path}.")
        content_path = inventory["manifest"][digest][0]
        require(stored.get(content_path) == digest, f"{place.uri} has a wrong {path}.")
