"""Write the tables and the chart of docs/performance.md from the results of the last runs."""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from benchmarks import results
from benchmarks.catalogue import SUITES
from benchmarks.chart import chart
from benchmarks.results import Figure, Outcome, Target, number

BEGIN, END = "<!-- results: written by benchmarks.report -->", "<!-- end of results -->"
_COMMIT = ", commit "
_VERDICT = re.compile(r"\| \**(met|missed|not measured)\** \|$", re.MULTILINE)
_MEDIAN = re.compile(r"^\| ([^|]+) \| ([^|]+) \| ([\d.,]+) s \|", re.MULTILINE)
_CHARTED = ("import", "audit", "export")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__)
    parser.add_argument("--results", type=Path, default=results.RESULTS)
    parser.add_argument("--page", type=Path, default=results.PROJECT / "docs" / "performance.md")
    options = parser.parse_args()
    kept = results.load(options.results)
    if not kept:
        sys.exit(f"There are no results in {options.results}. Run `make bench` first.")
    before, _, rest = (options.page.read_text() if options.page.is_file() else "").partition(BEGIN)
    old, found, after = rest.partition(END)
    if not found:
        sys.exit(f"{options.page} must hold the lines {BEGIN} and {END}.")
    sections = _sections_in(old) | {name: section(name, outcome) for name, outcome in kept.items()}
    sections = {name: sections[name] for name in SUITES if name in sections}
    picture = options.page.with_suffix(".svg")
    if rows := {SUITES[n].title: _medians_in(sections[n]) for n in _CHARTED if n in sections}:
        picture.write_text(chart(rows))
    caption = f"![Median seconds of each tool on each workload]({picture.name})\n"
    parts = [_summary(sections, kept.values()), caption, *sections.values()]
    options.page.write_text("\n".join([before + BEGIN + "\n", *parts, END + after]))


def section(name: str, outcome: Outcome) -> str:
    """One suite's figures and targets, in Markdown."""
    commit = outcome.setting.rpartition(_COMMIT)[2]
    parts = [f"### {SUITES[name].title}\n", f"{outcome.about}\nMeasured at commit {commit}.\n"]
    if outcome.scale != 1:
        parts.append(f"**A trial at scale {outcome.scale:g}: the targets are for scale 1.**\n")
    if outcome.figures:
        heads = ["Case", "Subject", "Median", "Range", "Samples", "Peak MB"]
        parts.append(_table(heads, map(_figure_row, outcome.figures)))
    if outcome.targets:
        heads = ["Case", "Measure", "Measured", "Target", "Verdict"]
        parts.append(_table(heads, map(_target_row, outcome.targets)))
    return "\n".join(parts)


def _sections_in(text: str) -> dict[str, str]:
    """What the page says of each suite. One that has not been run again keeps that."""
    by_title = {part.partition("\n")[0]: part for part in text.split("\n### ")[1:]}
    return {
        name: f"### {by_title[suite.title].rstrip()}\n"
        for name, suite in SUITES.items()
        if suite.title in by_title
    }


def _medians_in(text: str) -> list[Figure]:
    """A section's times, so that the chart also shows the suites that were not run again."""
    return [
        Figure(case, subject, "s", [float(median.replace(",", ""))])
        for case, subject, median in _MEDIAN.findall(text)
    ]


def _summary(sections: dict[str, str], outcomes: Iterable[Outcome]) -> str:
    verdicts = {name: Counter(_VERDICT.findall(text)) for name, text in sections.items()}
    every = sum(verdicts.values(), Counter())
    lines = [f"{every['met']} of {every.total()} targets are met."]
    if missed := [f"{n} in `{name}`" for name, of in verdicts.items() if (n := of["missed"])]:
        lines.append(f"**Missed: {', '.join(missed)}.**")
    if absent := [f"`{name}`" for name in SUITES if name not in sections]:
        lines.append(f"Not run: {', '.join(absent)}.")
    machines = dict.fromkeys(outcome.setting.partition(_COMMIT)[0] for outcome in outcomes)
    return "\n".join([*lines, "", *(f"Measured on {machine}." for machine in machines)]) + "\n"


def _figure_row(figure: Figure) -> list[str]:
    low, high = min(figure.samples), max(figure.samples)
    return [
        figure.case,
        figure.subject,
        f"{number(figure.median)} {figure.unit}",
        f"{number(low)} to {number(high)}" if low != high else "",
        str(len(figure.samples)),
        f"{figure.peak / 1e6:,.0f}" if figure.peak else "",
    ]


def _target_row(target: Target) -> list[str]:
    return [
        target.case,
        target.measure,
        "" if target.value is None else number(target.value),
        f"{target.rule} {number(target.limit)}",
        "**missed**" if target.verdict == "missed" else target.verdict,
    ]


def _table(heads: list[str], rows: Iterable[list[str]]) -> str:
    head, *body = (f"| {' | '.join(row)} |\n" for row in (heads, *rows))
    return head + "|---" * len(heads) + "|\n" + "".join(body)


if __name__ == "__main__":
    main()
