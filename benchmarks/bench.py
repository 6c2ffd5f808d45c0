"""What a suite is given: a folder, a scale, and the means to take and record samples."""

import itertools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.results import Figure, Target

OURS, COMMAND, BASELINE, OCFL_PY, OCFL_FS = "server", "command", "baseline", "ocfl-py", "ocfl-fs"
CEPH, RCLONE = "ceph", "rclone"


class BenchmarkError(Exception):
    """The work was not done, so its time means nothing."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise BenchmarkError(failure)


@dataclass(frozen=True)
class Sample:
    """One measurement, the peak bytes of the process measured, and what it answered."""

    value: float
    peak: int | None = None
    output: str = ""


@dataclass
class Bench:
    folder: Path
    scale: float
    rounds: int
    without: list[str]
    figures: list[Figure] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    _numbers: itertools.count = field(default_factory=itertools.count)

    def scaled(self, full: int, least: int = 2) -> int:
        return max(least, round(full * self.scale))

    def name(self) -> str:
        """A name that this run has not used."""
        return f"n{next(self._numbers)}"

    @property
    def files(self) -> Path:
        """The folder for sources and copies, which holds no repository."""
        (self.folder / "files").mkdir(exist_ok=True)
        return self.folder / "files"

    def path(self) -> Path:
        """A path among the `files` at which nothing exists."""
        return self.files / self.name()

    def interleave(
        self, case: str, subjects: Mapping[str, Callable[[], Sample]], unit: str = "s"
    ) -> dict[str, Figure]:
        """Sample each subject once a round, in an order that rotates."""
        names = [name for name in subjects if name not in self.without]
        taken = {name: [] for name in names}
        # The first round only fills the caches. A single round is a trial, and is kept.
        warm_up_rounds = 1 if self.rounds > 1 else 0
        for number in range(warm_up_rounds + self.rounds):
            first = number % len(names)
            for name in names[first:] + names[:first]:
                taken[name].append(subjects[name]())
        return {name: self.record(case, name, taken[name][-self.rounds :], unit) for name in names}

    def record(self, case: str, subject: str, samples: list[Sample], unit: str = "s") -> Figure:
        peak = max((sample.peak for sample in samples if sample.peak), default=None)
        self.figures.append(Figure(case, subject, unit, [s.value for s in samples], peak))
        return self.figures[-1]

    def target(self, case: str, measure: str, value: float | None, rule: str, limit: float) -> None:
        self.targets.append(Target(case, measure, value, rule, limit))

    def ratio(
        self, figures: Mapping[str, Figure], subject: str, other: str, rule: str, limit: float
    ) -> None:
        """Set a target for one subject's median divided by another's."""
        ours = figures[subject]
        value = ours.median / figures[other].median if other in figures else None
        self.target(ours.case, f"{subject} ÷ {other}", value, rule, limit)

    def memory(self, figure: Figure, megabytes: int) -> None:
        measure = f"{figure.subject}, peak MB"
        self.target(figure.case, measure, figure.peak / 1e6, "under", megabytes)


def sync_disks() -> None:
    """Flush what earlier work left unwritten, or the next subject that syncs would pay for it."""
    os.sync()
