"""Every stored byte of a group is read and checked. ocfl-py validates the same object, and the
baseline only reads and hashes.
"""

import json

from benchmarks import peers
from benchmarks.bench import BASELINE, COMMAND, OCFL_PY, OURS, Bench, Sample, require
from benchmarks.product import Repository, Server
from benchmarks.workloads import Workload, standard


def run(bench: Bench) -> None:
    repository = Repository(bench)
    with repository.serve() as server:
        for workload in standard(bench):
            _compare(bench, repository, server, workload)


def _compare(bench: Bench, repository: Repository, server: Server, workload: Workload) -> None:
    server.import_(workload, path := bench.name())

    def checked(sample: Sample, job: dict) -> Sample:
        whole = job["progress"]["bytesDone"] >= workload.count * workload.size
        require(whole and job["copiesChecked"] == 1, f"The audit read only {job['progress']}.")
        return sample

    def by_command() -> Sample:
        sample = repository.command("verify", path, "--json")
        return checked(sample, json.loads(sample.output))

    figures = bench.interleave(
        workload.case,
        {
            OURS: lambda: checked(*server.job("fixity", under=path)),
            COMMAND: by_command,
            OCFL_PY: lambda: peers.ocfl_py_validate(repository.object(path)),
            BASELINE: lambda: peers.hash_baseline(workload),
        },
    )
    bench.ratio(figures, OURS, OCFL_PY, "under", 1)
    if not workload.is_small:
        bench.ratio(figures, OURS, BASELINE, "at most", 1.25)
