"""A storage root with many groups in one container, made faster than importing each would be."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.product import ID_PREFIX, Repository
from benchmarks.workloads import KIB, generate

SHELF = "shelf"


@dataclass(frozen=True)
class Shelf:
    """`groups` gives each group's path, and the digest of the `file` that every group has."""

    root: Path
    file: str
    groups: dict[str, str]

    @property
    def objects(self) -> int:
        return len(self.groups) + 1


def stock(bench: Bench, count: int, files: int) -> Shelf:
    """Import one group, and write the rest as copies of it with their own ids and content."""
    workload, repository, first = generate(bench, files, KIB), Repository(bench), _path(0)
    repository.import_(workload, first)
    original = repository.object(first)
    model = {
        str(file.relative_to(original)): file.read_bytes()
        for file in original.rglob("*")
        if file.is_file()
    }
    folders = sorted({Path(name).parent for name in model})
    file = min(workload.digests)
    groups = {first: workload.digests[file]}
    for path in map(_path, range(1, count)):
        copy, digests = dict(model), {}
        inventory = model["inventory.json"].decode().replace(ID_PREFIX + first, ID_PREFIX + path)
        for name, old in workload.digests.items():
            stored = f"v1/content/{name}"
            copy[stored] = model[stored][: -len(path)] + path.encode()
            digests[name] = hashlib.sha256(copy[stored]).hexdigest()
            inventory = inventory.replace(old, digests[name])
        sidecar = f"{hashlib.sha256(inventory.encode()).hexdigest()} inventory.json\n"
        for name in ("inventory.json", "v1/inventory.json"):
            copy[name], copy[f"{name}.sha256"] = inventory.encode(), sidecar.encode()
        target = repository.object(path)
        for folder in folders:
            (target / folder).mkdir(parents=True)
        for name, data in copy.items():
            (target / name).write_bytes(data)
        groups[path] = digests[file]
    return Shelf(repository.root, file, groups)


def _path(number: int) -> str:
    return f"{SHELF}/g{number:07}"
