"""One group's life in a repository of its own: import, GET, export and reindex."""

import json

from benchmarks.bench import Bench, Sample, require
from benchmarks.product import Repository, reindex
from benchmarks.workloads import KIB, Workload, generate, reclaim


def live(bench: Bench, workload: Workload) -> dict[str, Sample]:
    """A sample of each step, by its name."""
    repository, copy, samples = Repository(bench), bench.path(), {}
    with repository.serve() as server:
        # A server's first job pays for what it loads lazily.
        server.import_(generate(bench, 1, KIB), "first")
        samples["import"] = server.import_(workload, "group")
        shown = server.get("/api/repository/group")
        samples["GET"] = Sample(shown.value, shown.peak)
        samples["export"] = server.export(workload, "group", copy)
    listed = sum(len(folder["binaries"]) for folder in json.loads(shown.output)["containers"])
    require(listed == workload.count, f"The group lists {listed} of {workload.count} files.")
    workload.check_copy(copy)
    _, samples["reindex"] = reindex(bench, repository.root, 2)
    reclaim(workload, copy)
    reclaim(workload, repository.root)
    return samples
