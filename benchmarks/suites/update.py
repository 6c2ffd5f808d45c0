"""One named file of a large group is replaced, as a new version."""

import itertools

from benchmarks import peers
from benchmarks.bench import OCFL_FS, OURS, Bench, Sample
from benchmarks.product import Repository
from benchmarks.workloads import generate, small_files


def run(bench: Bench) -> None:
    workload, seeds = small_files(bench), itertools.count()
    repository, theirs = Repository(bench), bench.path()
    if OCFL_FS not in bench.without:
        peers.ocfl_fs_add(workload, theirs)

    def by_server() -> Sample:
        change = generate(bench, 1, workload.size, next(seeds))
        sample = server.patch("group", change)
        change.check_object(repository.object("group"))
        return sample

    def by_peer() -> Sample:
        change = generate(bench, 1, workload.size, next(seeds))
        return peers.ocfl_fs_add(change, theirs, *change.digests)

    with repository.serve() as server:
        server.import_(workload, "group")
        figures = bench.interleave(workload.case, {OURS: by_server, OCFL_FS: by_peer})
    bench.ratio(figures, OURS, OCFL_FS, "under", 1)
