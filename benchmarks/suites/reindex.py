"""The command indexes a root into a new database. The floor only finds, reads and parses the same
inventories and metadata, with the same JSON parser. The case of one file shows how much of each
time is start-up.
"""

import sys

from benchmarks.bench import COMMAND, FLOOR, Bench, Sample, require
from benchmarks.processes import PROGRAMS, timed
from benchmarks.product import reindex
from benchmarks.results import Figure
from benchmarks.shelf import Shelf, stock


def run(bench: Bench) -> None:
    for groups, files in ((bench.scaled(10_000), 10), (1, bench.scaled(100_000))):
        figures = _compare(bench, f"{groups:,} x {files:,} files", stock(bench, groups, files))
        bench.ratio(figures, COMMAND, FLOOR, "at most", 3)
    _compare(bench, "1 file", stock(bench, 1, 1))


def _compare(bench: Bench, case: str, shelf: Shelf) -> dict[str, Figure]:
    def parse() -> Sample:
        sample = timed(sys.executable, PROGRAMS / "parse.py", shelf.root)
        require(int(sample.output) == shelf.objects, "The floor missed some objects.")
        return sample

    subjects = {COMMAND: lambda: reindex(bench, shelf.root, shelf.objects)[1], FLOOR: parse}
    return bench.interleave(case, subjects)
