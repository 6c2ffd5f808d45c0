"""The command indexes a root into a new database. The baseline only finds, reads and parses the
same inventories and metadata, with the same JSON parser. "baseline + SQLite" also puts each file's
path and digest, and nothing else, in a database. The case of one file shows how much of each time
is start-up.
"""

import sys
from pathlib import Path

from benchmarks.bench import BASELINE, COMMAND, Bench, Sample, require
from benchmarks.processes import PROGRAMS, timed
from benchmarks.product import Repository, reindex
from benchmarks.results import Figure
from benchmarks.shelf import Shelf, stock


def run(bench: Bench) -> None:
    for groups, files in ((bench.scaled(10_000), 10), (1, bench.scaled(100_000))):
        figures = _compare(bench, f"{groups:,} x {files:,} files", stock(bench, groups, files))
        bench.ratio(figures, COMMAND, BASELINE, "at most", 3)
    _compare(bench, "1 file", stock(bench, 1, 1))


def _compare(bench: Bench, case: str, shelf: Shelf) -> dict[str, Figure]:
    def parse(*database: Path) -> Sample:
        sample = timed(sys.executable, PROGRAMS / "parse.py", shelf.root, *database)
        require(int(sample.output) == shelf.objects, "The baseline missed some objects.")
        return sample

    indexes: list[Repository] = []

    def command() -> Sample:
        repository, sample = reindex(bench, shelf.root, shelf.objects)
        indexes.append(repository)
        return sample

    subjects = {COMMAND: command, BASELINE: parse, "baseline + SQLite": lambda: parse(bench.path())}
    figures = bench.interleave(case, subjects)
    bench.record(case, "size of the index", [Sample(indexes[-1].index_size() / 1e6)], "MB")
    return figures
