"""What a run measured, the targets that it is held to, and the file that keeps both."""

import json
import operator
import statistics
from dataclasses import asdict, dataclass
from pathlib import Path

PROJECT = Path(__file__).parents[1]
RESULTS = PROJECT / "benchmarks" / "results.json"
RULES = {"under": operator.lt, "at most": operator.le, "at least": operator.ge}


@dataclass(frozen=True)
class Figure:
    """One subject's samples on one case, and its highest peak of memory in bytes."""

    case: str
    subject: str
    unit: str
    samples: list[float]
    peak: int | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.samples)


@dataclass(frozen=True)
class Target:
    """A limit on a value. The value is `None` if a peer that it needs was left out."""

    case: str
    measure: str
    value: float | None
    rule: str
    limit: float

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measured"
        return "met" if RULES[self.rule](self.value, self.limit) else "missed"


@dataclass(frozen=True)
class Outcome:
    """One run of one suite. `setting` describes the machine and the software."""

    about: str
    setting: str
    scale: float
    figures: list[Figure]
    targets: list[Target]


def load(file: Path) -> dict[str, Outcome]:
    """Each suite's latest outcome."""
    outcomes = {}
    for name, kept in (json.loads(file.read_text()) if file.exists() else {}).items():
        kept["figures"] = [Figure(**figure) for figure in kept["figures"]]
        kept["targets"] = [Target(**target) for target in kept["targets"]]
        outcomes[name] = Outcome(**kept)
    return outcomes


def save(file: Path, suite: str, outcome: Outcome) -> None:
    """Replace one suite's outcome, and keep the others."""
    outcomes = {name: asdict(each) for name, each in (load(file) | {suite: outcome}).items()}
    file.write_text(json.dumps(outcomes, indent=1) + "\n")


def number(value: float) -> str:
    """Three significant digits, or all of those before the point."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
