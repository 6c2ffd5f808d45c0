"""One run of the growth suite's steps on a group of the most files that the defaults allow, and on
a tenth of that. The baseline copies the same files, to show how the machine itself scales.
"""

from benchmarks import peers
from benchmarks.bench import BASELINE, Bench
from benchmarks.life import live
from benchmarks.results import Figure
from benchmarks.workloads import KIB, generate


def run(bench: Bench) -> None:
    tenth, whole = (_measure(bench, count) for count in (100_000, 1_000_000))
    growth = whole["export"].median / tenth["export"].median
    bench.target(whole["export"].case, "export ÷ that of a tenth", growth, "at most", 12)
    bench.memory(whole["import"], 2000)


def _measure(bench: Bench, count: int) -> dict[str, Figure]:
    workload = generate(bench, bench.scaled(count), 4 * KIB)
    samples = {**live(bench, workload), BASELINE: peers.hash_baseline(workload, bench.path())}
    return {step: bench.record(workload.case, step, [sample]) for step, sample in samples.items()}
