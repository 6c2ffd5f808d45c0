"""Groups of 5 x 20 kB, in groups a second. Our imports and audits go through a server and are
durable, and PostgreSQL has fsync on. ocfl-py works in one process, and syncs nothing. Replication
is the `replicate` command, filling a new replica, and includes the command's start.
"""

import json
import sys
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial

from benchmarks.bench import OCFL_PY, Bench, Sample, require
from benchmarks.processes import PROGRAMS, timed
from benchmarks.product import Repository, Server
from benchmarks.results import Figure
from benchmarks.workloads import Workload, small_groups
from tests.support.postgres import Postgres

SQLITE, POSTGRESQL = "SQLite", "PostgreSQL"
Groups = dict[str, Workload]


def run(bench: Bench) -> None:
    groups, few = small_groups(bench, 2000), small_groups(bench, 300)
    with closing(Postgres(fsync=True)) as postgres:

        def pair() -> dict[str, Repository]:
            url = postgres.new_database()
            on_postgresql = Repository(bench, STORAGE_API_DATABASE_URL=url)
            return {SQLITE: Repository(bench), POSTGRESQL: on_postgresql}

        peer = {OCFL_PY: partial(_ocfl_py_create, bench, groups)}
        batch = _on_servers(bench, "Batch import", pair(), groups, Server.import_each, peer)
        bench.ratio(batch, SQLITE, OCFL_PY, "at least", 1)
        jobs = _on_servers(bench, "Separate jobs", pair(), few, Server.import_separately, {})
        _against(bench, jobs[SQLITE], batch.get(OCFL_PY), OCFL_PY, 1 / 6)
        filled = pair()
        _audit(bench, filled, groups)
        copying = {name: partial(_replicate, bench, it, len(groups)) for name, it in filled.items()}
        copied = _rates(bench, "Replication", len(groups), copying)
        _against(bench, copied[SQLITE], batch[SQLITE], "batch import", 0.5)


def _on_servers(
    bench: Bench,
    work: str,
    repositories: Mapping[str, Repository],
    groups: Groups,
    how: Callable[[Server, Groups, str], Sample],
    peers: Mapping[str, Callable[[], Sample]],
) -> dict[str, Figure]:
    def sample(name: str, server: Server) -> Sample:
        taken = how(server, groups, under := bench.name())
        for child, group in groups.items():
            group.check_object(repositories[name].object(f"{under}/{child}"))
        return taken

    with repositories[SQLITE].serve() as first, repositories[POSTGRESQL].serve() as second:
        ours = {
            SQLITE: partial(sample, SQLITE, first),
            POSTGRESQL: partial(sample, POSTGRESQL, second),
        }
        return _rates(bench, work, len(groups), {**ours, **peers})


def _audit(bench: Bench, repositories: Mapping[str, Repository], groups: Groups) -> None:
    def audit(server: Server) -> Sample:
        sample, job = server.job("fixity", under="")
        whole = job["progress"]["bytesDone"] >= sum(g.count * g.size for g in groups.values())
        require(whole and job["copiesChecked"] == len(groups), f"It read {job['progress']}.")
        return sample

    with repositories[SQLITE].serve() as first, repositories[POSTGRESQL].serve() as second:
        for server in (first, second):
            server.import_each(groups, "")
        subjects = {
            SQLITE: partial(audit, first),
            POSTGRESQL: partial(audit, second),
            OCFL_PY: partial(_ocfl_py, "validate", repositories[SQLITE].root),
        }
        bench.ratio(_rates(bench, "Audit", len(groups), subjects), SQLITE, OCFL_PY, "at least", 1)


def _replicate(bench: Bench, repository: Repository, count: int) -> Sample:
    repository.command("root", "add", name := bench.name(), bench.path(), "--replica")
    sample = repository.command("replicate", "--json")
    copied = json.loads(sample.output)["objectsCopied"]
    require(copied == count, f"Replication copied {copied} of {count} groups.")
    repository.command("root", "remove", name, "--force")
    return sample


def _ocfl_py_create(bench: Bench, groups: Groups) -> Sample:
    sample = _ocfl_py("create", next(iter(groups.values())).folder.parent, target := bench.path())
    for name, group in groups.items():
        group.check_object(target / name)
    return sample


def _ocfl_py(*arguments: object) -> Sample:
    sample = timed(sys.executable, PROGRAMS / "ocfl_py_groups.py", *arguments)
    return replace(sample, value=float(sample.output))


def _rates(
    bench: Bench, work: str, count: int, subjects: Mapping[str, Callable[[], Sample]]
) -> dict[str, Figure]:
    def rate(subject: Callable[[], Sample]) -> Sample:
        return replace(sample := subject(), value=count / sample.value)

    rates = {name: partial(rate, subject) for name, subject in subjects.items()}
    figures = bench.interleave(f"{work}, {count:,} groups", rates, "groups/s")
    bench.ratio(figures, POSTGRESQL, SQLITE, "at least", 2 / 3)
    return figures


def _against(bench: Bench, ours: Figure, other: Figure | None, name: str, limit: float) -> None:
    value = ours.median / other.median if other else None
    bench.target(ours.case, f"{ours.subject} ÷ {name}", value, "at least", limit)
