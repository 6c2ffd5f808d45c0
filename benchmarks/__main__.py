"""Run benchmark suites, print their tables, and keep the results for `benchmarks.report`."""

import argparse
import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import peers, report, results
from benchmarks.bench import CEPH, OCFL_FS, OCFL_PY, RCLONE, Bench, BenchmarkError
from benchmarks.catalogue import SUITES
from benchmarks.processes import isolate

_LONG = "more-groups", "million"


def main() -> int:
    options = _options()
    isolate()
    versions = peers.installed()
    if missing := {OCFL_PY, OCFL_FS} - versions.keys() - set(options.without):
        peer = min(missing)
        sys.exit(f"{peer} is not installed. Run `make bench`, or pass --without {peer}.")
    # These two come from the system's packages, so `make bench` cannot install them.
    options.without += {CEPH, RCLONE} - versions.keys()
    setting = _setting({k: v for k, v in versions.items() if k not in options.without})
    names = options.suites or [name for name in SUITES if name not in _LONG]
    return max([_run(name, setting, options) for name in names])


def _run(name: str, setting: str, options: argparse.Namespace) -> int:
    suite = importlib.import_module(f"benchmarks.suites.{SUITES[name].module}")
    folder = Path(tempfile.mkdtemp(prefix=f"benchmark-{name}-", dir=options.folder)).resolve()
    bench, begun = Bench(folder, options.scale, options.rounds, options.without), time.monotonic()
    try:
        suite.run(bench)
    except BenchmarkError as error:
        print(f"{name} failed: {error}", file=sys.stderr)
        return 1
    else:
        about = suite.__doc__.strip()
        outcome = results.Outcome(about, setting, bench.scale, bench.figures, bench.targets)
        results.save(options.results, name, outcome)
        print(report.section(name, outcome), flush=True)
        print(f"{name} took {time.monotonic() - begun:.0f} s\n", file=sys.stderr)
        return 0
    finally:
        # Last, because deleting many files can take longer than the suite did.
        if not options.keep:
            shutil.rmtree(folder)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; default: the short ones")
    add("--scale", type=float, default=1, help="the share of each workload to run; default: 1")
    add("--rounds", type=int, default=3, help="samples of each subject; default: 3")
    optional = [OCFL_PY, OCFL_FS, CEPH, RCLONE]
    add("--without", action="append", default=[], choices=optional, help="omit a peer, or Ceph")
    add("--folder", type=Path, help="where to work, on the disk to measure; default: $TMPDIR")
    add("--keep", action="store_true", help="leave each suite's files in that folder")
    add("--results", type=Path, default=results.RESULTS, help="default: benchmarks/results.json")
    options = parser.parse_args()
    if unknown := set(options.suites) - SUITES.keys():
        parser.error(f"there is no suite {min(unknown)}; choose from {', '.join(SUITES)}")
    if not 0 < options.scale <= 1 or options.rounds < 1:
        parser.error("--scale must be above 0 and at most 1, and --rounds at least 1")
    for folder in (options.folder, options.results.parent):
        if folder and not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    return options


def _setting(versions: dict[str, str]) -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    describe = ["git", "-C", results.PROJECT, "rev-parse", "--short", "HEAD"]
    commit = subprocess.run(describe, capture_output=True, text=True).stdout.strip()
    return ", ".join(
        [
            f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}",
            f"{memory:.0f} GiB of memory",
            f"Python {platform.python_version()}",
            *(f"{peer} {version}" for peer, version in versions.items()),
            f"commit {commit or 'unknown'}",
        ]
    )


sys.exit(main())
