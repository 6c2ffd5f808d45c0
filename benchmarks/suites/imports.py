"""A folder becomes a new object. Only Storage API and the baseline sync what they write."""

from collections.abc import Callable
from pathlib import Path

from benchmarks import peers
from benchmarks.bench import BASELINE, COMMAND, OCFL_FS, OCFL_PY, OURS, Bench, Sample
from benchmarks.product import Repository, Server
from benchmarks.workloads import Workload, reclaim, standard


def run(bench: Bench) -> None:
    served = Repository(bench)
    with served.serve() as server:
        for workload in standard(bench):
            _compare(bench, served, server, workload)


def _compare(bench: Bench, served: Repository, server: Server, workload: Workload) -> None:
    unserved = Repository(bench)

    def by_server() -> Sample:
        sample = server.import_(workload, path := bench.name())
        workload.check_object(served.object(path))
        reclaim(workload, served.object(path))
        return sample

    def by_command() -> Sample:
        sample = unserved.import_(workload, path := bench.name())
        reclaim(workload, unserved.object(path))
        return sample

    def by_peer(create: Callable[[Workload, Path], Sample]) -> Sample:
        sample = create(workload, target := bench.path())
        reclaim(workload, target)
        return sample

    figures = bench.interleave(
        workload.case,
        {
            OURS: by_server,
            COMMAND: by_command,
            OCFL_PY: lambda: by_peer(peers.ocfl_py_create),
            OCFL_FS: lambda: by_peer(peers.ocfl_fs_add),
            BASELINE: lambda: peers.copy_baseline(bench, workload),
        },
    )
    bench.ratio(figures, OURS, OCFL_PY, *(("at most", 0.25) if workload.is_small else ("under", 1)))
    bench.ratio(figures, OURS, OCFL_FS, "under", 1)
    bench.ratio(figures, OURS, BASELINE, "at most", 2.5 if workload.is_small else 1.25)
