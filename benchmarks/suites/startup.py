"""The command starts and prints its help."""

from benchmarks.bench import COMMAND, Bench, Sample, require
from benchmarks.processes import timed
from benchmarks.product import PROGRAM


def run(bench: Bench) -> None:
    figure = bench.interleave("`--help`", {COMMAND: _help})[COMMAND]
    bench.target(figure.case, "seconds", figure.median, "under", 0.3)


def _help() -> Sample:
    sample = timed(PROGRAM, "--help")
    require("reindex" in sample.output, "The help lists no commands.")
    return sample
