"""Groups are read in a shuffled order, with a token checked each time. Rates are over eight
connections. Beside an import, a Binary is asked for every 10 ms, and timed from when it was due.
"""

import json
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.bench import Bench, Sample, require, sync_disks
from benchmarks.load import Load
from benchmarks.processes import PROGRAMS, peak_of, reset_peak, running
from benchmarks.product import Server, reindex
from benchmarks.shelf import SHELF, Shelf, stock
from benchmarks.workloads import Workload, medium_files, small_files

_PAGES = 100


def run(bench: Bench) -> None:
    page = bench.scaled(1000)
    few, many = stock(bench, page, 1), stock(bench, _PAGES * page, 1)
    with reindex(bench, many.root, many.objects)[0].serve() as server:
        sync_disks()
        _rates(bench, server, many)
        _paging(bench, server, many)
        with reindex(bench, few.root, few.objects)[0].serve() as other:
            _search(bench, (server, many), (other, few))
        for workload in (medium_files(bench), small_files(bench)):
            _beside_import(bench, server, many, workload)


def _load(server: Server, asks: list[tuple[str, str]]) -> Load:
    random.Random(0).shuffle(asks)
    return Load(server.http.base_url.port, asks, server.http.headers["Authorization"])


def _binaries(server: Server, shelf: Shelf) -> Load:
    asks = [(f"/api/repository/{path}/{shelf.file}", sha) for path, sha in shelf.groups.items()]
    return _load(server, asks)


def _rates(bench: Bench, server: Server, shelf: Shelf) -> None:
    def rate(pid: int, load: Load) -> Sample:
        reset_peak(pid)
        return Sample(load.rate(max(0.1, 3 * bench.scale)), peak_of(pid))

    groups = [(f"/api/repository/{path}?view=lightweight", path) for path in shelf.groups]
    with running(sys.executable, PROGRAMS / "bare.py") as process:
        bare = Load(int(process.stdout.readline()), [("/", "hello")])
        bare.latency(1)
        subjects = {
            "Binary": partial(rate, server.pid, _binaries(server, shelf)),
            "lightweight group": partial(rate, server.pid, _load(server, groups)),
            "bare route": partial(rate, process.pid, bare),
        }
        figures = bench.interleave(f"Rate, {len(shelf.groups):,} groups", subjects, "a second")
    for subject in ("Binary", "lightweight group"):
        bench.ratio(figures, subject, "bare route", "at least", 0.1)


def _paging(bench: Bench, server: Server, shelf: Shelf) -> None:
    size = len(shelf.groups) // _PAGES
    routes = [f"/api/repository/{SHELF}?limit={size}"]
    while link := json.loads(server.get(routes[-1]).output).get("next"):
        routes.append(link[link.index("/api/") :])
    require(len(routes) == _PAGES, f"The container has {len(routes)} pages, not {_PAGES}.")
    first = _load(server, [(routes[0], min(shelf.groups))])
    last = _load(server, [(routes[-1], max(shelf.groups))])
    subjects = {
        "first page": lambda: Sample(first.latency(21)),
        "last page": lambda: Sample(last.latency(21)),
    }
    figures = bench.interleave(f"{_PAGES} pages of {size:,} groups", subjects, "ms")
    # They should be equal. The tenth is for noise.
    bench.ratio(figures, "last page", "first page", "at most", 1.1)


def _search(bench: Bench, *sites: tuple[Server, Shelf]) -> None:
    def latency(load: Load) -> Sample:
        return Sample(load.latency(bench.scaled(500, least=20)))

    subjects = {}
    for server, shelf in sites:
        asks = [(f"/api/search?digest={digest}", path) for path, digest in shelf.groups.items()]
        subjects[f"{len(shelf.groups):,} groups"] = partial(latency, _load(server, asks))
    bench.ratio(bench.interleave("Search by digest", subjects, "ms"), *subjects, "at most", 2)


def _beside_import(bench: Bench, server: Server, shelf: Shelf, workload: Workload) -> None:
    load = _binaries(server, shelf)

    def p99() -> Sample:
        # The job syncs before it posts. Done here first, that adds no idle time to the sample.
        sync_disks()
        with ThreadPoolExecutor(1) as pool:
            importing = pool.submit(server.import_, workload, bench.name())
            return Sample(load.p99(until=importing.done), importing.result().peak)

    figure = bench.interleave(f"Beside an import of {workload.case}", {"p99": p99}, "ms")["p99"]
    bench.target(figure.case, "p99, ms", figure.median, "under", 100)
