"""One very large file is imported and exported, for the memory that it takes."""

from benchmarks.bench import Bench
from benchmarks.life import live
from benchmarks.workloads import one_file


def run(bench: Bench) -> None:
    workload = one_file(bench, gibibytes=6)
    lives = [live(bench, workload) for _ in range(bench.rounds)]
    for step in ("import", "export"):
        bench.memory(bench.record(workload.case, step, [life[step] for life in lives]), 250)
