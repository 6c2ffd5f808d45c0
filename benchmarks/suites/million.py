"""One run of the growth suite's steps on a group of the most files that the defaults allow."""

from benchmarks.bench import Bench
from benchmarks.life import live
from benchmarks.workloads import KIB, generate


def run(bench: Bench) -> None:
    workload = generate(bench, bench.scaled(1_000_000), 4 * KIB)
    for step, sample in live(bench, workload).items():
        bench.record(workload.case, step, [sample])
