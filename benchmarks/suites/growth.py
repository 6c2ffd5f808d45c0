"""A group is imported, shown whole, exported and reindexed, at two sizes. Each sample has a new
repository and server. Reindex is the whole command, into a new database.
"""

from benchmarks.bench import Bench
from benchmarks.life import live
from benchmarks.workloads import KIB, generate


def run(bench: Bench) -> None:
    count = bench.scaled(10_000)
    workloads = [generate(bench, count, 4 * KIB), generate(bench, 10 * count, 4 * KIB)]
    lives = {workload.case: [] for workload in workloads}
    for _ in range(bench.rounds):
        for workload in workloads:
            lives[workload.case].append(live(bench, workload))
    smaller, larger = lives
    for step in lives[smaller][0]:
        figures = {
            case: bench.record(step, case, [life[step] for life in lives[case]]) for case in lives
        }
        bench.ratio(figures, larger, smaller, "at most", 12)
        bench.memory(figures[larger], 1000)
