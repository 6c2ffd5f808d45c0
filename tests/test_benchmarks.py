"""The benchmarks run, refuse work that was not done, and report what they measured."""

import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from benchmarks import report, results
from benchmarks.bench import Bench, BenchmarkError, Sample
from benchmarks.catalogue import SUITES
from benchmarks.results import Figure, Outcome, Target
from benchmarks.workloads import generate
from tests.support import ceph
from tests.support.needs import PROJECT, lacking

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")

EVERY_SUITE = [ceph.CEPH if name == "ceph" else name for name in SUITES]


def run(module, *arguments, **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=PROJECT, capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("suite", EVERY_SUITE if os.environ.get("TEST_EXHAUSTIVE") else ["update"])
@pytest.mark.slow
def test_a_suite_runs_at_a_tiny_scale_and_leaves_only_its_results(suite, tmp_path):
    if suite == "ceph" and not (ceph.is_installed() and shutil.which("rclone")):
        lacking("Ceph and rclone")
    file = tmp_path / "results.json"
    options = ["--scale=0.0002", "--rounds=1", "--without=ocfl-fs"]
    run("benchmarks", suite, *options, "--folder", tmp_path, "--results", file)
    figures = results.load(file)[suite].figures
    assert figures
    assert all(figure.samples for figure in figures)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.slow
def test_without_ceph_and_rclone_their_targets_are_not_measured(tmp_path):
    file, programs = tmp_path / "results.json", tmp_path / "bin"
    programs.mkdir()
    (programs / "git").symlink_to(shutil.which("git"))
    options = ["--scale=0.0002", "--without=ocfl-fs", "--results", file]
    run("benchmarks", "ceph", *options, env=os.environ | {"PATH": str(programs)})
    assert [target.verdict for target in results.load(file)["ceph"].targets] == ["not measured"] * 2


def test_subjects_take_turns_and_the_first_round_is_discarded(tmp_path):
    calls = []

    def subject(name):
        return lambda: calls.append(name) or Sample(len(calls))

    bench = Bench(tmp_path, scale=1, rounds=3, without=["c"])
    figures = bench.interleave("case", {name: subject(name) for name in "abc"})
    assert "".join(calls) == "abbaabba"
    assert {name: f.samples for name, f in figures.items()} == {"a": [4, 5, 8], "b": [3, 6, 7]}
    bench.ratio(figures, "a", "b", "under", 1)
    bench.ratio(figures, "b", "a", "under", 1)
    bench.ratio(figures, "a", "c", "under", 1)
    assert [target.verdict for target in bench.targets] == ["met", "missed", "not measured"]


def test_a_workload_is_repeatable_and_a_copy_with_one_wrong_byte_is_refused(tmp_path):
    bench = Bench(tmp_path, scale=1, rounds=1, without=[])
    workload, again = generate(bench, 3, 1024), generate(bench, 3, 1024)
    assert len(set(workload.digests.values())) == 3
    workload.check_copy(again.folder)
    file = again.folder / min(again.digests)
    file.write_bytes(b"?" + file.read_bytes()[1:])
    with pytest.raises(BenchmarkError, match="not a copy"):
        workload.check_copy(again.folder)


def test_the_report_rewrites_only_the_results_and_marks_a_miss(tmp_path):
    file, page = tmp_path / "results.json", tmp_path / "performance.md"
    shutil.copy(PROJECT / "docs" / page.name, page)
    original = page.read_text()
    figures = [Figure("case", "server", "s", [9, 2, 3], 5_000_000)]
    targets = [Target("case", "near", 1.25, "at most", 1.25), Target("case", "far", 3, "under", 1)]
    results.save(file, "import", Outcome("About.", "a machine, commit abc", 1, figures, targets))
    run("benchmarks.report", "--results", file, "--page", page)
    text = page.read_text()
    assert "**Missed: 1 in `import`, " in text
    assert "About.\nMeasured at commit abc." in text
    # The suites that were not run keep their figures, and still count.
    assert text.partition("### Archives")[2] == original.partition("### Archives")[2]
    met, missed = text.count("| met |"), text.count("| **missed** |")
    assert f"{met} of {met + missed} targets are met." in text
    assert "| case | server | 3 s | 2 to 9 | 3 | 5 |" in text
    assert "| case | near | 1.25 | at most 1.25 | met |" in text
    assert "| case | far | 3 | under 1 | **missed** |" in text
    assert text.partition(report.BEGIN)[0] == original.partition(report.BEGIN)[0]
    assert text.partition(report.END)[2] == original.partition(report.END)[2]
    charted = set(ElementTree.parse(page.with_suffix(".svg")).getroot().itertext())
    assert {"Import: case", "Audit: 200 x 5 MiB"} <= charted
