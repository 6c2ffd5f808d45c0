"""A program that copies small files, hashing them. `local_copiers` runs it, and it imports no more.

It reads batches of orders on stdin, and answers each batch on stdout. It handles only the case in
which all goes well: any other file is left for its caller to copy, and to find the fault in.
"""

import hashlib
import marshal
import os
import sys

_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
_WRITE = os.O_WRONLY | os.O_CREAT | os.O_EXCL


def tag_of(status: os.stat_result) -> str:
    """What changes when a file does."""
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def _copy(
    source: str, size: int, tag: str, declared: dict[str, str], target: str, unwanted: set[str]
) -> tuple[str, bool] | None:
    """The file's SHA-256 and whether it was written, which it is unless that is `unwanted`."""
    given = os.open(source, _READ)
    try:
        data = os.pread(given, size, 0)
        if len(data) != size or tag_of(os.fstat(given)) != tag:
            return None
    finally:
        os.close(given)
    digest = hashlib.sha256(data).hexdigest()
    for name, expected in declared.items():
        found = hashlib.new(name.removesuffix("-512"), data, usedforsecurity=False)
        if found.hexdigest() != expected.lower():
            return None
    if digest in unwanted:
        return digest, False
    # No folder is made, so a copier that outlives its caller cannot bring back a swept one.
    copy = os.open(target, _WRITE, 0o666)
    try:
        if os.write(copy, data) != size:
            return None
    finally:
        os.close(copy)
    unwanted.add(digest)
    return digest, True


def _serve() -> None:
    orders, answers = sys.stdin.buffer, sys.stdout.buffer
    unwanted = set(marshal.loads(marshal.load(orders)))
    while True:
        done = []
        for source, size, tag, declared, target in marshal.loads(marshal.load(orders)):
            try:
                done.append(_copy(source, size, tag, declared, target, unwanted))
            except (OSError, ValueError):
                done.append(None)
        marshal.dump(marshal.dumps(done), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
