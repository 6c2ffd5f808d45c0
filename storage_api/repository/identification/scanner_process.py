"""The program that runs Siegfried. `scanner.py` starts it, and gives it a file and a folder.

It prints a line of JSON when it is ready, and answers each line of its input with another.
It imports nothing of ours, so that it starts quickly.
"""

import json
import os
import resource
import shutil
import signal
import sys
from contextlib import suppress

_MOST_MEMORY = 2 * 1024**3
_NICENESS = 10


def main(descriptor: int, folder: str) -> None:
    os.nice(_NICENESS)
    # A core dump would leave a file's bytes where no purge looks.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))

    def scan(extension: str) -> object:
        # Siegfried takes only a path, and reads the extension from it. The file itself has no name.
        link = os.path.join(folder, f"file.{extension}" if extension else "file")
        os.symlink(f"/dev/fd/{descriptor}", link)
        os.lseek(descriptor, 0, os.SEEK_SET)
        try:
            return pygfried.identify(link, detailed=True)
        finally:
            os.unlink(link)

    try:
        import pygfried

        # Any result names the signatures that were used.
        print(json.dumps(pygfried.identify(__file__, detailed=True)), flush=True)
    except Exception as error:
        print(json.dumps({"error": repr(error)}), flush=True)
        return
    for line in sys.stdin:
        extension, seconds = json.loads(line)
        # This ends a scan that hangs, even if the parent has died. No Python handler could run.
        signal.alarm(seconds)
        result = scan(extension)
        signal.alarm(0)
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2])
    finally:
        shutil.rmtree(sys.argv[2], ignore_errors=True)
