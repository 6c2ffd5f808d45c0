"""A group is copied out to a folder, checked and synced. The baseline is that of an import."""

from benchmarks import peers
from benchmarks.bench import BASELINE, COMMAND, OURS, Bench, Sample
from benchmarks.product import Repository, Server
from benchmarks.workloads import Workload, reclaim, standard


def run(bench: Bench) -> None:
    repository = Repository(bench)
    with repository.serve() as server:
        for workload in standard(bench):
            _compare(bench, repository, server, workload)


def _compare(bench: Bench, repository: Repository, server: Server, workload: Workload) -> None:
    server.import_(workload, path := bench.name())

    def export(*, served: bool) -> Sample:
        target = bench.path()
        if served:
            sample = server.export(workload, path, target)
        else:
            sample = repository.command("export", path, target)
        workload.check_copy(target)
        reclaim(workload, target)
        return sample

    figures = bench.interleave(
        workload.case,
        {
            OURS: lambda: export(served=True),
            COMMAND: lambda: export(served=False),
            BASELINE: lambda: peers.copy_baseline(bench, workload),
        },
    )
    if not workload.is_small:
        bench.ratio(figures, OURS, BASELINE, "at most", 1.25)
