"""Running the decoder in a process of its own, under limits of memory and time."""

import logging
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import IO

import orjson

_log = logging.getLogger(__name__)

_DECODER = Path(__file__).with_name("decoder.py")
_MEMORY_BYTES = 2 * 1024**3
_CPU_SECONDS = 30
_WALL_SECONDS = 120
# What Python needs to find its libraries. The server's credentials are not passed on.
_VARIABLES = ("HOME", "LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE")
_AT_CPU_LIMIT = (-signal.SIGKILL, -signal.SIGXCPU)
_CRASHED = (-signal.SIGSEGV, -signal.SIGBUS, -signal.SIGABRT, -signal.SIGFPE, -signal.SIGILL)


class NoPreviewError(Exception):
    """Its message is the reason, such as "it is in cold storage"."""


def run_decoder(source: IO[bytes], task: str, *numbers: int) -> bytes:
    """The decoder's answer, which may be a refusal that the same file would always get.

    Raises `NoPreviewError` for a failure that may be the machine's.
    """
    arguments = map(str, (_MEMORY_BYTES, _CPU_SECONDS, task, *numbers))
    source.flush()
    os.lseek(source.fileno(), 0, os.SEEK_SET)
    try:
        # -P keeps the modules beside the decoder from hiding Python's own.
        done = subprocess.run(
            [sys.executable, "-P", _DECODER, *arguments],
            stdin=source,
            capture_output=True,
            env={name: os.environ[name] for name in _VARIABLES if name in os.environ},
            timeout=_WALL_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise NoPreviewError("the server is too busy") from None
    if done.returncode in _AT_CPU_LIMIT:
        return _refusal("it needs too much time or memory")
    if done.returncode in _CRASHED:
        return _refusal("it is malformed")
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        _log.warning("The decoder of previews ended with status %s: %s", done.returncode, cause)
        raise NoPreviewError("the server could not make one")
    return done.stdout


def _refusal(reason: str) -> bytes:
    return orjson.dumps({"refusal": reason}) + b"\n"
