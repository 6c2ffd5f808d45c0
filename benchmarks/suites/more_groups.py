"""One server imports ten batches of small groups into one repository, on SQLite. Each batch reads
the same source, into a container of its own.
"""

from dataclasses import replace

from benchmarks.bench import Bench
from benchmarks.product import Repository
from benchmarks.workloads import small_groups

_BATCHES = 10


def run(bench: Bench) -> None:
    groups, repository = small_groups(bench, 10_000), Repository(bench)
    rates = []
    with repository.serve() as server:
        for _ in range(_BATCHES):
            sample = server.import_each(groups, under := bench.name())
            rates.append(replace(sample, value=len(groups) / sample.value))
            for name, group in groups.items():
                group.check_object(repository.object(f"{under}/{name}"))
        audited, job = server.job("fixity", under="")
    case = f"{_BATCHES * len(groups):,} groups"
    figures = {
        "first tenth": bench.record(case, "first tenth", rates[:1], "groups/s"),
        "the rest": bench.record(case, "each tenth between", rates[1:-1], "groups/s"),
        "last tenth": bench.record(case, "last tenth", rates[-1:], "groups/s"),
    }
    bench.ratio(figures, "last tenth", "first tenth", "at least", 0.8)
    audit = replace(audited, value=job["copiesChecked"] / audited.value)
    bench.record(case, "audit of them all", [audit], "groups/s")
