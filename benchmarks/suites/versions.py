"""One run in which a small group gains a long history, by one changed file a version."""

import json

from benchmarks.bench import Bench, Sample, require
from benchmarks.product import Repository, reindex
from benchmarks.workloads import KIB, generate


def run(bench: Bench) -> None:
    count, workload = bench.scaled(1000, least=3), generate(bench, 10, 4 * KIB)
    repository, case = Repository(bench), f"{count:,} versions of {workload.case}"
    with repository.serve() as server:
        server.import_(workload, "group")
        updates = [
            server.patch("group", generate(bench, 1, workload.size, seed))
            for seed in range(count - 1)
        ]
        head = server.get("/api/repository/group")
        require(len(json.loads(head.output)["versions"]) == count, "Versions are missing.")
        oldest = server.get("/api/repository/group?version=v1")
    stored = sum(f.stat().st_size for f in repository.object("group").rglob("*") if f.is_file())
    bench.record(case, "the first ten updates", updates[:10])
    bench.record(case, "the last ten updates", updates[-10:])
    bench.record(case, "all updates", [Sample(sum(update.value for update in updates))])
    bench.record(case, "GET of the head", [head])
    bench.record(case, "GET of v1", [oldest])
    bench.record(case, "reindex", [reindex(bench, repository.root, 1)[1]])
    bench.record(case, "stored", [Sample(stored / 1e6)], "MB")
