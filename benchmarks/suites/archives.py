"""The same files are imported on a server from a folder, a stored zip, a plain tar and a tar.gz.
One very large archive of each kind shows the memory that it takes, as does exporting it again.
"""

import tarfile
import zipfile
from functools import partial
from pathlib import Path

from benchmarks.bench import Bench, Sample, require
from benchmarks.product import Repository, Server
from benchmarks.workloads import Workload, medium_files, one_file, reclaim, small_files

FOLDER, KINDS = "folder", ("zip", "tar", "tar.gz")


def run(bench: Bench) -> None:
    repository = Repository(bench)
    with repository.serve() as server:
        for workload in (medium_files(bench), small_files(bench)):
            archives = {kind: _pack(bench, workload, kind) for kind in KINDS}
            subjects = {
                kind: partial(_import, bench, repository, server, workload, source)
                for kind, source in {FOLDER: workload.folder, **archives}.items()
            }
            figures = bench.interleave(workload.case, subjects)
            for kind in ("zip", "tar"):
                bench.ratio(figures, kind, FOLDER, "at most", 1.3)
            reclaim(workload, workload.folder)
            for archive in archives.values():
                archive.unlink()
    workload = one_file(bench, gibibytes=6)
    for kind in KINDS:
        _measure_memory(bench, workload, kind)


def _import(
    bench: Bench, repository: Repository, server: Server, workload: Workload, source: Path
) -> Sample:
    sample = server.import_(workload, path := bench.name(), str(source))
    workload.check_object(repository.object(path))
    reclaim(workload, repository.object(path))
    return sample


def _measure_memory(bench: Bench, workload: Workload, kind: str) -> None:
    repository, archive = Repository(bench), _pack(bench, workload, kind)
    with repository.serve() as server:
        samples = {f"import of a {kind}": server.import_(workload, "group", str(archive))}
        workload.check_object(repository.object("group"))
        archive.unlink()
        if kind != "tar.gz":
            fields = {"archivalGroup": "group", "destination": str(archive), "package": kind}
            samples[f"export to a {kind}"] = server.job("export", **fields)[0]
            require(archive.stat().st_size > workload.size, f"{archive} is not whole.")
            archive.unlink()
    reclaim(workload, repository.object("group"))
    for subject, sample in samples.items():
        bench.memory(bench.record(workload.case, subject, [sample]), 250)


def _pack(bench: Bench, workload: Workload, kind: str) -> Path:
    """A tar is in GNU tar's format. The files are incompressible, so gzip only frames them."""
    archive = bench.path().with_suffix(f".{kind}")
    if kind == "zip":
        with zipfile.ZipFile(archive, "w") as zipped:
            for path in workload.digests:
                zipped.write(workload.folder / path, path)
        return archive
    options = {"mode": "w:gz", "compresslevel": 0} if kind == "tar.gz" else {"mode": "w"}
    with tarfile.open(archive, format=tarfile.GNU_FORMAT, **options) as tarred:
        for path in workload.digests:
            tarred.add(workload.folder / path, path)
    return archive
