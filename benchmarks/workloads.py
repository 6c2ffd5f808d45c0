"""Seeded folders of files, and the checks that a copy of one is whole."""

import hashlib
import json
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import Bench, require

KIB, MIB, GIB = 2**10, 2**20, 2**30
MARK = b"benchmark content\n"
"""How every file begins, so that content can be told from metadata on the wire."""


@dataclass(frozen=True)
class Workload:
    """Files of one size, all different. `digests` gives the SHA-256 of each by its path."""

    folder: Path
    size: int
    digests: dict[str, str]

    @property
    def count(self) -> int:
        return len(self.digests)

    @property
    def is_small(self) -> bool:
        return self.size <= 4 * KIB

    @property
    def case(self) -> str:
        units = ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB"))
        unit, name = next(each for each in units if self.size >= each[0])
        return f"{self.count:,} x {self.size / unit:.4g} {name}"

    def check_copy(self, folder: Path) -> None:
        found = {}
        for file in folder.rglob("*"):
            if file.is_file():
                with file.open("rb") as stream:
                    digest = hashlib.file_digest(stream, "sha256")
                found[str(file.relative_to(folder))] = digest.hexdigest()
        require(found == self.digests, f"{folder} is not a copy of {self.case}.")

    def check_object(self, folder: Path) -> None:
        """An OCFL object's head must name every file by its digest, and hold it at full size."""
        inventory = json.loads((folder / "inventory.json").read_bytes())
        state = inventory["versions"][inventory["head"]]["state"]
        for path, digest in self.digests.items():
            require(path in state.get(digest, ()), f"{folder} lacks {path}.")
            stored = folder / inventory["manifest"][digest][0]
            require(stored.stat().st_size == self.size, f"{stored} is not whole.")


def generate(bench: Bench, count: int, size: int, seed: int = 0, together: int = 100) -> Workload:
    """Write files of incompressible bytes, `together` in each folder."""
    folder, digests, source = bench.path(), {}, random.Random(f"{count} {size} {seed}")
    for number in range(count):
        path = f"d{number // together:05}/f{number:07}.bin"
        if number % together == 0:
            (folder / path).parent.mkdir(parents=True)
        digest = hashlib.sha256(MARK)
        with (folder / path).open("wb") as file:
            file.write(MARK)
            for offset in range(len(MARK), size, MIB):
                chunk = source.randbytes(min(MIB, size - offset))
                digest.update(chunk)
                file.write(chunk)
        digests[path] = digest.hexdigest()
    return Workload(folder, size, digests)


def medium_files(bench: Bench) -> Workload:
    return generate(bench, bench.scaled(200), 5 * MIB)


def small_files(bench: Bench) -> Workload:
    return generate(bench, bench.scaled(10_000), 4 * KIB)


def small_groups(bench: Bench, count: int) -> dict[str, Workload]:
    """Folders of 5 x 20 kB, side by side, by name."""
    whole = generate(bench, 5 * bench.scaled(count), 20_000, together=5)
    groups: dict[str, Workload] = {}
    for path, digest in whole.digests.items():
        name, _, inner = path.partition("/")
        groups.setdefault(name, Workload(whole.folder / name, whole.size, {})).digests[inner] = (
            digest
        )
    return groups


def one_file(bench: Bench, gibibytes: int = 2) -> Workload:
    return generate(bench, 1, bench.scaled(gibibytes * 1024) * MIB)


def standard(bench: Bench) -> Iterator[Workload]:
    """The three workloads on which tools are compared."""
    for make in (medium_files, small_files, one_file):
        workload = make(bench)
        yield workload
        reclaim(workload, workload.folder)


def reclaim(workload: Workload, folder: Path) -> None:
    """Free the space of a large copy.

    Small files stay until the suite ends: ext4 can be slow to create files just after many have
    been deleted, which would count against whichever subject came next.
    """
    if not workload.is_small:
        for file in folder.rglob("*.bin"):
            file.unlink()
