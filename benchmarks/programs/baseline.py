"""baseline.py SOURCE [TARGET]: read and hash every file once; with TARGET, also write it and sync.

Many files are shared between two processes. One file is hashed in a second thread.
Each process prints the sum of its digests, as proof of the work.
"""

import ctypes
import hashlib
import os
import queue
import sys
import threading

CHUNK = 1024 * 1024


def read(name, consume):
    given = os.open(f"{source}/{name}", os.O_RDONLY)
    copy = target and os.open(f"{target}/{name}", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
    while chunk := os.read(given, CHUNK):
        consume(chunk)
        if copy:
            os.write(copy, chunk)
    os.close(given)
    if copy:
        os.close(copy)


def in_turn(names):
    total = 0
    for name in names:
        digest = hashlib.sha256()
        read(name, digest.update)
        total += int.from_bytes(digest.digest())
    return total


def pipelined(name):
    digest, chunks = hashlib.sha256(), queue.Queue(8)

    def drain():
        while chunk := chunks.get():
            digest.update(chunk)

    hasher = threading.Thread(target=drain, daemon=True)
    hasher.start()
    read(name, chunks.put)
    chunks.put(b"")
    hasher.join()
    return int.from_bytes(digest.digest())


source, target = [*sys.argv[1:], None][:2]
names = []
for folder, _, files in os.walk(source):
    inside = os.path.relpath(folder, source)
    names += [f"{inside}/{file}" for file in files]
    if target:
        os.makedirs(os.path.normpath(f"{target}/{inside}"))

if len(names) == 1:
    os.write(1, b"%d\n" % pipelined(names[0]))
else:
    half, child = len(names) // 2, os.fork()
    os.write(1, b"%d\n" % in_turn(names[:half] if child else names[half:]))
    if not child:
        os._exit(0)
    os.wait()
if target and ctypes.CDLL(None).syncfs(os.open(target, os.O_RDONLY)):
    sys.exit("syncfs failed")
