"""Running a program, for its time and its memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from benchmarks.bench import Sample, require, sync_disks

PROGRAMS = Path(__file__).parent / "programs"
SCRIPTS = Path(sys.executable).parent


def isolate() -> None:
    """Keep every program from a real repository or AWS account, and let it cache its bytecode."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "RCLONE_", "STORAGE_API_", "PYTHONDONTWRITEBYTECODE")):
            del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID="benchmark",
        AWS_SECRET_ACCESS_KEY="benchmark",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
        NO_PROXY="127.0.0.1",
    )


def timed(*command: object, variables: Mapping[str, str] | None = None) -> Sample:
    """Run a command, which must succeed. The sample is of the whole process."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as report:
        sync_disks()
        done = subprocess.run(
            [sys.executable, "-IS", PROGRAMS / "launch.py", report.name, *words],
            env=os.environ | dict(variables or {}),
            capture_output=True,
            text=True,
        )
        said = done.stdout[-1000:] + done.stderr[-2000:]
        require(done.returncode == 0, f"{' '.join(words)} failed:\n{said}")
        seconds, peak = report.read().split()
    return Sample(float(seconds), int(peak), done.stdout)


@contextmanager
def running(
    *command: object, variables: Mapping[str, str] | None = None, log: IO[str] | None = None
) -> Iterator[subprocess.Popen[str]]:
    """A process that lives as long as the block."""
    with subprocess.Popen(
        [str(word) for word in command],
        env=os.environ | dict(variables or {}),
        stdout=subprocess.PIPE,
        stderr=log,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def reset_peak(pid: int) -> None:
    """Bring a live process's peak memory down to what it holds at present."""
    Path(f"/proc/{pid}/clear_refs").write_text("5")


def peak_of(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024
